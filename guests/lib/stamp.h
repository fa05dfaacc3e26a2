/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Blocks that tell which they are. A block's first word is its stamp, and no word repeats. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

static inline uint64_t cv_stamp(uint64_t block, size_t word)
{
    return ((block + 1) << 20 | word) * UINT64_C(0x9e3779b97f4a7c15);
}

static inline void cv_stamp_block(uint64_t *words, size_t size, uint64_t block)
{
    for (size_t i = 0; i < size / sizeof(*words); i++)
        words[i] = cv_stamp(block, i);
}

/* Looks at the first `size` bytes. */
static inline bool cv_is_stamped(const uint64_t *words, size_t size, uint64_t block)
{
    for (size_t i = 0; i < size / sizeof(*words); i++)
        if (words[i] != cv_stamp(block, i))
            return false;
    return true;
}
