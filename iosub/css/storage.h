/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A guest's main storage, as the host sees it. */
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint8_t *bytes;
    uint64_t size;
} Storage;

/*
 * The host's address for a range, or NULL unless all of it is inside. The guest may change the
 * bytes at any time: copy them once, and check the copy.
 */
static inline uint8_t *storage_at(const Storage *storage, uint64_t address, uint64_t length)
{
    if (address > storage->size || length > storage->size - address)
        return NULL;
    return storage->bytes + address;
}
