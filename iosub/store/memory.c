/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A store in anonymous memory, lost when it is closed. */
#include <string.h>
#include <sys/mman.h>

#include "iosub/store/internal.h"

typedef struct {
    Store store;
    uint8_t *bytes;
} MemoryStore;

static uint8_t *bytes_at(Store *store, uint64_t offset, size_t length)
{
    g_assert(offset + length <= store->size);
    return ((MemoryStore *)store)->bytes + offset;
}

uint8_t *store_memory(Store *store)
{
    return bytes_at(store, 0, 0);
}

static bool memory_read(Store *store, uint64_t offset, void *bytes, size_t length,
                        GError **error G_GNUC_UNUSED)
{
    memcpy(bytes, bytes_at(store, offset, length), length);
    return true;
}

static bool memory_write(Store *store, uint64_t offset, const void *bytes, size_t length,
                         GError **error G_GNUC_UNUSED)
{
    memcpy(bytes_at(store, offset, length), bytes, length);
    return true;
}

static bool memory_sync(Store *store G_GNUC_UNUSED, GError **error G_GNUC_UNUSED)
{
    return true;
}

static void memory_close(Store *store)
{
    munmap(bytes_at(store, 0, 0), store->size);
    g_free(store->name);
    g_free(store);
}

static const StoreOps memory_ops = { false, memory_read, memory_write, memory_sync, memory_close };

Store *store_new_memory(const char *name, uint64_t size, GError **error)
{
    void *bytes = mmap(NULL, size, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    MemoryStore *memory;

    if (bytes == MAP_FAILED) {
        error_set_errno(error, "cannot map memory for %s", name);
        return NULL;
    }
    memory = g_new(MemoryStore, 1);
    *memory = (MemoryStore){ { &memory_ops, g_strdup(name), size }, bytes };
    return &memory->store;
}
