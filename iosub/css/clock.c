/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/css/clock.h"

#include <time.h>

static uint64_t real_now(const Clock *clock __attribute__((unused)))
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * NS_A_SECOND + (uint64_t)now.tv_nsec;
}

const Clock real_clock = { real_now };

static uint64_t virtual_now(const Clock *clock)
{
    return ((const VirtualClock *)clock)->time;
}

VirtualClock virtual_clock(void)
{
    return (VirtualClock){ .clock = { virtual_now } };
}
