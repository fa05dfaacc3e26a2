/* SPDX-License-Identifier: GPL-2.0-or-later */
#include <fcntl.h>
#include <locale.h>
#include <signal.h>
#include <sys/resource.h>
#include <unistd.h>

#include "vmm/cli/cli.h"

static const Subcommand subcommands[] = {
    { "init", "Write a small system to start from", cli_init },
    { "run", "Start guests from libvirt XML, and wait for them", cli_run },
    { "plan", "Show VM-groups, identifiers and direct devices, starting nothing", cli_plan },
    { "serve", "Run a machine whose guests are managed with virsh", cli_serve },
    { "ctl", "Watch and operate the machine that serve runs", cli_ctl },
    { "volume", "Create, describe and check 3390 volumes", cli_volume },
    { "ccw", "Run a script of channel programs on a volume", cli_ccw },
    { "experiment", "Compare sharing policies in virtual time", cli_experiment },
    { "bench", "Measure speed and memory, beside Hercules and fio", cli_bench },
    { "doctor", "Say what this host can do, and how to mend the rest", cli_doctor },
    { 0 },
};

static const char example[] = "  chanvisor --version\n"
                              "  chanvisor init demo\n"
                              "  chanvisor run --machine demo/machine.xml demo/vm*.xml";

/*
 * A volume must not get the number of a closed stream, and with it all that is printed there.
 * The stand-in is read-only, so that printing still fails.
 */
static bool occupy_closed_streams(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDONLY) != fd)
            return false;
    return true;
}

/* A guest on KVM takes a dozen descriptors. */
static void raise_file_limit(void)
{
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

int main(int argc, char **argv)
{
    int status = EXIT_OK;

    if (!occupy_closed_streams())
        return cli_refuse("a standard stream is closed, and /dev/null cannot stand in for it");
    setlocale(LC_CTYPE, "C.UTF-8");
    raise_file_limit();
    /* A closed pipe or a size limit is an error to handle, not a reason to leave volumes open. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);

    if (argc == 2 && g_str_equal(argv[1], "--version"))
        puts("chanvisor " CHANVISOR_VERSION);
    else
        status = cli_dispatch("chanvisor", subcommands, example, argv);
    if (status == EXIT_OK && (fflush(stdout) != 0 || ferror(stdout))) {
        cli_say("cannot write to standard output");
        return EXIT_FAILED;
    }
    return status;
}
