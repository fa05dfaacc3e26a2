/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Runs a system as a user would: by `chanvisor run`, in a process of its own. */
#pragma once

#include "vmm/bench/scratch.h"

typedef struct {
    double ios;           /* of all guests */
    double first_ios;     /* of the first */
    double seconds;       /* from the guests' start to their end */
    double whole_seconds; /* of the process */
    double peak_mib;
} RunOutcome;

/* `options` are separated by spaces. Fails unless every guest ends well. */
bool guests_run(ScratchSystem *system, const char *options, RunOutcome *outcome, GError **error);

extern const Need need_kvm;
