/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A series of rounds. Each measures every figure once, so that ours and the peers' alternate. */
#pragma once

#include "iosub/dasd/image.h"
#include "vmm/bench/benchmark.h"

typedef struct {
    const Figure *figure;
    char *missing;  /* why it cannot be measured here, or NULL */
    GArray *values; /* double, in ascending order */
} Readings;

typedef struct {
    GPtrArray *benchmarks;
    GPtrArray *readings; /* one for each figure that they name */
} Series;

/* Without names, all benchmarks. An unknown name is refused with the known ones. */
Series *series_new(char **names, GError **error);
void series_free(Series *series);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Series, series_free)

/* Works in a new folder inside `sample->folder`, and removes it. */
bool series_run(Series *series, const Sample *sample, unsigned rounds, Progress progress,
                void *context, GError **error);

double readings_median(const Readings *readings);

/* The ratio of the medians, or the median itself. False if a figure is missing. */
bool series_outcome(const Series *series, const Goal *goal, double *outcome);
bool goal_is_met(const Goal *goal, double outcome);

/* Times there say nothing about hardware. */
bool host_is_emulated(void);
