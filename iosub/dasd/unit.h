/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A 3990 control unit and its 3390 devices. One thread builds and changes it, and closes it after
 * its IOP. */
#pragma once

#include "iosub/css/device.h"
#include "iosub/css/iop.h"
#include "iosub/dasd/image.h"
#include "iosub/dasd/timing.h"
#include "pathgroup/table.h"

typedef struct DasdUnit DasdUnit;
typedef struct DasdDevice DasdDevice;

typedef enum {
    DASD_3990_2,
    DASD_3990_6, /* adds Prefix and Locate Record Extended */
} DasdModel;

#define DASD_DEFAULT_CACHE_TRACKS 2300 /* about 128 MiB */

typedef struct {
    DasdModel model;
    PgExtension extension;
    const DriveTiming *timing; /* NULL: as fast as the host can */
    uint16_t sysid;            /* these two make its serial number */
    uint16_t number;
    unsigned cache_tracks;
    Iop *iop;
    Operator alerts;
} DasdUnitSetup;

DasdUnit *dasd_unit_new(const DasdUnitSetup *setup);

/*
 * The unit takes over the image, even on failure, which only a started unit knows. Unless
 * `durable`, writes are synced only when the device goes.
 */
DasdDevice *dasd_add_device(DasdUnit *unit, CkdImage *image, bool durable, GError **error);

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
