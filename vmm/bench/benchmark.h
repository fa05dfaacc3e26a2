/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What a benchmark is made of: figures, and goals that compare them. To add one, write its row
 * beside its code, and list it in catalogue.c.
 */
#pragma once

#include <stdint.h>

#include "iosub/error.h"

/* The circumstances of one measurement. */
typedef struct {
    double seconds;     /* for which to keep the load up */
    bool brief;         /* a run for correctness only, so big set-ups may shrink */
    const char *folder; /* for files, which stay until all rounds are over */
} Sample;

/* What a figure cannot be measured without. */
typedef struct {
    const char *program; /* on the PATH; or NULL, and `probe` says what is missing */
    const char *package; /* Debian's */
    bool (*probe)(GError **error);
} Need;

typedef struct {
    const char *name;
    const char *unit;
    /* Fails, too, on wrong data. */
    bool (*measure)(const Sample *sample, const void *variant, double *value, GError **error);
    const void *variant;
    const Need *need; /* or NULL */
} Figure;

typedef struct {
    const Figure *ours;
    const Figure *base; /* NULL: the bound is on the value, and not on a ratio */
    double bound;
    bool is_ceiling;
} Goal;

#define GOALS_A_BENCHMARK 3

typedef struct {
    const char *name;
    const char *summary;
    Goal goals[GOALS_A_BENCHMARK];
} Benchmark;

/* Ends with NULL. */
extern const Benchmark *const benchmarks[];
