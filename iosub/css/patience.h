/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * How long an idle IOP offers its core to other threads before it sleeps. Going to sleep interrupts
 * each running vCPU, and being woken takes another exit. Where those are dear, as in a nested or
 * emulated host, it pays to poll for longer. All times are in microseconds.
 */
#pragma once

#include <stdint.h>

typedef struct {
    int64_t window;        /* a running mean, which may be below the shortest */
    int64_t held_up_until; /* the end of the last long yield; 0: there was none */
    int64_t crowded_until;
} Patience;

/* For how long to poll from `now` on; 0 while other threads hog the core. */
int64_t patience_window(const Patience *patience, int64_t now);

void patience_note_yield(Patience *patience, int64_t began, int64_t ended);
void patience_note_barrier(Patience *patience, int64_t duration);
