/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The I/O subsystem's only source of time, so that the same code runs in real and virtual time. */
#pragma once

#include <stdint.h>

#define NS_A_MILLISECOND UINT64_C(1000000)
#define NS_A_SECOND      UINT64_C(1000000000)
#define TIME_NEVER       UINT64_MAX

typedef struct Clock {
    uint64_t (*now)(const struct Clock *clock); /* in nanoseconds */
} Clock;

extern const Clock real_clock;

/* It stands still until its owner sets `time`. */
typedef struct {
    Clock clock;
    uint64_t time;
} VirtualClock;

VirtualClock virtual_clock(void);
