/* SPDX-License-Identifier: GPL-2.0-or-later */
/* docs/security.md describes these lists. Every thread is under the process's filter as well. */
#include "vmm/confine/filters.h"

#include <errno.h>
#include <fcntl.h>
#include <glib.h>
#include <linux/kvm.h>
#include <linux/sockios.h>
#include <sched.h>
#include <stdbool.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define SANITIZED true
#else
#define SANITIZED false
#endif

/* What the C library needs for locks, clocks, malloc(), stdio, abort() and a thread's end. */
#define BASIC_CALLS                                                                                \
    "futex sched_yield sched_getaffinity getcpu clock_gettime gettimeofday time nanosleep "        \
    "clock_nanosleep restart_syscall brk munmap mremap madvise getrandom write writev close "      \
    "fstat newfstatat getpid gettid rt_sigaction rt_sigprocmask rt_sigreturn sigaltstack exit "    \
    "exit_group"

/* On descriptors that are open already: doorbells, files, io_uring and connected sockets. */
#define TRANSFER_CALLS                                                                             \
    "read readv pread64 pwrite64 preadv pwritev preadv2 pwritev2 fdatasync fallocate "             \
    "io_uring_enter poll ppoll sendto sendmsg recvfrom recvmsg getsockopt"

#define NEW_THREAD_CALLS "set_robust_list rseq"

#define FILE_CALLS                                                                                 \
    "open openat stat lstat statx statfs fstatfs access faccessat faccessat2 readlink readlinkat " \
    "getcwd getdents64 lseek fcntl flock fsync ftruncate fadvise64 sync_file_range umask mkdir "   \
    "mkdirat rmdir link linkat rename renameat renameat2 unlink unlinkat chmod fchmod fchmodat "   \
    "getxattr fgetxattr setxattr fsetxattr removexattr fremovexattr dup dup2 dup3"

#define SOCKET_CALLS                                                                               \
    "bind listen accept accept4 connect shutdown setsockopt getsockname getpeername sendmmsg"

#define EVENT_CALLS                                                                                \
    "pipe pipe2 eventfd2 timerfd_create timerfd_settime select pselect6 epoll_create "             \
    "epoll_create1 epoll_ctl epoll_wait epoll_pwait io_uring_setup io_uring_register membarrier"

/* The last is for the filters of the roles, which can only narrow this one. */
#define SELF_CALLS                                                                                 \
    "mmap mprotect memfd_create mincore getuid geteuid getgid getegid getppid uname sysinfo "      \
    "getrusage times clock_getres getrlimit sched_setaffinity sched_getparam sched_getscheduler "  \
    "sched_get_priority_min sched_get_priority_max seccomp"

/* A sanitizer reads symbols for its reports, and stops the threads to look for leaks. */
#define SANITIZER_CALLS                                                                            \
    "open openat read lseek fcntl readlink stat getcwd mmap mprotect prctl prlimit64 getrlimit "   \
    "clone ptrace wait4 sched_getparam sched_getscheduler getuid getdents"

#define INT_BITS 0xffffffffU /* the kernel ignores the upper half of an int argument */

typedef struct {
    scmp_filter_ctx context;
    bool failed;
} Filter;

static void add_rule(Filter *filter, uint32_t action, const char *call,
                     const struct scmp_arg_cmp *condition)
{
    filter->failed |=
        seccomp_rule_add_array(filter->context, action, seccomp_syscall_resolve_name(call),
                               condition != NULL, condition) < 0;
}

static void answer(Filter *filter, uint32_t action, const char *calls)
{
    g_auto(GStrv) names = g_strsplit(calls, " ", -1);

    for (char **name = names; *name; name++)
        add_rule(filter, action, *name, NULL);
}

static void allow(Filter *filter, const char *calls)
{
    answer(filter, SCMP_ACT_ALLOW, calls);
}

static void allow_if(Filter *filter, const char *call, unsigned argument, uint64_t mask,
                     uint64_t value)
{
    add_rule(filter, SCMP_ACT_ALLOW, call, &SCMP_CMP(argument, SCMP_CMP_MASKED_EQ, mask, value));
}

/* The list ends with 0. */
static void allow_values(Filter *filter, const char *call, unsigned argument,
                         const uint32_t *values)
{
    for (; *values; values++)
        allow_if(filter, call, argument, INT_BITS, *values);
}

