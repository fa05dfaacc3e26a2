/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/dasd/volume.h"

static void conclude_transfer(Volume *volume)
{
    TransferResult result = volume->transfer.result;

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
    volume->directory = g_new0(CachedTrack *, (gsize)volume->image->cylinders * ECKD_HEADS);
    volume->transfer =
        (Transfer){ .image = volume->image, .durable = durable, .ended.run = on_transfer_ended };
    return volume->image->remote || stager_add(volume->stager, &volume->transfer, error);
}

void volume_uncache(Volume *volume)
{
    for (uint32_t number = 0; number < volume->image->cylinders * ECKD_HEADS; number++)
        if (volume->directory[number])
            cache_drop(volume->cache, volume->directory[number]);
    volume->current = NULL;
}

void volume_clear(Volume *volume)
{
    g_free(volume->directory);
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

    transfer->kind = kind;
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

static VolumeResult pass_on(Volume *volume, bool status_follows)
{
    Transfer *transfer = &volume->transfer;

    if (volume->state == VOLUME_READY && (volume->dirty_to || (status_follows && transfer->owed))) {
        transfer->status_follows = status_follows;
        start_transfer(volume, kind_of_write(volume));
    }
    return take_state(volume);
}

VolumeResult volume_commit(Volume *volume)
{
    return pass_on(volume, true);
}

static bool leaves_cache_alone(const Volume *volume)
{
    uint8_t mode = volume->attributes & EXTENT_CACHE_MODE;

    return !volume->bound && (mode == EXTENT_BYPASS_CACHE || mode == EXTENT_INHIBIT_LOADING);
}

bool volume_is_loading(const Volume *volume)
{
    return volume->current && volume->missed && !leaves_cache_alone(volume);
}

/* A track that has been used in sequence is done with. */
void volume_release(Volume *volume)
{
    CachedTrack *cached = g_steal_pointer(&volume->current);

    if (!cached)
        return;
    cached->in_use = false;
    if (leaves_cache_alone(volume)) {
        if (volume->missed)
            cache_drop(volume->cache, cached);
    } else if ((volume->attributes & EXTENT_CACHE_MODE) == EXTENT_SEQUENTIAL) {
        cache_demote(volume->cache, cached);
    } else {
        cache_promote(volume->cache, cached);
    }
}

bool volume_hits(const Volume *volume, uint32_t number, uint8_t attributes)
{
    const CachedTrack *cached = volume->directory[number];

    return cached && !(cached == volume->current && volume->missed) &&
           (volume->bound || (attributes & EXTENT_CACHE_MODE) != EXTENT_BYPASS_CACHE);
}

/* In memory, tracks that were never written differ only in their addresses. */
static void stage(Volume *volume, uint32_t number)
{
    const CkdImage *image = volume->image;
    CachedTrack *cached = volume->current;
    uint16_t was_blank = cached->blank;
    bool is_blank = image->written && !image->written[number] && number >= ECKD_HEADS;

    cached->blank = is_blank ? image->format.record_size : 0;
    if (was_blank && was_blank == cached->blank) {
        track_renumber(cached->track, number);
        return;
    }
    cached->track->number = number;
    start_transfer(volume, TRANSFER_STAGE);
}

VolumeResult volume_select(Volume *volume, uint32_t number, uint8_t attributes)
{
    CachedTrack *cached = volume->directory[number];
    VolumeResult result;

    if (cached && cached == volume->current) {
        /* A later Define Extent does not weaken a write that was made before it. */
        volume->attributes = volume->dirty_to ? volume->attributes : attributes;
        return take_state(volume);
    }
    result = pass_on(volume, false);
    if (result != VOLUME_READY)
        return result;

    volume_release(volume);
    ++*(volume_hits(volume, number, attributes) ? &volume->cache->hits : &volume->cache->misses);
    volume->attributes = attributes;
    volume->missed = !cached;
    volume->current = cached ? cached
                             : cache_take(volume->cache, &volume->directory[number],
                                          volume->bound ? SLOT_BOUND : SLOT_CLEAN);
    volume->current->in_use = true;
    if (!cached)
        stage(volume, number);
    return take_state(volume);
}
