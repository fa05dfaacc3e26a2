/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A ring of hints, "look at subchannel N", from one writer to one reader.
 *
 * The reader writes nothing, so the writer never waits. Each slot is stamped with its position;
 * a reader that finds a later stamp than it expects has been lapped, and looks at every
 * subchannel instead. The truth is always in the subchannel's block, so a false hint is harmless.
 */
#pragma once

#include "iosub/abi/bytes.h"

#define HINT_RING_SLOTS 256

typedef struct {
    uint64_t slots[HINT_RING_SLOTS]; /* (position + 1) << 16 | subchannel number */
} HintRing;

enum {
    HINT_NONE = -1,
    HINT_LAPPED = -2,
};

static inline void hint_push(HintRing *ring, uint64_t *position, uint16_t number)
{
    uint64_t at = (*position)++;

    __atomic_store_n(&ring->slots[at % HINT_RING_SLOTS], (at + 1) << 16 | number, __ATOMIC_RELEASE);
}

/* Returns a subchannel number, HINT_NONE or HINT_LAPPED. */
static inline int hint_pop(const HintRing *ring, uint64_t *position)
{
    uint64_t slot = __atomic_load_n(&ring->slots[*position % HINT_RING_SLOTS], __ATOMIC_ACQUIRE);
    uint64_t stamp = slot >> 16;
    bool lapped = stamp > *position + 1;

    if (stamp <= *position)
        return HINT_NONE;
    *position = stamp;
    return lapped ? HINT_LAPPED : (int)(slot & 0xffff);
}
