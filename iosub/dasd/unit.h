/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A 3990 control unit and its 3390 devices. One thread builds and changes it, and closes it after
 * its IOP has stopped.
 */
#pragma once

#include "iosub/css/device.h"
#include "iosub/css/iop.h"
#include "iosub/dasd/array.h"
#include "iosub/dasd/cache.h"
#include "iosub/dasd/redo_format.h"
#include "iosub/dasd/timing.h"
#include "pathgroup/table.h"

typedef struct DasdUnit DasdUnit;
typedef struct DasdDevice DasdDevice;

typedef enum {
    DASD_3990_2,
    DASD_3990_6, /* adds Prefix, Locate Record Extended, and hits that skip the drive's timing */
} DasdModel;

#define DASD_DEFAULT_CACHE_TRACKS 2048 /* 128 MiB */

typedef struct {
    DasdModel model;
    PgExtension extension;
    const DriveTiming *timing; /* NULL: as fast as the host can */
    uint16_t sysid;            /* these two make its serial number */
    uint16_t number;
    unsigned cache_tracks; /* without the write slots of its RAID groups */
    Iop *iop;
    Operator alerts;
    const char *log_folders[REDO_SIDES]; /* both, to duplex its logs; they must last */
} DasdUnitSetup;

DasdUnit *dasd_unit_new(const DasdUnitSetup *setup);

/*
 * The unit takes over the image, even on failure. A redo log that cannot be made fails this call
 * once the unit has started, and the start before that. Unless `durable`, writes are synced only
 * when the device goes.
 */
DasdDevice *dasd_add_device(DasdUnit *unit, CkdImage *image, bool durable, GError **error);

/* Before its first link: its tracks, once staged, stay in the cache. */
bool dasd_bind_device(DasdDevice *device, GError **error);

/* Before the start, and before the group's volumes. The unit takes over the array. */
void dasd_add_array(DasdUnit *unit, Array *array);

/* In the order of adding; NULL after the last. */
Array *dasd_array(const DasdUnit *unit, unsigned index);

/* Side 0 is cache A. */
bool dasd_fail_side(DasdUnit *unit, unsigned side, GError **error);
bool dasd_repair_side(DasdUnit *unit, unsigned side, GError **error);

/* Sizes are in slots. */
typedef struct {
    unsigned size;
    unsigned free;
    unsigned clean;
    unsigned bound;
    unsigned dirty;
    unsigned pinned;
    uint64_t hits; /* a channel program counts once for each track that it comes to */
    uint64_t misses;
    uint64_t destaged;
    bool duplexed;
    unsigned lost_sides; /* a bit for each */
} CacheObservation;

CacheObservation dasd_observe_cache(DasdUnit *unit);

/* It has no links. Closes the image in any case, and says if that could not be left clean. */
bool dasd_remove_device(DasdDevice *device, GError **error);

/* The guest that has reserved it, or 0. */
uint32_t dasd_reserve_holder(DasdDevice *device);

typedef struct {
    uint32_t guest; /* not 0; use those of ended guests again */
    bool read_only;
    const PgId *stand_in_id; /* for a simulated subchannel: what the VMM groups its paths under */
    bool grouping_off;       /* as if Switch Grouping had been sent */
} DasdLinkSetup;

/* The link belongs to the unit. */
DeviceLink *dasd_add_link(DasdDevice *device, const DasdLinkSetup *setup);

/* After its subchannel or image has been removed. */
void dasd_remove_link(DeviceLink *link);

bool dasd_unit_start(DasdUnit *unit, GError **error);

/* Frees the unit in any case, and says if its volumes could not be left clean. */
bool dasd_unit_close(DasdUnit *unit, GError **error);

/* What the control unit has seen of a link. */
typedef struct {
    PgStanding standing; /* on the path of its latest work with the volume */
    uint64_t spid_rejects;
    uint64_t reads; /* commands */
    uint64_t writes;
    uint64_t bytes_read;
    uint64_t bytes_written;
    PgEntries groups; /* now, or when its guest ended */
    bool busy;        /* the device is working for its guest, or reserved to it */
} DasdObservation;

DasdObservation dasd_observe(DeviceLink *link);
