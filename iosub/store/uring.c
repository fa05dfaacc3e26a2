/* SPDX-License-Identifier: GPL-2.0-or-later */
/* File requests through io_uring. The ring is tied to no thread. */
#include <liburing.h>
#include <linux/falloc.h>

#include "iosub/store/internal.h"

/*
 * The kernel copies cached data while it submits. Small batches still share the system call, and
 * let guests deal with the first answers while the IOP fetches the next.
 */
#define BATCH_REQUESTS 16
#define BATCH_BYTES    (512 << 10)

#define MAX_IN_FLIGHT 1024

struct Uring {
    struct io_uring ring;
    StoreQueue *queue;
    RequestList waiting;
    unsigned in_flight;
};

/* A filter may allow the setup and forbid the rest. */
static bool works(struct io_uring *ring)
{
    struct io_uring_cqe *cqe;

    io_uring_prep_nop(io_uring_get_sqe(ring));
    if (io_uring_submit(ring) != 1 || io_uring_wait_cqe(ring, &cqe) < 0)
        return false;
    io_uring_cqe_seen(ring, cqe);
    return true;
}

/* No system-call filter sees a ring's requests, and these could open files and sockets. */
static bool restrict_and_enable(const struct io_uring *ring)
{
    static const uint8_t used[] = { IORING_OP_NOP,      IORING_OP_READ,   IORING_OP_WRITE,
                                    IORING_OP_READV,    IORING_OP_WRITEV, IORING_OP_FSYNC,
                                    IORING_OP_FALLOCATE };
    struct io_uring_restriction allowed[G_N_ELEMENTS(used)];
    unsigned fd = (unsigned)ring->ring_fd;

    for (size_t i = 0; i < G_N_ELEMENTS(used); i++)
        allowed[i] =
            (struct io_uring_restriction){ .opcode = IORING_RESTRICTION_SQE_OP, .sqe_op = used[i] };
    return !io_uring_register(fd, IORING_REGISTER_RESTRICTIONS, allowed, G_N_ELEMENTS(used)) &&
           !io_uring_register(fd, IORING_REGISTER_ENABLE_RINGS, NULL, 0);
}

Uring *uring_new(StoreQueue *queue)
{
    struct io_uring_params params = { .flags = IORING_SETUP_CQSIZE | IORING_SETUP_R_DISABLED,
                                      .cq_entries = MAX_IN_FLIGHT };
    g_autofree Uring *uring = g_new0(Uring, 1);

    uring->queue = queue;
    if (io_uring_queue_init_params(BATCH_REQUESTS, &uring->ring, &params) < 0)
        return NULL;
    if (restrict_and_enable(&uring->ring) && works(&uring->ring))
        return g_steal_pointer(&uring);
    io_uring_queue_exit(&uring->ring);
    return NULL;
}

void uring_free(Uring *uring)
{
    io_uring_queue_exit(&uring->ring);
    g_free(uring);
}

bool store_has_uring(void)
{
    Uring *uring = uring_new(NULL);

    if (uring)
        uring_free(uring);
    return uring != NULL;
}

int uring_fd(const Uring *uring)
{
    return uring->ring.ring_fd;
}

void uring_submit(Uring *uring, StoreRequest *request)
{
    request_list_push(&uring->waiting, request);
}

static void prepare_transfer(struct io_uring_sqe *sqe, StoreRequest *request)
{
    bool write = request->op == STORE_OP_WRITE;
    uint64_t offset = request->offset + request->moved;
    const struct iovec *iov;
    unsigned count = store_request_window(request, &iov);

    if (count == 1)
        io_uring_prep_rw(write ? IORING_OP_WRITE : IORING_OP_READ, sqe, request->fd, iov->iov_base,
                         (unsigned)MIN(iov->iov_len, INT_MAX), offset);
    else
        io_uring_prep_rw(write ? IORING_OP_WRITEV : IORING_OP_READV, sqe, request->fd, iov, count,
                         offset);
    sqe->rw_flags = write && request->fua ? RWF_DSYNC : 0;
}

static void prepare(struct io_uring_sqe *sqe, StoreRequest *request)
{
    if (request->op == STORE_OP_SYNC)
        io_uring_prep_fsync(sqe, request->fd, IORING_FSYNC_DATASYNC);
    else if (request->op == STORE_OP_DISCARD)
        io_uring_prep_fallocate(sqe, request->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                                (off_t)request->offset, (off_t)request->length);
    else
        prepare_transfer(sqe, request);
    io_uring_sqe_set_data(sqe, request);
}

static bool submit_batch(Uring *uring)
{
    struct io_uring_sqe *sqe;

    for (uint64_t bytes = 0;
         uring->waiting.head && bytes < BATCH_BYTES && uring->in_flight < MAX_IN_FLIGHT &&
         (sqe = io_uring_get_sqe(&uring->ring));
         uring->in_flight++) {
        StoreRequest *request = request_list_pop(&uring->waiting);

        prepare(sqe, request);
        bytes += request->length;
    }
    if (!io_uring_sq_ready(&uring->ring))
        return false;
    /* What a kernel short of memory does not take stays in the ring for the next pass. */
    io_uring_submit(&uring->ring);
    return true;
}

static bool reap(Uring *uring)
{
    struct io_uring_cqe *cqe;
    unsigned count = 0;
    unsigned head;

    io_uring_for_each_cqe(&uring->ring, head, cqe)
    {
        StoreRequest *request = io_uring_cqe_get_data(cqe);

        if (store_request_advance(request, cqe->res))
            uring_submit(uring, request);
        else
            store_queue_end(uring->queue, request, request->error);
        count++;
    }
    io_uring_cq_advance(&uring->ring, count);
    uring->in_flight -= count;
    return count > 0;
}

bool uring_poll(Uring *uring)
{
    bool submitted;

    if (!uring->waiting.head && !uring->in_flight)
        return false;
    submitted = submit_batch(uring);
    return reap(uring) || submitted;
}
