/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "handshake/conflict.h"

/* The guests that will group `chpid`, sorted by name. */
static GPtrArray *composers_on(const Plan *plan, uint8_t chpid)
{
    GPtrArray *guests = g_ptr_array_new();

    for (guint i = 0; i < plan->subchannels->len; i++) {
        const PlanSubchannel *sub = plan->subchannels->pdata[i];

        if (sub->guest->composes && path_list_has(&sub->paths, chpid) &&
            !g_ptr_array_find(guests, sub->guest, NULL))
            g_ptr_array_add(guests, sub->guest);
    }
    g_ptr_array_sort(guests, plan_compare_guests);
    return guests;
}

static bool mixes_types(const GPtrArray *guests)
{
    const PlanGuest *const *guest = (const PlanGuest *const *)guests->pdata;

    for (guint i = 1; i < guests->len; i++)
        if (guest[i]->os_type != guest[0]->os_type)
            return true;
    return false;
}

void conflict_find_all(Plan *plan)
{
    for (unsigned chpid = 0; chpid < PLAN_CHPIDS; chpid++) {
        g_autoptr(GPtrArray) guests = NULL;
        Conflict *conflict;

        if (!plan->shared[chpid])
            continue;
        guests = composers_on(plan, (uint8_t)chpid);
        if (!mixes_types(guests))
            continue;
        conflict = g_new0(Conflict, 1);
        conflict->chpid = (uint8_t)chpid;
        conflict->guests = g_steal_pointer(&guests);
        conflict->reason =
            g_strdup("type 1 guests group in single-path mode and type 2 guests in "
                     "multipath mode, but a plain control unit gives a path one mode");
        g_ptr_array_add(plan->conflicts, conflict);
    }
}
