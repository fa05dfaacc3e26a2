/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A 3990 control unit and its 3390 devices. Build it before its IOP starts; close it after. */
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

/* The unit takes over the image. Unless `durable`, writes are synced only when it closes. */
DasdDevice *dasd_add_device(DasdUnit *unit, CkdImage *image, bool durable);

typedef struct {
    uint32_t guest; /* not 0 */
    bool read_only;
    const PgId *stand_in_id; /* for a simulated subchannel: what the VMM groups its paths under */
} DasdLinkSetup;

/* The link belongs to the unit. */
DeviceLink *dasd_add_link(DasdDevice *device, const DasdLinkSetup *setup);

bool dasd_unit_start(DasdUnit *unit, GError **error);

/* Frees the unit in any case, and says if its volumes could not be left clean. */
bool dasd_unit_close(DasdUnit *unit, GError **error);

/* What the control unit has seen of a link. */
typedef struct {
    PgStanding standing; /* on the path of its latest work with the volume */
    uint64_t spid_rejects;
    PgEntries groups; /* now, or when its guest ended */
    bool busy;        /* the device is working for its guest, or reserved to it */
} DasdObservation;

DasdObservation dasd_observe(DeviceLink *link);
