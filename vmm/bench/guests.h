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

/*
 * Timed readers look at a word of each block. This run is not timed, and looks at every byte that
 * it reads from the stamped volume V0 of `unit`.
 */
bool guests_verify(const Sample *sample, const char *unit, const char *options, GError **error);

extern const Need need_kvm;
