/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the files behind machine.h share. */
#pragma once

#include "vmm/control/machine.h"

struct Machine {
    MachineSetup setup;
    GuestHost host;
    gint64 started;
    guint guests_ended;
    bool unclean; /* a disk could not be closed well */

    const Plan *plan;
    Plan *own_plan;      /* the same, once it is no longer the setup's */
    GHashTable *held;    /* by DiskConfig in use: a copy of the PlanSubchannel that it was given */
    GHashTable *endings; /* by DomainConfig: the GuestEnding of one that has run */
};

/* The domain's place in the configuration, and so in the plan and a report. */
guint machine_index_of(const Machine *machine, const DomainConfig *domain);
const PlanGuest *machine_planned(const Machine *machine, const DomainConfig *domain);

/* planning.c: plans again around the disks that are held, and tells the guests. */
void machine_replan(Machine *machine);

/* May the domain's disks that are not held yet come into use? `step` names that for the error. */
bool machine_check_joining(const Machine *machine, const DomainConfig *domain, const char *step,
                           GError **error);

/* Opens a disk, and keeps what the plan gives it from changing. `planned` is NULL for a LUN. */
bool machine_hold_disk(Machine *machine, const DiskConfig *disk, const PlanSubchannel *planned,
                       GError **error);

/* Does nothing if it is not held. */
void machine_release_disk(Machine *machine, const DiskConfig *disk);
