/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A control unit's cache, its stagers, and the RAID groups behind them. */
#include "iosub/dasd/internal.h"

static UnitArray *unit_array(const DasdUnit *unit, guint index)
{
    return &g_array_index(unit->arrays, UnitArray, index);
}

/* The groups' come first, and that of the files last. NULL after that. */
static Stager *stager_at(const DasdUnit *unit, guint index)
{
    if (index < unit->arrays->len)
        return unit_array(unit, index)->stager;
    return index == unit->arrays->len ? unit->stager : NULL;
}

static RedoPlace place_in(const DasdUnit *unit, const char *const *folders)
{
    return (RedoPlace){ { folders[0], folders[1] }, .alerts = unit->setup.alerts };
}

void dasd_make_cache(DasdUnit *unit)
{
    RedoPlace place = place_in(unit, unit->setup.log_folders);

    unit->cache = cache_new(unit->setup.cache_tracks);
    unit->stager = stager_new(unit->setup.iop, &place, NULL);
    unit->arrays = g_array_new(FALSE, FALSE, sizeof(UnitArray));
}

/* Drives in several folders are likely on several disks, and then the log is no weaker. */
void dasd_add_array(DasdUnit *unit, Array *array)
{
    bool beside_drives = !unit->setup.log_folders[0] && array_folders(array)[1];
    RedoPlace place =
        place_in(unit, beside_drives ? array_folders(array) : unit->setup.log_folders);
    UnitArray added = { array, stager_new(unit->setup.iop, &place, array_whole(array)) };

    g_array_append_val(unit->arrays, added);
}

Array *dasd_array(const DasdUnit *unit, unsigned index)
{
    return index < unit->arrays->len ? unit_array(unit, index)->array : NULL;
}

Stager *dasd_stager_for(const DasdUnit *unit, const CkdImage *image)
{
    guint index = 0;

    while (dasd_array(unit, index) && array_whole(dasd_array(unit, index)) != image->whole)
        index++;
    return stager_at(unit, index);
}

bool dasd_bind_device(DasdDevice *device, GError **error)
{
    const DasdUnit *unit = device->unit;
    uint64_t tracks = 0;

    for (guint i = 0; i < unit->devices->len; i++) {
        const DasdDevice *each = unit->devices->pdata[i];

        if (each && (each == device || each->volume.bound))
            tracks += (uint64_t)each->volume.image->cylinders * ECKD_HEADS;
    }
    device->volume.bound = tracks < unit->setup.cache_tracks;
    return device->volume.bound ||
           error_set(error,
                     "volume %s cannot be bound: the bound volumes would take %" G_GUINT64_FORMAT
                     " KiB, and the cache has %" G_GUINT64_FORMAT " KiB to read into; enlarge it",
                     device->volume.image->name, tracks * CACHE_SLOT_SIZE >> 10,
                     unit->setup.cache_tracks * CACHE_SLOT_SIZE >> 10);
}

bool dasd_unit_start(DasdUnit *unit, GError **error)
{
    for (guint i = 0; stager_at(unit, i); i++)
        if (!stager_start(stager_at(unit, i), error) ||
            (dasd_array(unit, i) && !array_start(dasd_array(unit, i), error)))
            return false;
    return true;
}

bool dasd_close_cache(DasdUnit *unit, GError **error)
{
    bool clean = true;

    for (guint i = 0; stager_at(unit, i); i++) {
        clean &= stager_close(stager_at(unit, i), clean ? error : NULL);
        if (dasd_array(unit, i))
            array_close(dasd_array(unit, i));
    }
    g_array_unref(unit->arrays);
    cache_free(unit->cache);
    return clean;
}

static void observe_sides(const DasdUnit *unit, CacheObservation *seen)
{
    for (guint i = 0; stager_at(unit, i); i++) {
        seen->duplexed |= stager_is_duplexed(stager_at(unit, i));
        seen->lost_sides |= stager_lost_sides(stager_at(unit, i));
    }
}

bool dasd_fail_side(DasdUnit *unit, unsigned side, GError **error)
{
    CacheObservation seen = { 0 };

    observe_sides(unit, &seen);
    if (!seen.duplexed)
        return error_set(error, "its log is not duplexed; give its <cache> log-a and log-b");
    if (seen.lost_sides & ~(1U << side))
        return error_set(error, "cache side %c is the last that works", 'a' + side);
    for (guint i = 0; stager_at(unit, i); i++)
        stager_fail_side(stager_at(unit, i), side);
    return true;
}

bool dasd_repair_side(DasdUnit *unit, unsigned side, GError **error)
{
    bool repaired = true;

    for (guint i = 0; stager_at(unit, i); i++)
        repaired &= stager_repair_side(stager_at(unit, i), side, repaired ? error : NULL);
    return repaired;
}

typedef struct {
    const TrackCache *cache;
    CacheObservation seen;
} Inquiry;

static void copy_counts(void *data)
{
    Inquiry *inquiry = data;
    const TrackCache *cache = inquiry->cache;

    inquiry->seen = (CacheObservation){ .size = cache->capacity,
                                        .clean = cache->queues[SLOT_CLEAN].length,
                                        .bound = cache->queues[SLOT_BOUND].length,
                                        .hits = cache->hits,
                                        .misses = cache->misses };
}

CacheObservation dasd_observe_cache(DasdUnit *unit)
{
    Inquiry inquiry = { .cache = unit->cache };
    CacheObservation *seen = &inquiry.seen;
    unsigned taken;

    iop_call(unit->setup.iop, copy_counts, &inquiry);
    for (guint i = 0; dasd_array(unit, i); i++) {
        WriteSlotCounts counts = write_slots_count(array_slots(dasd_array(unit, i)));

        seen->size += counts.capacity;
        seen->dirty += counts.dirty;
        seen->pinned += counts.pinned;
        seen->destaged += counts.destaged;
    }
    taken = seen->clean + seen->bound + seen->dirty + seen->pinned;
    seen->free = seen->size - MIN(seen->size, taken);
    observe_sides(unit, seen);
    return *seen;
}
