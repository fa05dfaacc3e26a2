/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Asynchronous access to stores. An IOP has one queue, whatever the number of its media. Requests
 * gather during a pass, and go to the host together at its end.
 */
#pragma once

#include <sys/uio.h>

#include "iosub/css/iop.h"
#include "iosub/store/store.h"

typedef struct StoreQueue StoreQueue;
typedef struct Medium Medium;

typedef enum {
    STORE_OP_READ,
    STORE_OP_WRITE,
    STORE_OP_SYNC,    /* of all writes that have ended */
    STORE_OP_DISCARD, /* the range reads as zeros afterwards; EOPNOTSUPP if it cannot be freed */
} StoreOp;

typedef struct StoreRequest {
    StoreOp op;
    bool fua; /* a write is on stable storage before it ends */
    uint64_t offset;
    uint64_t length;
    const struct iovec *iov; /* reads and writes: at least `length` bytes */
    unsigned iov_count;
    void (*done)(struct StoreRequest *request); /* from the queue's poller */
    int error;                                  /* for `done`: 0 or an errno */

    /* The store's own. */
    struct StoreRequest *next;
    int (*work)(struct StoreRequest *request);
    int fd;
    uint64_t moved;
    struct iovec part;
} StoreRequest;

typedef struct {
    /* On the IOP; never blocks. The request ends by store_queue_end(). */
    void (*submit)(Medium *medium, StoreRequest *request);
    /* Off the IOP, with no request under way. Syncs if asked to, and frees in any case. */
    bool (*close)(Medium *medium, bool sync, GError **error);
    /* What a request's `error` means for this kind of store. */
    const char *(*explain)(int error);
} MediumOps;

/* A store that an IOP can use without waiting. */
struct Medium {
    const MediumOps *ops;
    StoreQueue *queue;
    const char *name;
    uint64_t size;
};

/* Both off the IOP. The queue must outlive its media, and the IOP the queue. */
StoreQueue *store_queue_new(Iop *iop);
void store_queue_free(StoreQueue *queue);

Iop *store_queue_iop(const StoreQueue *queue);

/* Whether this host would give a queue its io_uring. */
bool store_has_uring(void);

/* "io_uring" or "threads"; NULL until a file has been opened. */
const char *store_queue_engine(const StoreQueue *queue);

/* On the IOP: has the poller call `request->done`. */
void store_queue_end(StoreQueue *queue, StoreRequest *request, int error);

/* On the IOP: has a thread run `work`, which may block and returns the request's `error`. */
void store_queue_offload(StoreQueue *queue, StoreRequest *request, int (*work)(StoreRequest *));

/* On the IOP, not from a `done`: what the poller does. Returns whether there was work. */
bool store_queue_poll(StoreQueue *queue);

/* Off the IOP, one thread at a time. As store_new_memory() and store_open_file(). */
Medium *medium_new_memory(StoreQueue *queue, const char *name, uint64_t size, GError **error);
Medium *medium_open_file(StoreQueue *queue, const char *path, StoreAccess access, GError **error);
