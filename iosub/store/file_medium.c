/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A medium in a file or on a block device: through io_uring, or else by worker threads. */
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "iosub/store/internal.h"

typedef struct {
    Medium medium;
    Store *store;
} FileMedium;

static ssize_t call_kernel(StoreRequest *request)
{
    off_t offset = (off_t)(request->offset + request->moved);
    const struct iovec *iov;
    int count;

    if (request->op == STORE_OP_SYNC)
        return fdatasync(request->fd);
    if (request->op == STORE_OP_DISCARD)
        return fallocate(request->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, offset,
                         (off_t)request->length);
    count = (int)store_request_window(request, &iov);
    if (request->op == STORE_OP_READ)
        return preadv(request->fd, iov, count, offset);
    return pwritev2(request->fd, iov, count, offset, request->fua ? RWF_DSYNC : 0);
}

static int perform(StoreRequest *request)
{
    ssize_t result;

    do
        result = call_kernel(request);
    while (store_request_advance(request, result < 0 ? -errno : result));
    return request->error;
}

static void file_submit(Medium *medium, StoreRequest *request)
{
    request->fd = store_fd(CONTAINER_OF(medium, FileMedium, medium)->store);
    request->moved = 0;
    if (medium->queue->uring)
        uring_submit(medium->queue->uring, request);
    else
        store_queue_offload(medium->queue, request, perform);
}

static bool file_close(Medium *medium, bool sync, GError **error)
{
    g_autofree FileMedium *file = CONTAINER_OF(medium, FileMedium, medium);
    g_autoptr(Store) store = file->store;

    return !sync || store->ops->sync(store, error);
}

static const char *file_explain(int error)
{
    return error == ENODATA ? "the file ends too soon" : g_strerror(error);
}

static const MediumOps file_ops = { file_submit, file_close, file_explain };

Medium *medium_open_file(StoreQueue *queue, const char *path, StoreAccess access, GError **error)
{
    Store *store = store_open_file(path, access, error);
    FileMedium *file;

    if (!store)
        return NULL;
    /* With O_NONBLOCK, io_uring may refuse what is not cached instead of fetching it. */
    fcntl(store_fd(store), F_SETFL, 0);
    store_queue_expect_files(queue);
    file = g_new(FileMedium, 1);
    *file = (FileMedium){ { &file_ops, queue, store->name, store->size }, store };
    return &file->medium;
}
