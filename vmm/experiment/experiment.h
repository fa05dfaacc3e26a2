/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Experiments: sweeps in virtual time, shipped or a user's, and the comparison of the methods. */
#pragma once

#include "iosub/dasd/image.h"
#include "vmm/experiment/results.h"
#include "vmm/experiment/sweep.h"

typedef struct {
    char *name;   /* fit to be a file name */
    Sweep *sweep; /* NULL for the comparison of the methods */
} Experiment;

/* Of the shipped ones: "a, b, c". The caller frees it. */
char *experiment_list_names(void);

/* By name, or from a file. NULL after adding what is wrong to `problems`. */
Experiment *experiment_open(const char *name, Problems *problems);
void experiment_free(Experiment *experiment);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Experiment, experiment_free)

Results *experiment_run(const Experiment *experiment, uint32_t seed, Progress progress,
                        void *context, GError **error);

/* methods.c: the paper's Table 2, found by running guests. */
Results *experiment_compare_methods(Progress progress, void *context, GError **error);
