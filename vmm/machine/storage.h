/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Control units' caches and RAID groups, and the volumes on them, from the configuration. */
#pragma once

#include "vmm/machine/report.h"

/* Fills in the size of the cache, and where the logs go. */
void storage_configure(const UnitConfig *unit, DasdUnitSetup *setup);

/* Creates the group or its volumes where they are new, and completes the volumes' sizes. */
Array *storage_open_group(const MachineConfig *machine, const RaidConfig *group,
                          const Operator *alerts, GError **error);

/* `array` is that of the volume's group, if it is on one. */
CkdImage *storage_open_volume(const VolumeConfig *volume, Array *array, bool writable,
                              GError **error);

/* Does the volume hold its data while it is closed? */
bool storage_is_lasting(const VolumeConfig *volume);
