/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/css/patience.h"

#include <glib.h>

#define SHORTEST_WINDOW   100
#define LONGEST_WINDOW    2000
#define BARRIERS_A_WINDOW 24
#define SMOOTHING         8

#define LONG_YIELD 500
#define CROWDED    INT64_C(100000)

int64_t patience_window(const Patience *patience, int64_t now)
{
    return now < patience->crowded_until ? 0 : MAX(patience->window, SHORTEST_WINDOW);
}

/*
 * A thread that is offered the core may keep it for a whole time slice, and only a sleeping IOP
 * gets it back at once. So when a long yield follows another, there is none for a while.
 */
void patience_note_yield(Patience *patience, int64_t began, int64_t ended)
{
    if (ended - began <= MAX(patience->window, LONG_YIELD))
        return;
    if (patience->held_up_until && began - patience->held_up_until < 2 * CROWDED)
        patience->crowded_until = ended + CROWDED;
    patience->held_up_until = ended;
}

void patience_note_barrier(Patience *patience, int64_t duration)
{
    int64_t window = MIN(duration * BARRIERS_A_WINDOW, LONGEST_WINDOW);

    patience->window += (window - patience->window) / SMOOTHING;
}
