/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A timed command does its work at once, like any other. Then the place where it has left the head
 * tells how long the drive would have taken, and the channel waits that long before it goes on.
 * On a 3990-6 a hit takes only the channel's time, and the drive stages and destages on its own.
 */
#include "iosub/dasd/timing.h"

#include <math.h>
#include <string.h>

#include "iosub/dasd/geometry.h"
#include "iosub/dasd/internal.h"

#define CELLS_BEFORE_R0  22
#define REVOLUTION_CELLS (CELLS_BEFORE_R0 + GEOMETRY_TRACK_CELLS)

#define CHANNEL_BYTES_A_SECOND 17000000 /* ESCON's */

const DriveTiming drive_timings[] = {
    { "3380", 885, 60000.0 / 3600, 3, 16, 30 },
    { "3390", 1113, 60000.0 / 4260, 1.5, 9.5, 18 },
};

uint64_t timing_revolution(const DriveTiming *timing)
{
    return (uint64_t)(timing->revolution_ms * NS_A_MILLISECOND);
}

/*
 * An arm accelerates and then coasts: shortest + a √x + b x, for a share x of the full stroke.
 * Between random cylinders, √x averages 8/15 and x 1/3; with the longest seek, that fixes a and b.
 */
uint64_t timing_seek(const DriveTiming *timing, uint32_t distance, uint32_t volume_cylinders)
{
    double span = timing->longest_seek_ms - timing->shortest_seek_ms;
    double a = 5 * (timing->mean_seek_ms - timing->shortest_seek_ms - span / 3);
    double x;

    if (!distance)
        return 0;
    x = (distance - 1.0) / (MAX(timing->cylinders, volume_cylinders) - 2.0);
    return (uint64_t)((timing->shortest_seek_ms + a * sqrt(x) + (span - a) * x) * NS_A_MILLISECOND);
}

uint64_t timing_passage(const DriveTiming *timing, uint32_t cells)
{
    return timing_revolution(timing) * cells / REVOLUTION_CELLS;
}

/* The time from the index point to where the chain stands. A count or key takes none of its own. */
static uint64_t angle_of(const DasdLink *link)
{
    const Chain *chain = &link->chain;
    uint32_t offset;

    if (chain->orientation == PAST_INDEX)
        return 0;
    offset = chain->orientation == PAST_DATA ? dasd_next_offset(link) : chain->record;
    /* Hercules can overfill a track. */
    return timing_passage(
        link->device->unit->setup.timing,
        MIN(CELLS_BEFORE_R0 + track_cells_before(dasd_track(link), offset), REVOLUTION_CELLS));
}

/* When that angle next passes the head. Spindles are out of step, spread by the golden ratio. */
static uint64_t next_pass(const DasdDevice *device, uint64_t time, uint64_t angle)
{
    uint64_t revolution = timing_revolution(device->unit->setup.timing);
    uint64_t offset = (uint32_t)(device->address * 0x9e3779b9U) * revolution >> 32;

    return time + (angle + revolution - (time + offset) % revolution) % revolution;
}

static uint64_t move_arm(DasdDevice *device, uint32_t track, uint64_t time)
{
    uint32_t from = device->cylinder;

    device->cylinder = track / ECKD_HEADS;
    return time + timing_seek(device->unit->setup.timing,
                              MAX(from, device->cylinder) - MIN(from, device->cylinder),
                              device->volume.image->cylinders);
}

typedef struct {
    uint32_t track;
    uint64_t angle;
} Place;

static Place place_of(const DasdLink *link)
{
    return (Place){ link->track, angle_of(link) };
}

static DeviceDelay delay_after(DasdLink *link, uint8_t code, Place before, uint64_t now)
{
    DasdDevice *device = link->device;
    Place after = place_of(link);
    uint64_t arrival = move_arm(device, after.track, now);

    switch (code) {
    case ECKD_SEEK:
    case ECKD_SEEK_CYLINDER:
    case ECKD_SEEK_HEAD:
        return (DeviceDelay){ .until = arrival, .disconnects = true };
    case ECKD_LOCATE_RECORD:
    case ECKD_LOCATE_RECORD_EXTENDED:
    case ECKD_PREFIX:
    case ECKD_SET_SECTOR:
        return (DeviceDelay){ next_pass(device, arrival, after.angle), true,
                              timing_revolution(device->unit->setup.timing) };
    default:
        break;
    }
    /* All else keeps its path while the track passes, and begins a new track at its index point. */
    if (after.track != before.track)
        return (DeviceDelay){ .until = next_pass(device, arrival, 0) + after.angle };
    if (after.angle != before.angle)
        arrival = next_pass(device, next_pass(device, arrival, before.angle), after.angle);
    return (DeviceDelay){ .until = arrival };
}

