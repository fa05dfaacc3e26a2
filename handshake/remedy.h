/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Ways out of an infeasible plan. Each has been tried, by planning again. */
#pragma once

#include "handshake/plan.h"

typedef struct {
    const Method *method;
    unsigned simulated; /* what it costs, in subchannels */
    unsigned ungrouped;
} MethodRemedy;

typedef struct {
    GArray *methods; /* MethodRemedy, the cheapest first */

    /*
     * For the plan's own method: the paths of each subchannel, with as few taken away or replaced
     * as a bounded search could find. NULL if it found no way.
     */
    PathList *paths;
} Remedies;

/* A feasible plan gets none. */
Remedies *remedies_find(const Plan *plan);
void remedies_free(Remedies *remedies);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Remedies, remedies_free)

/* The new paths of the plan's subchannel `index`, or NULL if they stay as they are. */
const PathList *remedies_new_paths(const Remedies *remedies, const Plan *plan, guint index);
