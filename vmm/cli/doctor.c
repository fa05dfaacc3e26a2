/* SPDX-License-Identifier: GPL-2.0-or-later */
/* chanvisor doctor */
#include <errno.h>
#include <inttypes.h>
#include <linux/membarrier.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "iosub/store/net/remote.h"
#include "iosub/store/queue.h"
#include "vmm/cli/cli.h"
#include "vmm/config/text.h"
#include "vmm/confine/confine.h"
#include "vmm/cpu/engine.h"

/* The host's limits are judged by whether they let this many guests run. */
#define MANY_GUESTS        240
#define FILES_A_GUEST      16
#define SOFT_SPACE_A_GUEST (UINT64_C(1100) << 20)

static const Usage usage = {
    "doctor",
    "",
    "Says what this host can do, and how to mend the rest. Fails only if no guest could run.",
    "",
    0,
    0,
};

typedef struct Check Check;

struct Check {
    const char *name;
    const char *gives;
    bool (*passes)(const Check *check, GError **error);
    const char *remedy; /* a peer's is its Debian package */
    bool vital;
};

static bool has_kvm(const Check *check G_GNUC_UNUSED, GError **error)
{
    return kvm_engine.probe(error);
}

static const char *kvm_remedy(void)
{
    if (access("/dev/kvm", R_OK | W_OK) == 0)
        return "use a newer kernel";
    if (errno == EACCES)
        return "sudo adduser $USER kvm, and log in again";
    return "enable VT-x or AMD-V in the firmware, and load kvm_intel or kvm_amd; in a VM, enable "
           "nested virtualisation; in a container, pass /dev/kvm in";
}

static bool runs_linux(const Check *check G_GNUC_UNUSED, GError **error)
{
    if (!kvm_engine.probe(NULL))
        return error_set(error, "there is no usable KVM");
    return kvm_engine.probe_linux(NULL) || error_set(error, "this KVM has neither VT-x nor AMD-V");
}

static bool has_membarrier(const Check *check G_GNUC_UNUSED, GError **error)
{
    return syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0) == 0 ||
           error_set_errno(error, "the call fails");
}

static bool has_libvirt(const Check *check G_GNUC_UNUSED, GError **error)
{
    g_autoptr(Libvirt) libvirt = libvirt_open(error);

    return libvirt != NULL;
}

static bool has_seccomp(const Check *check G_GNUC_UNUSED, GError **error)
{
    return confine_threads(error);
}

static bool has_uring(const Check *check G_GNUC_UNUSED, GError **error)
{
    return store_has_uring() ||
           error_set(error, "the kernel lacks or forbids it, so threads serve");
}

static bool has_module(const Check *check, GError **error)
{
    return net_module_check(check->name, error);
}

static bool allows(unsigned resource, uint64_t each, const char *what, GError **error)
{
    struct rlimit limit;

    return getrlimit(resource, &limit) < 0 || limit.rlim_cur / each >= MANY_GUESTS ||
           error_set(error, "the limit on %s is enough for about %" PRIu64, what,
                     (uint64_t)limit.rlim_cur / each);
}

static bool has_files(const Check *check G_GNUC_UNUSED, GError **error)
{
    return allows(RLIMIT_NOFILE, FILES_A_GUEST, "open files", error);
}

static bool has_threads(const Check *check G_GNUC_UNUSED, GError **error)
{
    return allows(RLIMIT_NPROC, 2, "processes", error);
}

static bool has_space(const Check *check G_GNUC_UNUSED, GError **error)
{
    g_autofree char *overcommit = NULL;

    if (g_file_get_contents("/proc/sys/vm/overcommit_memory", &overcommit, NULL, NULL) &&
        *overcommit == '2')
        return error_set(error, "the kernel does not overcommit, and each guest reserves 1 GiB");
    return allows(RLIMIT_AS, SOFT_SPACE_A_GUEST, "address space", error);
}

static bool has_peer(const Check *check, GError **error)
{
    g_autofree char *path = g_find_program_in_path(check->name);

    return path || error_set(error, "it is not in PATH");
}

#define MANY G_STRINGIFY(MANY_GUESTS) " guests"

static const Check checks[] = {
    { "membarrier", "I/O processors", has_membarrier,
      "use Linux 4.14 or later; in a container, allow membarrier()", true },
    { "libvirt", "reading domain XML", has_libvirt, "install libvirt with its test driver", true },
    { "seccomp", "confinement", has_seccomp,
      "use a kernel with CONFIG_SECCOMP_FILTER; until then, guests need --unconfined", false },
    { "kvm", "the kvm engine; without it guests run on the soft engine", has_kvm, NULL, false },
    { "linux", "Linux as a guest", runs_linux, "use a host whose KVM has VT-x or AMD-V", false },
    { "io_uring", "the fastest LUNs in files", has_uring,
      "use Linux 5.10 or later, with sysctl kernel.io_uring_disabled=0; in a container, allow it",
      false },
    { "rbd", "volumes and LUNs on Ceph", has_module,
      "sudo apt install librbd1; a build needs librbd-dev", false },
    { "iscsi", "volumes and LUNs on iSCSI", has_module,
      "sudo apt install libiscsi7; a build needs libiscsi-dev", false },
    { "open files", MANY " on KVM", has_files, "raise the hard limit, ulimit -Hn, to 4096", false },
    { "threads", MANY, has_threads, "raise ulimit -u to 1024", false },
    { "addresses", MANY " on the soft engine", has_space,
      "ulimit -v unlimited, and sysctl vm.overcommit_memory=0", false },
    { "virsh", "managing the guests of 'chanvisor serve'", has_peer, "libvirt-clients", false },
    { "tshark", "reading what --pcap captures", has_peer, "tshark", false },
    { "hercules", "a peer for 'chanvisor bench'", has_peer, "hercules", false },
    { "fio", "a peer for 'chanvisor bench'", has_peer, "fio", false },
};

/* Returns whether guests can run in spite of it. */
static bool examine(const Check *check)
{
    g_autoptr(GError) error = NULL;
    bool passed = check->passes(check, &error);

    printf("%-8s %-11s %s\n",
           passed         ? "ok"
           : check->vital ? "BROKEN"
                          : "missing",
           check->name, check->gives);
    if (!passed)
        printf("%21scause: %s\n%21smend:  %s%s\n", "", error->message, "",
               check->passes == has_peer ? "sudo apt install " : "",
               check->passes == has_kvm ? kvm_remedy() : check->remedy);
    return passed || !check->vital;
}

int cli_doctor(char **arguments)
{
    g_auto(GStrv) operands = cli_parse(&usage, (GOptionEntry[]){ { 0 } }, NULL, arguments);
    bool runs = true;

    if (!operands)
        return EXIT_REFUSED;
    printf("%-8s %-11s %s\n", "STATE", "WHAT", "NEEDED FOR");
    for (size_t i = 0; i < G_N_ELEMENTS(checks); i++)
        runs &= examine(&checks[i]);
    if (runs)
        printf("\nGuests run here, on the %s engine.\n",
               engine_choose("auto", &(Operator){ 0 }, NULL)->name);
    else
        puts("\nNo guest can run here until what is BROKEN is mended.");
    return runs ? EXIT_OK : EXIT_FAILED;
}
