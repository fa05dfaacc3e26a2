/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/dasd/cache.h"

#include <glib.h>

struct TrackCache {
    GPtrArray *buffers;
    unsigned capacity;
    unsigned hand;
};

TrackCache *cache_new(unsigned capacity)
{
    TrackCache *cache = g_new(TrackCache, 1);

    *cache = (TrackCache){ g_ptr_array_new_with_free_func(g_free), capacity, 0 };
    return cache;
}

void cache_free(TrackCache *cache)
{
    g_ptr_array_unref(cache->buffers);
    g_free(cache);
}

void cache_drop(CachedTrack *cached)
{
    if (cached->entry)
        *cached->entry = NULL;
    cached->entry = NULL;
    cached->in_use = cached->referenced = false;
}

void cache_release(TrackCache *cache, CachedTrack *cached)
{
    g_ptr_array_remove_fast(cache->buffers, cached);
    cache->hand = 0;
}

/* The clock algorithm, which costs a hit one store. */
static CachedTrack *find_victim(TrackCache *cache)
{
    for (guint steps = 2 * cache->buffers->len; steps > 0; steps--) {
        CachedTrack *cached = cache->buffers->pdata[cache->hand];

        cache->hand = (cache->hand + 1) % cache->buffers->len;
        if (!cached->in_use && !cached->referenced)
            return cached;
        cached->referenced = false;
    }
    return NULL;
}

CachedTrack *cache_take(TrackCache *cache, CachedTrack **entry)
{
    CachedTrack *cached = cache->buffers->len >= cache->capacity ? find_victim(cache) : NULL;

    if (!cached) {
        cached = g_new0(CachedTrack, 1);
        g_ptr_array_add(cache->buffers, cached);
    }
    cache_drop(cached);
    cached->entry = entry;
    *entry = cached;
    return cached;
}
