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

/* One volume's slots, by track number. Its size follows the cache's, and not the volume's. */
typedef GHashTable CacheDirectory;

typedef struct {
    GList link;                /* in its state's queue */
    CacheDirectory *directory; /* that lists it under `number`; NULL if it is free */
    uint32_t number;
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

/* NULL if the track has no slot. */
static inline CachedTrack *cache_find(CacheDirectory *directory, uint32_t number)
{
    return g_hash_table_lookup(directory, GUINT_TO_POINTER(number));
}

/* Gives a slot, which is clean or bound, to a track that has none. */
CachedTrack *cache_take(TrackCache *cache, CacheDirectory *directory, uint32_t number,
                        SlotState state);

/* Makes the slot the last of its queue to be taken, or the next. */
void cache_promote(TrackCache *cache, CachedTrack *cached);
void cache_demote(TrackCache *cache, CachedTrack *cached);

void cache_drop(TrackCache *cache, CachedTrack *cached);
void cache_drop_all(TrackCache *cache, CacheDirectory *directory);
