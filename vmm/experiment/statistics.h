/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Estimates from a series of measurements in which each may depend on those just before it. */
#pragma once

#include <stddef.h>

#define STATISTICS_BATCHES 20

typedef struct {
    double value;
    double ci95; /* half the width of the 95% confidence interval, by batch means */
} Estimate;

/* Both need at least STATISTICS_BATCHES samples, in the order of their time. */
Estimate estimate_mean(const double *samples, size_t count);
Estimate estimate_quantile(const double *samples, size_t count, double share);
