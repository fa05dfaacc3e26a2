/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One volume on one path, with storage and no CPU: for running channel programs from the host. */
#pragma once

#include "iosub/css/css.h"
#include "iosub/dasd/unit.h"

typedef struct {
    DasdModel model;
    size_t storage_size;
    Operator alerts;
    Operator trace;
} RigSetup;

typedef struct {
    Storage storage;
    Css *css;
    DasdUnit *unit;
    Subchannel *subchannel;
} Rig;

/* Takes over the image. Call rig_close() even if this fails. */
bool rig_open(Rig *rig, CkdImage *image, const RigSetup *setup, GError **error);

/* Says if the volume could not be left clean. */
bool rig_close(Rig *rig, GError **error);