static void destage_oldest(DasdDevice *device)
{
    Backlog *backlog = device->backlog;
    const OwedDestage *oldest = backlog->owed;
    uint64_t arrival = move_arm(device, oldest->track, MAX(backlog->busy_until, oldest->since));

    backlog->busy_until = next_pass(device, arrival, oldest->from) + oldest->to - oldest->from;
    memmove(backlog->owed, backlog->owed + 1, --backlog->count * sizeof(*oldest));
}

/* An idle drive destages. A channel waits for the destage under way, but not for the others. */
static void catch_up(DasdDevice *device, uint64_t now)
{
    while (device->backlog->count && device->backlog->busy_until < now)
        destage_oldest(device);
}

/* Writes to one track are joined. Returns when the backlog has room for this one. */
static uint64_t owe_destage(DasdDevice *device, Place before, Place after, uint64_t now)
{
    Backlog *backlog = device->backlog;
    uint64_t from = before.track == after.track && before.angle <= after.angle ? before.angle : 0;

    catch_up(device, now);
    for (OwedDestage *owed = backlog->owed; owed < backlog->owed + backlog->count; owed++) {
        if (owed->track == after.track) {
            owed->from = MIN(owed->from, from);
            owed->to = MAX(owed->to, after.angle);
            return now;
        }
    }
    if (backlog->count == OWED_DESTAGES) {
        destage_oldest(device);
        now = backlog->busy_until;
    }
    backlog->owed[backlog->count++] = (OwedDestage){ after.track, now, from, after.angle };
    return now;
}

static bool announces_writes(const Domain *domain)
{
    return domain->left &&
           (domain->operation == LOCATE_WRITE_DATA || domain->operation == LOCATE_FORMAT ||
            domain->operation == LOCATE_WRITE_TRACK);
}

static bool needs_drive(const DasdLink *link, bool wrote)
{
    const Chain *chain = &link->chain;

    return !volume_hits(&link->device->volume, link->track, chain->attributes) ||
           ((wrote || announces_writes(&chain->domain)) &&
            volume_writes_through(chain->attributes));
}

/* After a miss the drive goes on to stage the rest of the track. */
static DeviceDelay delay_of_drive(DasdLink *link, Place before, uint64_t now)
{
    DasdDevice *device = link->device;
    DeviceDelay delay;

    if (!link->chain.has_arm) {
        catch_up(device, now);
        now = MAX(now, device->backlog->busy_until);
        link->chain.has_arm = true;
    }
    delay = delay_after(link, link->chain.previous, before, now);
    device->backlog->busy_until =
        volume_is_loading(&device->volume) ? next_pass(device, delay.until, 0) : delay.until;
    return delay;
}

static DeviceDelay delay_with_cache(DasdLink *link, Place before, uint64_t bytes, bool wrote,
                                    uint64_t now)
{
    DasdDevice *device = link->device;
    uint64_t start = now;

    if (!device->backlog)
        device->backlog = g_new0(Backlog, 1);
    if (needs_drive(link, wrote))
        return delay_of_drive(link, before, now);
    if (wrote)
        start = owe_destage(device, before, place_of(link), now);
    return (DeviceDelay){ .until = start + bytes * NS_A_SECOND / CHANNEL_BYTES_A_SECOND,
                          .disconnects = start > now };
}

static uint64_t bytes_moved(const DasdLink *link)
{
    return link->observed.bytes_read + link->observed.bytes_written;
}

DeviceStatus dasd_execute_timed(DeviceLink *base, uint8_t chpid, CcwStream *stream)
{
    DasdLink *link = (DasdLink *)base;
    Place before = place_of(link);
    uint64_t bytes = bytes_moved(link);
    uint64_t writes = link->observed.writes;
    DeviceStatus status = dasd_execute(base, chpid, stream);
    uint64_t now = iop_now(link->device->unit->setup.iop);

    if (!(status & DEV_DEVICE_END) || (status & DEV_UNIT_CHECK) || stream_failed(stream) ||
        !link->chain.positioned)
        return status;
    if (link->device->unit->setup.model == DASD_3990_2)
        base->delay = delay_after(link, link->chain.previous, before, now);
    else
        base->delay = delay_with_cache(link, before, bytes_moved(link) - bytes,
                                       link->observed.writes != writes, now);
    return base->delay.until > now ? status | DEVICE_DELAYED : status;
}
