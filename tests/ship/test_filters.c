/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Each call is tried in a child process, with arguments that do no harm if it gets through. */
#include <errno.h>
#include <fcntl.h>
#include <linux/kvm.h>
#include <sched.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "iosub/thread.h"
#include "tests/unit.h"
#include "vmm/confine/confine.h"

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define SKIP_IF_SANITIZED() skip() /* their filters are wider */
#else
#define SKIP_IF_SANITIZED()
#endif

enum {
    MAIN = THREAD_ROLES,
    VCPU = THREAD_VCPU,
    IOP = THREAD_IOP
};
enum {
    STOPPED = -1,
    NO_FD = 1000000
};

static int await_outcome(pid_t child)
{
    int status;

    assert_int_equal(waitpid(child, &status, 0), child);
    if (WIFEXITED(status))
        return WEXITSTATUS(status);
    assert_int_equal(WTERMSIG(status), SIGSYS);
    return STOPPED;
}

static pid_t fork_confined(int who)
{
    pid_t child = fork();

    if (child)
        return child;
    signal(SIGSYS, SIG_DFL);
    prctl(PR_SET_DUMPABLE, 0);
    if (!confine_threads(NULL) || !confine_process(NULL))
        abort();
    if (who != MAIN)
        thread_assume((ThreadRole)who);
    return 0;
}

/* The call's errno, 0 if it succeeded, or STOPPED. */
static int outcome(int who, long call, long first, long second, long third)
{
    pid_t child = fork_confined(who);

    if (!child)
        _exit(syscall(call, first, second, third, 0, 0, 0) < 0 ? errno : 0);
    return await_outcome(child);
}

static void test_no_thread_starts_a_program_or_signals_another(void **state G_GNUC_UNUSED)
{
    assert_int_equal(outcome(MAIN, SYS_execve, (long)"", 0, 0), ENOSYS);
    assert_int_equal(outcome(MAIN, SYS_fork, 0, 0, 0), ENOSYS);
    assert_int_equal(outcome(MAIN, SYS_kill, getpid(), 0, 0), ENOSYS);
    assert_int_equal(outcome(MAIN, SYS_process_vm_readv, getpid(), 0, 0), ENOSYS);
    assert_int_equal(outcome(VCPU, SYS_tgkill, getpid(), getpid(), 0), STOPPED);
    assert_int_equal(outcome(IOP, SYS_execve, (long)"", 0, 0), STOPPED);
}

static void test_the_process_keeps_to_known_ioctls_and_sockets(void **state G_GNUC_UNUSED)
{
    assert_int_equal(outcome(MAIN, SYS_ioctl, NO_FD, KVM_CREATE_VM, 0), EBADF);
    assert_int_equal(outcome(MAIN, SYS_ioctl, NO_FD, TIOCSTI, 0), ENOSYS);
    assert_int_equal(outcome(MAIN, SYS_ioctl, NO_FD, TIOCSTI | (long)KVM_RUN << 32, 0), ENOSYS);
    assert_int_equal(outcome(MAIN, SYS_socket, AF_UNIX, SOCK_STREAM, 0), 0);
    assert_int_equal(outcome(MAIN, SYS_socket, AF_PACKET, -1, 0), ENOSYS);
    assert_int_equal(outcome(MAIN, SYS_unshare, 0, 0, 0), ENOSYS);
}

static void test_vcpus_and_iops_reach_nothing_new(void **state G_GNUC_UNUSED)
{
    for (int who = 0; who < THREAD_ROLES; who++) {
        assert_int_equal(outcome(who, SYS_socket, AF_UNIX, SOCK_STREAM, 0), STOPPED);
        assert_int_equal(outcome(who, SYS_connect, NO_FD, 0, 0), STOPPED);
        assert_int_equal(outcome(who, SYS_unlink, (long)"", 0, 0), STOPPED);
        assert_int_equal(outcome(who, SYS_io_uring_setup, 0, 0, 0), STOPPED);
        assert_int_equal(outcome(who, SYS_ioctl, NO_FD, KVM_SET_USER_MEMORY_REGION, 0), STOPPED);
    }
}

static void test_each_role_has_only_its_own_calls(void **state G_GNUC_UNUSED)
{
    assert_int_equal(outcome(VCPU, SYS_ioctl, NO_FD, KVM_RUN, 0), EBADF);
    assert_int_equal(outcome(IOP, SYS_ioctl, NO_FD, KVM_RUN, 0), STOPPED);
    assert_int_equal(outcome(IOP, SYS_pwrite64, NO_FD, 0, 0), EBADF);
    assert_int_equal(outcome(VCPU, SYS_pwrite64, NO_FD, 0, 0), STOPPED);
}

static void test_vcpus_and_iops_get_no_file_code_or_process(void **state G_GNUC_UNUSED)
{
    SKIP_IF_SANITIZED();
    for (int who = 0; who < THREAD_ROLES; who++) {
        assert_int_equal(outcome(who, SYS_openat, AT_FDCWD, (long)".", O_RDONLY), EACCES);
        assert_int_equal(outcome(who, SYS_mprotect, 0, 0, PROT_READ), 0);
        assert_int_equal(outcome(who, SYS_mprotect, 0, 0, PROT_READ | PROT_EXEC), STOPPED);
        assert_int_equal(outcome(who, SYS_mmap, 0, 0, PROT_EXEC), STOPPED);
        assert_int_equal(outcome(who, SYS_clone, CLONE_SIGHAND, 0, 0), STOPPED);
    }
    assert_int_equal(outcome(MAIN, SYS_openat, AT_FDCWD, (long)".", O_RDONLY), 0);
    assert_int_equal(outcome(MAIN, SYS_clone, CLONE_SIGHAND, 0, 0), ENOSYS);
}

static void test_the_x32_numbers_are_no_way_round(void **state G_GNUC_UNUSED)
{
    assert_int_equal(outcome(MAIN, SYS_getpid, 0, 0, 0), 0);
    assert_int_equal(outcome(MAIN, 0x40000000 | SYS_getpid, 0, 0, 0), STOPPED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_no_thread_starts_a_program_or_signals_another),
        cmocka_unit_test(test_the_process_keeps_to_known_ioctls_and_sockets),
        cmocka_unit_test(test_vcpus_and_iops_reach_nothing_new),
        cmocka_unit_test(test_each_role_has_only_its_own_calls),
        cmocka_unit_test(test_vcpus_and_iops_get_no_file_code_or_process),
        cmocka_unit_test(test_the_x32_numbers_are_no_way_round),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
