/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Planning around guests that run. What a live subchannel was given never changes, and those that
 * come later inherit its identifier.
 */
#pragma once

#include "handshake/plan.h"

/* Two steps of plan_solve(): before the method decides, and after. */
void inherit_identifiers(Plan *plan);
void inherit_simulation(Plan *plan);

/* Both lists have PlanGuests that run, sorted by name. */
typedef struct {
    GPtrArray *neighbours; /* they hold paths that the guest wants */
    GPtrArray *to_stop;    /* those of them that are in its way, perhaps itself */
    const char *reason;    /* if there are any */
} Obstacles;

/* What keeps the rest of `guest`'s subchannels from going live. */
Obstacles inherit_find_obstacles(const Plan *plan, const PlanGuest *guest);
void obstacles_clear(Obstacles *obstacles);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Obstacles, obstacles_clear)
