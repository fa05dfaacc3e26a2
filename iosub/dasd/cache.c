/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/dasd/cache.h"

G_STATIC_ASSERT(sizeof(Track) + sizeof(CachedTrack) <= CACHE_SLOT_SIZE);

TrackCache *cache_new(unsigned capacity)
{
    TrackCache *cache = g_new0(TrackCache, 1);

    cache->capacity = capacity;
    return cache;
}

static void slot_free(TrackCache *cache, CachedTrack *cached)
{
    g_queue_unlink(&cache->queues[cached->state], &cached->link);
    g_free(cached->track);
    g_free(cached);
}

void cache_free(TrackCache *cache)
{
    for (unsigned state = 0; state < SLOT_STATES; state++)
        while (cache->queues[state].head)
            slot_free(cache, cache->queues[state].head->data);
    g_free(cache);
}

static void requeue(TrackCache *cache, CachedTrack *cached, SlotState state)
{
    g_queue_unlink(&cache->queues[cached->state], &cached->link);
    cached->state = state;
    g_queue_push_tail_link(&cache->queues[state], &cached->link);
}

void cache_promote(TrackCache *cache, CachedTrack *cached)
{
    if (cached->link.next)
        requeue(cache, cached, cached->state);
}

void cache_demote(TrackCache *cache, CachedTrack *cached)
{
    g_queue_unlink(&cache->queues[cached->state], &cached->link);
    g_queue_push_head_link(&cache->queues[cached->state], &cached->link);
}

void cache_drop(TrackCache *cache, CachedTrack *cached)
{
    g_hash_table_remove(g_steal_pointer(&cached->directory), GUINT_TO_POINTER(cached->number));
    cached->in_use = false;
    requeue(cache, cached, SLOT_FREE);
}

void cache_drop_all(TrackCache *cache, CacheDirectory *directory)
{
    g_autoptr(GList) slots = g_hash_table_get_values(directory);

    for (GList *slot = slots; slot; slot = slot->next)
        cache_drop(cache, slot->data);
}

static CachedTrack *find_victim(const TrackCache *cache)
{
    for (GList *link = cache->queues[SLOT_CLEAN].head; link; link = link->next)
        if (!((CachedTrack *)link->data)->in_use)
            return link->data;
    return NULL;
}

static void add_slot(TrackCache *cache)
{
    CachedTrack *cached = g_new0(CachedTrack, 1);

    cached->link.data = cached;
    cached->track = g_new0(Track, 1);
    g_queue_push_tail_link(&cache->queues[SLOT_FREE], &cached->link);
}

CachedTrack *cache_take(TrackCache *cache, CacheDirectory *directory, uint32_t number,
                        SlotState state)
{
    GQueue *free = &cache->queues[SLOT_FREE];
    CachedTrack *cached;

    while (cache->queues[SLOT_CLEAN].length + cache->queues[SLOT_BOUND].length >= cache->capacity &&
           (cached = find_victim(cache)))
        cache_drop(cache, cached);
    if (!free->length)
        add_slot(cache);
    cached = free->tail->data;
    requeue(cache, cached, state);
    cached->directory = directory;
    cached->number = number;
    g_hash_table_insert(directory, GUINT_TO_POINTER(number), cached);
    return cached;
}
