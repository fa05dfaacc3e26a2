/* SPDX-License-Identifier: GPL-2.0-or-later */
/* An experiment file: values for each parameter. Every combination of them is one scenario. */
#pragma once

#include "vmm/config/problems.h"
#include "vmm/experiment/scenario.h"

typedef struct {
    char *title;
    char *about;
    char *chart; /* the measure to draw */
    GArray *values[PARAMETER_COUNT];
    Origin origins[PARAMETER_COUNT];

    /* Those with several values, in the file's order. The last changes fastest. */
    ParameterId swept[PARAMETER_COUNT];
    unsigned swept_count;
    unsigned points;
} Sweep;

/* `measures` are the names that `chart` may have. NULL after adding what is wrong to `problems`. */
Sweep *sweep_parse(const char *file, char **lines, const char *measures, Problems *problems);
void sweep_free(Sweep *sweep);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Sweep, sweep_free)

Scenario sweep_scenario(const Sweep *sweep, unsigned point);
