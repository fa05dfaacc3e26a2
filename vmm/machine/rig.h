/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One volume on one path, with storage and no CPU: for running channel programs from the host. */
#pragma once

#include "iosub/css/css.h"
#include "vmm/config/config.h"

typedef struct {
    DasdModel model;
    size_t storage_size;
    Operator alerts;
    Operator trace;
    const UnitConfig *cache_of; /* NULL: the default cache */
    Array *array;               /* that the image is on, or NULL */
} RigSetup;

typedef struct {
    Storage storage;
    Css *css;
    DasdUnit *unit;
    Subchannel *subchannel;
} Rig;

/* Takes over the image and the array. Call rig_close() even if this fails. */
bool rig_open(Rig *rig, CkdImage *image, const RigSetup *setup, GError **error);

/* Says if the volume could not be left clean. */
bool rig_close(Rig *rig, GError **error);
