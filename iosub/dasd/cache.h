/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The read side of a control unit's cache, which only its IOP touches. A track takes a slot of four
 * segments. What a guest changes here is passed on before status, so any slot not in use can be
 * dropped; tracks that have yet to reach a RAID group have write slots of their own.
 */
#pragma once

#include <glib.h>

#include "iosub/dasd/track.h"

#define CACHE_SEGMENT_SIZE  (16U << 10)
#define CACHE_SLOT_SEGMENTS 4
#define CACHE_SLOT_SIZE     ((uint64_t)CACHE_SLOT_SEGMENTS * CACHE_SEGMENT_SIZE)

typedef enum {
    SLOT_FREE,
    SLOT_CLEAN, /* the least recently used is taken when none is free */
    SLOT_BOUND, /* never taken */
    SLOT_STATES,
} SlotState;

typedef struct CachedTrack {
    GList link;                 /* in its state's queue */
    struct CachedTrack **entry; /* the directory entry that points here, or NULL */
    Track *track;
    SlotState state;
    bool in_use;
    uint16_t blank; /* if not 0, its records are of this size and still all zeros */
} CachedTrack;

typedef struct {
    GQueue queues[SLOT_STATES]; /* the next to be taken is at the head */
    unsigned capacity;
    uint64_t hits;
    uint64_t misses;
} TrackCache;

/* Memory is taken as tracks come, and beyond `capacity` slots only while all are in use. */
TrackCache *cache_new(unsigned capacity);
void cache_free(TrackCache *cache);

/* Points `entry` to a slot, which is clean or bound. */
CachedTrack *cache_take(TrackCache *cache, CachedTrack **entry, SlotState state);

/* Makes the slot the last of its queue to be taken, or the next. */
void cache_promote(TrackCache *cache, CachedTrack *cached);
void cache_demote(TrackCache *cache, CachedTrack *cached);

void cache_drop(TrackCache *cache, CachedTrack *cached);
