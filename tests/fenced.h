/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Zeroed memory for a guest. Any access near it faults, with or without a sanitizer. */
#pragma once

#include <glib.h>
#include <stdint.h>
#include <sys/mman.h>

#define FENCE_SIZE ((size_t)1 << 20)

/* `size` is a multiple of the page size. */
static inline uint8_t *fenced_new(size_t size)
{
    uint8_t *fence = mmap(NULL, size + 2 * FENCE_SIZE, PROT_NONE,
                          MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

    if (fence == MAP_FAILED || mprotect(fence + FENCE_SIZE, size, PROT_READ | PROT_WRITE) < 0)
        g_error("cannot map %zu bytes", size);
    return fence + FENCE_SIZE;
}

static inline void fenced_free(uint8_t *memory, size_t size)
{
    munmap(memory - FENCE_SIZE, size + 2 * FENCE_SIZE);
}
