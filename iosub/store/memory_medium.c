/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A medium in sparse memory. The IOP does the copying itself. */
#include <errno.h>
#include <string.h>
#include <sys/mman.h>

#include "iosub/store/internal.h"
#include "iosub/store/iov.h"

#define PAGE 4096U

typedef struct {
    Medium medium;
    Store *store;
} MemoryMedium;

/* Within one page, which is freed if nothing else is left in it. */
static int discard_part(uint8_t *bytes, size_t length)
{
    uint8_t *page = bytes - (uintptr_t)bytes % PAGE;

    if (!length)
        return 0;
    memset(bytes, 0, length);
    if (page[0] || memcmp(page, page + 1, PAGE - 1) != 0)
        return 0;
    return madvise(page, PAGE, MADV_DONTNEED);
}

static int discard(uint8_t *bytes, size_t length)
{
    size_t head = MIN(length, -(uintptr_t)bytes % PAGE);
    size_t tail = (length - head) % PAGE;

    if (discard_part(bytes, head) < 0 || discard_part(bytes + length - tail, tail) < 0)
        return errno;
    if (length > head + tail && madvise(bytes + head, length - head - tail, MADV_DONTNEED) < 0)
        return errno;
    return 0;
}

static void memory_submit(Medium *medium, StoreRequest *request)
{
    uint8_t *bytes = store_memory(CONTAINER_OF(medium, MemoryMedium, medium)->store);
    int error = 0;

    g_assert(request->offset + request->length <= medium->size);
    if (request->op == STORE_OP_DISCARD)
        error = discard(bytes + request->offset, request->length);
    else if (request->op == STORE_OP_READ)
        iov_scatter(request->iov, 0, bytes + request->offset, request->length);
    else if (request->op == STORE_OP_WRITE)
        iov_gather(request->iov, 0, bytes + request->offset, request->length);
    store_queue_end(medium->queue, request, error);
}

static bool memory_close(Medium *medium, bool sync G_GNUC_UNUSED, GError **error G_GNUC_UNUSED)
{
    MemoryMedium *memory = CONTAINER_OF(medium, MemoryMedium, medium);

    store_close(memory->store);
    g_free(memory);
    return true;
}

static const MediumOps memory_ops = { memory_submit, memory_close, g_strerror };

Medium *medium_new_memory(StoreQueue *queue, const char *name, uint64_t size, GError **error)
{
    Store *store = store_new_memory(name, size, error);
    MemoryMedium *memory;

    if (!store)
        return NULL;
    /* With huge pages, one block written would cost 2 MiB. */
    madvise(store_memory(store), size, MADV_NOHUGEPAGE);
    memory = g_new(MemoryMedium, 1);
    *memory = (MemoryMedium){ { &memory_ops, queue, store->name, size }, store };
    return &memory->medium;
}
