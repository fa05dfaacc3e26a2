/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/dasd/volume.h"

static void conclude_transfer(Volume *volume)
{
    TransferResult result = volume->transfer.result;

    volume->state = VOLUME_READY;
    if (result == TRANSFER_DONE)
        return;
    volume->state = result == TRANSFER_DAMAGED ? VOLUME_DAMAGED : VOLUME_FAILED;
    cache_drop(g_steal_pointer(&volume->current));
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
    return stager_add(volume->stager, &volume->transfer, error);
}

void volume_uncache(Volume *volume)
{
    for (uint32_t number = 0; number < volume->image->cylinders * ECKD_HEADS; number++)
        if (volume->directory[number])
            cache_release(volume->cache, volume->directory[number]);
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

static void start_transfer(Volume *volume, uint32_t offset, uint32_t length)
{
    volume->transfer.track = &volume->current->track;
    volume->transfer.offset = offset;
    volume->transfer.length = length;
    volume->state = VOLUME_WAIT;
    if (stager_submit(volume->stager, &volume->transfer))
        conclude_transfer(volume);
}

void volume_mark_changed(Volume *volume, uint32_t from, uint32_t to)
{
    volume->dirty_from = volume->dirty_to ? MIN(volume->dirty_from, from) : from;
    volume->dirty_to = MAX(volume->dirty_to, to);
}

VolumeResult volume_commit(Volume *volume)
{
    if (volume->dirty_to) {
        start_transfer(volume, volume->dirty_from, volume->dirty_to - volume->dirty_from);
        volume->dirty_to = 0;
    }
    return take_state(volume);
}

VolumeResult volume_select(Volume *volume, uint32_t number)
{
    CachedTrack *cached = volume->directory[number];
    VolumeResult result;

    if (cached && cached == volume->current)
        return take_state(volume);
    result = volume_commit(volume);
    if (result != VOLUME_READY)
        return result;

    if (volume->current)
        volume->current->in_use = false;
    volume->current = cached ? cached : cache_take(volume->cache, &volume->directory[number]);
    volume->current->in_use = volume->current->referenced = true;
    if (!cached) {
        volume->current->track.number = number;
        start_transfer(volume, 0, 0);
    }
    return take_state(volume);
}
