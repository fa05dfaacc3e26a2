/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "tests/scsi/host.h"

#include <glib.h>
#include <liburing.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/unit.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t released = PTHREAD_COND_INITIALIZER;
static bool holding;
static char calls[256];
static int diversion = -1;
static bool diverting;

void host_reset(void)
{
    host_hold(false);
    host_calls();
    diverting = false;
}

const char *host_calls(void)
{
    static char seen[sizeof(calls)];

    pthread_mutex_lock(&lock);
    g_strlcpy(seen, g_strchomp(calls), sizeof(seen));
    calls[0] = '\0';
    pthread_mutex_unlock(&lock);
    return seen;
}

void host_hold(bool held)
{
    pthread_mutex_lock(&lock);
    holding = held;
    pthread_mutex_unlock(&lock);
    pthread_cond_broadcast(&released);
}

void host_divert(const char *path)
{
    if (diversion >= 0)
        close(diversion);
    diversion = open(path, O_RDWR | O_CLOEXEC);
    assert_true(diversion >= 0);
    diverting = true;
}

/* Returns the descriptor that the call is to use. */
static int admit(const char *call, int fd)
{
    pthread_mutex_lock(&lock);
    while (holding)
        pthread_cond_wait(&released, &lock);
    g_strlcat(calls, call, sizeof(calls));
    g_strlcat(calls, " ", sizeof(calls));
    if (diverting)
        fd = diversion;
    diverting = false;
    pthread_mutex_unlock(&lock);
    return fd;
}

static const char *name_write(int flags)
{
    return flags & RWF_DSYNC ? "write+sync" : "write";
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's names are reserved */
int fdatasync(int fd)
{
    return (int)syscall(SYS_fdatasync, admit("sync", fd));
}

int fallocate(int fd, int mode, off_t offset, off_t length)
{
    return (int)syscall(SYS_fallocate, admit("punch", fd), mode, offset, length);
}

ssize_t preadv(int fd, const struct iovec *iov, int count, off_t offset)
{
    return syscall(SYS_preadv, admit("read", fd), iov, count, offset, 0L);
}

ssize_t pwritev2(int fd, const struct iovec *iov, int count, off_t offset, int flags)
{
    return syscall(SYS_pwritev2, admit(name_write(flags), fd), iov, count, offset, 0L, flags);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

static const char *name_entry(const struct io_uring_sqe *sqe)
{
    if (sqe->opcode == IORING_OP_FSYNC)
        return "sync";
    if (sqe->opcode == IORING_OP_FALLOCATE)
        return "punch";
    if (sqe->opcode == IORING_OP_WRITE || sqe->opcode == IORING_OP_WRITEV)
        return name_write(sqe->rw_flags);
    return "read";
}

int io_uring_submit(struct io_uring *ring)
{
    if (holding) /* which only this thread changes */
        return -EAGAIN;
    for (unsigned i = ring->sq.sqe_head; i != ring->sq.sqe_tail; i++) {
        struct io_uring_sqe *sqe = &ring->sq.sqes[i & *ring->sq.kring_mask];

        if (sqe->opcode != IORING_OP_NOP)
            sqe->fd = admit(name_entry(sqe), sqe->fd);
    }
    return io_uring_submit_and_wait(ring, 0);
}

bool host_has_uring(void)
{
    struct io_uring ring;

    if (io_uring_queue_init(1, &ring, 0) < 0)
        return false;
    io_uring_queue_exit(&ring);
    return true;
}

void host_forbid_uring(void)
{
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_io_uring_setup, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog program = { G_N_ELEMENTS(filter), filter };

    assert_int_equal(prctl(PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L), 0);
    assert_int_equal(prctl(PR_SET_SECCOMP, (long)SECCOMP_MODE_FILTER, &program), 0);
}