#define VALUES(...) ((const uint32_t[]){ __VA_ARGS__, 0 })

static Filter begin(uint32_t otherwise)
{
    Filter filter = { seccomp_init(otherwise), false };

    /* This also covers the 32-bit and x32 ways into the kernel, whose numbers differ. */
    filter.failed =
        seccomp_attr_set(filter.context, SCMP_FLTATR_ACT_BADARCH, SCMP_ACT_KILL_PROCESS) < 0;
    if (SANITIZED)
        allow(&filter, SANITIZER_CALLS);
    allow(&filter, BASIC_CALLS);
    allow_if(&filter, "tgkill", 0, INT_BITS, (uint64_t)getpid());
    allow_values(&filter, "prctl", 0, VALUES(PR_SET_NAME, PR_GET_NAME));
    allow_values(&filter, "ioctl", 1, VALUES(TCGETS, FIONREAD));
    return filter;
}

static scmp_filter_ctx finish(const Filter *filter)
{
    if (!filter->failed)
        return filter->context;
    seccomp_release(filter->context);
    return NULL;
}

/* A filter cannot see the flags of clone3(); on ENOSYS the C library falls back to clone(). */
static void allow_threads(Filter *filter)
{
    allow_if(filter, "clone", 0, CLONE_THREAD, CLONE_THREAD);
    allow(filter, NEW_THREAD_CALLS);
}

static void allow_vcpu(Filter *filter)
{
    allow(filter, "timerfd_settime");
    allow_values(filter, "ioctl", 1,
                 VALUES(KVM_RUN, KVM_KVMCLOCK_CTRL, KVM_GET_REGS, KVM_SET_REGS, KVM_GET_SREGS,
                        KVM_SET_SREGS, KVM_GET_LAPIC, KVM_SET_LAPIC, KVM_SET_MP_STATE,
                        KVM_SET_GSI_ROUTING));
}

/* Without io_uring an IOP starts workers, which inherit this filter. */
static void allow_iop(Filter *filter)
{
    allow(filter, TRANSFER_CALLS " membarrier");
    allow(filter, "epoll_wait epoll_ctl timerfd_settime"); /* for LUNs on iSCSI */
    allow_threads(filter);
    answer(filter, SCMP_ACT_ERRNO(ENOSYS), "clone3");
}

scmp_filter_ctx filter_for_thread(ThreadRole role)
{
    Filter filter = begin(SCMP_ACT_TRAP);

    allow_if(&filter, "mmap", 2, PROT_EXEC, 0);
    allow_if(&filter, "mprotect", 2, PROT_EXEC, 0);
    allow_values(&filter, "ioctl", 1, VALUES(KVM_IRQ_LINE, KVM_SIGNAL_MSI));
    /* malloc() and strerror() try to read files at times, and do without. */
    if (!SANITIZED)
        answer(&filter, SCMP_ACT_ERRNO(EACCES), "open openat");
    if (role == THREAD_VCPU)
        allow_vcpu(&filter);
    else
        allow_iop(&filter);
    return finish(&filter);
}

scmp_filter_ctx filter_for_process(void)
{
    Filter filter = begin(SCMP_ACT_ERRNO(ENOSYS));

    allow(&filter, TRANSFER_CALLS " " FILE_CALLS " " SOCKET_CALLS " " EVENT_CALLS " " SELF_CALLS);
    allow_threads(&filter);
    allow_if(&filter, "kill", 0, INT_BITS, (uint64_t)getpid());
    allow_if(&filter, "prlimit64", 0, INT_BITS, 0);
    allow_values(&filter, "prctl", 0, VALUES(PR_SET_NO_NEW_PRIVS, PR_SET_TIMERSLACK));
    allow_values(&filter, "socket", 0, VALUES(AF_UNIX, AF_INET, AF_INET6));
    allow_values(&filter, "socketpair", 0, VALUES(AF_UNIX));
    allow_if(&filter, "ioctl", 1, _IOC_TYPEMASK << _IOC_TYPESHIFT, KVMIO << _IOC_TYPESHIFT);
    allow_values(&filter, "ioctl", 1, VALUES(FIONBIO, TIOCGWINSZ, SIOCOUTQ));
    return finish(&filter);
}
