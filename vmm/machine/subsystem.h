/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The I/O subsystem that a machine's configuration describes, still without guests. */
#pragma once

#include "vmm/config/config.h"

typedef struct {
    Css *css;
    GPtrArray *iops;
    GPtrArray *units;   /* DasdUnit, by number */
    GPtrArray *devices; /* DasdDevice, by volume number; NULL for a volume that no guest has */
} Subsystem;

/* Opens the volumes. Call subsystem_close() even if this fails. */
bool subsystem_build(Subsystem *io, const MachineConfig *config, const Operator *alerts,
                     GError **error);
bool subsystem_start(Subsystem *io, GError **error);

/* After css_stop(). Says if the volumes could not be left clean. */
bool subsystem_close(Subsystem *io, GError **error);
