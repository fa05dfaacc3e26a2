/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A store: bytes that outlast a channel program. Errors name the store. */
#pragma once

#include <stdint.h>

#include "iosub/error.h"

typedef struct Store Store;

typedef struct {
    bool blocks; /* calls may wait for a disk, so an IOP must not make them */
    bool (*read)(Store *store, uint64_t offset, void *bytes, size_t length, GError **error);
    bool (*write)(Store *store, uint64_t offset, const void *bytes, size_t length, GError **error);
    bool (*sync)(Store *store, GError **error);
    void (*close)(Store *store);
} StoreOps;

struct Store {
    const StoreOps *ops;
    char *name;
    uint64_t size; /* when opened */
};

typedef enum {
    STORE_PEEK,  /* read without a lock */
    STORE_READ,  /* locked against writers */
    STORE_WRITE, /* locked against everyone */
} StoreAccess;

/* A lock that another holds is IOSUB_ERROR_IN_USE. */
Store *store_open_file(const char *path, StoreAccess access, GError **error);

/* A new sparse file, open for writing. It must not exist. Writing past its size extends it. */
Store *store_create_file(const char *path, uint64_t size, GError **error);

/* In doubt, as when its folder cannot be searched, yes. */
bool store_file_exists(const char *path);
void store_remove_file(const char *path);

/* Sets a file's writes going, so that the syncs of several files overlap. It promises nothing. */
void store_file_start_sync(const Store *store);

/* Is this a file that has no name any more? */
bool store_file_is_deleted(const Store *store);

/* Makes the creation or removal of `path` durable. */
bool store_sync_directory(const char *path, GError **error);

/* Zeros, which take memory only once written. */
Store *store_new_memory(const char *name, uint64_t size, GError **error);

static inline void store_close(Store *store)
{
    store->ops->close(store);
}

G_DEFINE_AUTOPTR_CLEANUP_FUNC(Store, store_close)
