/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A control unit's track cache. It is written through, so any track not in use can be dropped. */
#pragma once

#include "iosub/dasd/track.h"

typedef struct CachedTrack {
    struct CachedTrack **entry; /* the directory entry that points here, or NULL */
    bool in_use;
    bool referenced;
    Track track;
} CachedTrack;

typedef struct TrackCache TrackCache;

/* Memory is taken as tracks come, and beyond `capacity` tracks only if all are in use. */
TrackCache *cache_new(unsigned capacity);
void cache_free(TrackCache *cache);

/* Points `entry` to a buffer, taking it from a track not used lately if need be. */
CachedTrack *cache_take(TrackCache *cache, CachedTrack **entry);

void cache_drop(CachedTrack *cached);

/* Frees the buffer of a volume that goes. */
void cache_release(TrackCache *cache, CachedTrack *cached);
