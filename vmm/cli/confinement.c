/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/cli/confinement.h"

#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "vmm/confine/confine.h"

/* The thread may hold any lock, so this uses neither the heap nor a stream. */
static void on_forbidden_call(int number, siginfo_t *info, void *context G_GNUC_UNUSED)
{
    char thread[16] = "";
    char line[256];
    int length;

    prctl(PR_GET_NAME, thread);
    length = snprintf(line, sizeof(line),
                      "chanvisor: thread '%s' tried system call %d, which its filter forbids; "
                      "this is a bug or an attack, so the machine ends as in a power cut\n",
                      thread, info->si_syscall);
    G_GNUC_UNUSED ssize_t written = write(STDERR_FILENO, line, (size_t)length);
    raise(number);
}

bool cli_confine(Confinement confinement, GError **error)
{
    struct sigaction action = { .sa_sigaction = on_forbidden_call,
                                .sa_flags = (int)(SA_SIGINFO | SA_RESETHAND | SA_NODEFER) };

    sigaction(SIGSYS, &action, NULL);
    return confine_threads(error) && (confinement == CONFINE_THREADS || confine_process(error));
}
