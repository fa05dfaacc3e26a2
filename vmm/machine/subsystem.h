/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The I/O subsystem that a machine's configuration describes, still without guests. */
#pragma once

#include "vmm/machine/fabric.h"
#include "vmm/machine/report.h"

typedef struct {
    Css *css;
    GPtrArray *iops;
    Iop *iop_of[CSS_CHPIDS]; /* NULL for a path that is not installed */
    GPtrArray *units;        /* DasdUnit, by number */
    Fabric *fabric;          /* NULL without FCP channels */
    GHashTable *volumes;     /* those that are open, by VolumeConfig */
} Subsystem;

/* `frames` may be NULL. Call subsystem_close() even if this fails. */
bool subsystem_build(Subsystem *io, const MachineConfig *config, const Operator *alerts,
                     FcpFrameSink *frames, GError **error);
bool subsystem_start(Subsystem *io, GError **error);

/* After css_stop(). Says if the volumes could not be left clean. */
bool subsystem_close(Subsystem *io, GError **error);

Array *subsystem_array(const Subsystem *io, const RaidConfig *group);

/* Fills in the paths, the IOPs and the control units. */
void subsystem_observe(const Subsystem *io, Report *report);

/* volumes.c: once for each disk, 3390 or LUN. Closing is done even if it cannot be done cleanly. */
bool subsystem_open_disk(Subsystem *io, const DiskConfig *disk, GError **error);
bool subsystem_close_disk(Subsystem *io, const DiskConfig *disk, GError **error);

/* Of a volume that is open. */
DasdDevice *subsystem_device(const Subsystem *io, const VolumeConfig *volume);
