/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/dasd/volume.h"

#define CONVOY_SHARE 4 /* a convoy takes at most a quarter of the cache */

static bool leaves_cache_alone(const Volume *volume)
{
    uint8_t mode = volume->attributes & EXTENT_CACHE_MODE;

    return !volume->bound && (mode == EXTENT_BYPASS_CACHE || mode == EXTENT_INHIBIT_LOADING);
}

static bool is_sequential(const Volume *volume)
{
    return (volume->attributes & EXTENT_CACHE_MODE) == EXTENT_SEQUENTIAL;
}

/* A track that has been used in sequence is done with. */
static void release_slot(const Volume *volume, CachedTrack *cached, bool missed)
{
    cached->in_use = false;
    if (leaves_cache_alone(volume)) {
        if (missed)
            cache_drop(volume->cache, cached);
    } else if (is_sequential(volume)) {
        cache_demote(volume->cache, cached);
    } else {
        cache_promote(volume->cache, cached);
    }
}

static Convoy *convoy_of(const Volume *volume, TransferKind kind)
{
    return kind == TRANSFER_STAGE ? volume->ahead : volume->held;
}

static void disband(const Volume *volume, Convoy *convoy)
{
    const Transfer *transfer = &volume->transfer;

    for (unsigned i = 0; i < convoy->count; i++) {
        CachedTrack *cached = cache_find(volume->directory, convoy->pieces[i].track->number);

        if (convoy == volume->held && transfer->result == TRANSFER_DONE)
            release_slot(volume, cached, convoy->missed[i]);
        else if (convoy->pieces[i].staged)
            cached->in_use = false;
        else
            cache_drop(volume->cache, cached);
    }
    convoy->count = 0;
}

static void conclude_transfer(Volume *volume)
{
    TransferResult result = volume->transfer.result;

    if (volume->transfer.piece_count)
        disband(volume, convoy_of(volume, volume->transfer.kind));
    volume->state = VOLUME_READY;
    if (result == TRANSFER_DONE)
        return;
    volume->state = result == TRANSFER_DAMAGED ? VOLUME_DAMAGED : VOLUME_FAILED;
    if (volume->current)
        cache_drop(volume->cache, g_steal_pointer(&volume->current));
}

static void on_transfer_ended(IopTask *task)
{
    Volume *volume = CONTAINER_OF(task, Volume, transfer.ended);

    conclude_transfer(volume);
    volume->wake(volume);
}

bool volume_init(Volume *volume, bool durable, GError **error)
{
    volume->directory = g_hash_table_new(NULL, NULL);
    if (volume->image->ops->keeps_writes) {
        volume->held = g_new0(Convoy, 1);
        volume->ahead = g_new0(Convoy, 1);
    }
    volume->transfer =
        (Transfer){ .image = volume->image, .durable = durable, .ended.run = on_transfer_ended };
    return volume->image->remote || stager_add(volume->stager, &volume->transfer, error);
}

void volume_uncache(Volume *volume)
{
    cache_drop_all(volume->cache, volume->directory);
    volume->current = NULL;
}

void volume_clear(Volume *volume)
{
    g_free(volume->held);
    g_free(volume->ahead);
    g_clear_pointer(&volume->directory, g_hash_table_unref);
    image_close(volume->image);
}

/* A failure is reported once. */
static VolumeResult take_state(Volume *volume)
{
    VolumeResult state = volume->state;

    if (state != VOLUME_WAIT)
        volume->state = VOLUME_READY;
    return state;
}

static void start_transfer(Volume *volume, TransferKind kind)
{
    Transfer *transfer = &volume->transfer;
    Convoy *convoy = convoy_of(volume, kind);

    transfer->kind = kind;
    transfer->pieces = convoy ? convoy->pieces : NULL;
    transfer->piece_count = convoy ? convoy->count : 0;
    transfer->track = volume->current ? volume->current->track : NULL;
    transfer->offset = volume->dirty_from;
    transfer->length = volume->dirty_to - volume->dirty_from;
    transfer->formats = volume->reformatted;
    volume->dirty_from = volume->dirty_to = 0;
    volume->reformatted = false;
    volume->state = VOLUME_WAIT;
    if (volume->start_remote)
        volume->start_remote(volume);
    else if (stager_submit(volume->stager, transfer))
        conclude_transfer(volume);
}

void volume_mark_updated(Volume *volume, uint32_t from, uint32_t to)
{
    volume->current->blank = 0;
    volume->dirty_from = volume->dirty_to ? MIN(volume->dirty_from, from) : from;
    volume->dirty_to = MAX(volume->dirty_to, to);
}

void volume_mark_formatted(Volume *volume, uint32_t from, uint32_t to)
{
    volume_mark_updated(volume, from, to);
    volume->reformatted = true;
}

bool volume_writes_through(uint8_t attributes)
{
    return (attributes & EXTENT_CACHE_MODE) == EXTENT_BYPASS_CACHE ||
           (attributes & (EXTENT_CACHE_FAST_WRITE | EXTENT_NO_FAST_WRITE)) == EXTENT_NO_FAST_WRITE;
}

