/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One scenario, loaded and measured in virtual time. The same seed gives the same result. */
#pragma once

#include "iosub/dasd/image.h"
#include "vmm/experiment/scenario.h"
#include "vmm/experiment/statistics.h"

/* Of the measured guests, except where it says otherwise. */
typedef struct {
    Estimate response_ms; /* from arrival to status, the wait for the subchannel included */
    Estimate p99_ms;
    double missed_revolutions; /* for each I/O */
    double hit_ratio;          /* for any guest */
    double ios_a_second;
    double heavy_ios_a_second;
    double utilisation; /* the mean share of time that a path was busy, for any guest */
    bool saturated;     /* a guest's queues grow without bound, so its times mean nothing */
    uint64_t ios;       /* all that were simulated, for any guest */
} Trial;

bool trial_run(const Scenario *scenario, uint32_t seed, Trial *trial, Progress progress,
               void *context, GError **error);
