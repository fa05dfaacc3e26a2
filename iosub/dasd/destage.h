/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The write side of the cache: whole tracks that have yet to reach a RAID group. They are dirty,
 * or pinned once the group has failed to take them. Any thread may call.
 */
#pragma once

#include "iosub/raid/raid.h"

typedef struct WriteSlots WriteSlots;

WriteSlots *write_slots_new(RaidGroup *group, unsigned capacity, const Operator *alerts);
void write_slots_free(WriteSlots *slots);

/* Returns whether the track is here. */
bool write_slots_get(WriteSlots *slots, uint32_t track, uint8_t *bytes);

/*
 * Keeps `length` bytes, and zeros after them. If the slots are full it destages first, but it keeps
 * the track even if that fails. Returns whether destage_due() has work now.
 */
bool write_slots_put(WriteSlots *slots, uint32_t track, const uint8_t *bytes, size_t length);

/* Not if the group has failed, or pinned tracks fill the slots. */
bool write_slots_are_open(WriteSlots *slots, GError **error);

/* All that was put before the call is on the drives if this succeeds. */
bool destage_all(WriteSlots *slots, GError **error);

/* All, once half the slots are dirty; else the full stripes of sequential writers, if enough. */
void destage_due(WriteSlots *slots);

typedef struct {
    unsigned capacity;
    unsigned dirty;
    unsigned pinned;
    uint64_t destaged;
} WriteSlotCounts;

WriteSlotCounts write_slots_count(WriteSlots *slots);