static TransferKind kind_of_write(const Volume *volume)
{
    if (volume_writes_through(volume->attributes))
        return TRANSFER_WRITE_THROUGH;
    return volume->attributes & EXTENT_CACHE_FAST_WRITE ? TRANSFER_CACHE_FAST_WRITE
                                                        : TRANSFER_FAST_WRITE;
}

static bool has_changes(const Volume *volume)
{
    return volume->dirty_to || (volume->held && volume->held->count);
}

static VolumeResult pass_on(Volume *volume, bool status_follows)
{
    Transfer *transfer = &volume->transfer;

    if (volume->state == VOLUME_READY &&
        (has_changes(volume) || (status_follows && transfer->owed))) {
        transfer->status_follows = status_follows;
        start_transfer(volume, kind_of_write(volume));
    }
    return take_state(volume);
}

VolumeResult volume_commit(Volume *volume)
{
    return pass_on(volume, true);
}

bool volume_is_loading(const Volume *volume)
{
    return volume->current && volume->missed && !leaves_cache_alone(volume);
}

void volume_release(Volume *volume)
{
    if (volume->current)
        release_slot(volume, g_steal_pointer(&volume->current), volume->missed);
}

bool volume_hits(const Volume *volume, uint32_t number, uint8_t attributes)
{
    const CachedTrack *cached = cache_find(volume->directory, number);

    return cached && !(cached == volume->current && volume->missed) &&
           (volume->bound || (attributes & EXTENT_CACHE_MODE) != EXTENT_BYPASS_CACHE);
}

/* No convoy grows while the cache is beyond its size. */
static bool has_room(const Volume *volume, const Convoy *convoy)
{
    const TrackCache *cache = volume->cache;

    return convoy && convoy->count < MIN(TRANSFER_PIECES, cache->capacity / CONVOY_SHARE) &&
           cache->queues[SLOT_CLEAN].length + cache->queues[SLOT_BOUND].length <= cache->capacity;
}

/* Updates wait for the next write as long as the program moves forward, so never back to them. */
static bool hold_changes(Volume *volume, uint32_t next, uint8_t attributes)
{
    Convoy *held = volume->held;

    if (!has_room(volume, held) || volume->state != VOLUME_READY || volume->reformatted ||
        !volume->current || next < volume->current->track->number ||
        attributes != volume->attributes)
        return false;
    if (!volume->dirty_to)
        return true;
    held->missed[held->count] = volume->missed;
    held->pieces[held->count++] = (Piece){ .track = volume->current->track,
                                           .offset = volume->dirty_from,
                                           .length = volume->dirty_to - volume->dirty_from };
    volume->dirty_from = volume->dirty_to = 0;
    volume->current = NULL;
    return true;
}

static CachedTrack *take_slot(Volume *volume, uint32_t number)
{
    CachedTrack *cached = cache_take(volume->cache, volume->directory, number,
                                     volume->bound ? SLOT_BOUND : SLOT_CLEAN);

    cached->in_use = true;
    return cached;
}

static void plan_ahead(Volume *volume, uint32_t number)
{
    Convoy *ahead = volume->ahead;

    while (has_room(volume, ahead) && ++number <= volume->last_ahead &&
           !cache_find(volume->directory, number)) {
        CachedTrack *cached = take_slot(volume, number);

        cached->blank = 0;
        cached->track->number = number;
        ahead->pieces[ahead->count++] = (Piece){ .track = cached->track };
    }
}

/* In memory, tracks that were never written differ only in their addresses. */
static void stage(Volume *volume, uint32_t number)
{
    const CkdImage *image = volume->image;
    CachedTrack *cached = volume->current = take_slot(volume, number);
    uint16_t was_blank = cached->blank;
    bool is_blank = image->written && !image->written[number] && number >= ECKD_HEADS;

    cached->blank = is_blank ? image->format.record_size : 0;
    if (was_blank && was_blank == cached->blank) {
        track_renumber(cached->track, number);
        return;
    }
    cached->track->number = number;
    if (is_sequential(volume))
        plan_ahead(volume, number);
    start_transfer(volume, TRANSFER_STAGE);
}

VolumeResult volume_select(Volume *volume, uint32_t number, uint8_t attributes)
{
    CachedTrack *cached;
    VolumeResult result;

    if (volume->current && volume->current->number == number) {
        result = take_state(volume);
        /* A later Define Extent does not weaken a write that was made before it. */
        if (result == VOLUME_READY && !has_changes(volume))
            volume->attributes = attributes;
        return result;
    }
    if (!hold_changes(volume, number, attributes) &&
        (result = pass_on(volume, false)) != VOLUME_READY)
        return result;

    volume_release(volume);
    cached = cache_find(volume->directory, number);
    ++*(volume_hits(volume, number, attributes) ? &volume->cache->hits : &volume->cache->misses);
    volume->attributes = attributes;
    volume->missed = !cached;
    volume->current = cached;
    if (cached)
        cached->in_use = true;
    else
        stage(volume, number);
    return take_state(volume);
}
