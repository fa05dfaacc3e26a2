/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "handshake/conflict.h"

/* Says why two subchannels cannot both group one path, or returns NULL. */
typedef const char *Clash(const PlanSubchannel *a, const PlanSubchannel *b);

/* The mode that the control unit sees. The VMM always groups in multipath mode. */
static PgMode real_mode(const PlanSubchannel *sub)
{
    return sub->simulated ? PG_MULTIPATH : sub->mode;
}

static const char *modes_clash(const PlanSubchannel *a, const PlanSubchannel *b)
{
    if (real_mode(a) == real_mode(b))
        return NULL;
    return "it would be grouped in single-path mode for type 1 and in multipath mode for type 2, "
           "but a plain control unit gives a path one mode";
}

static const char *ids_or_modes_clash(const PlanSubchannel *a, const PlanSubchannel *b)
{
    if (a->guest == b->guest || (a->identified && b->identified && pg_id_equal(&a->id, &b->id)))
        return modes_clash(a, b);
    return "the guests would group it under different identifiers, but a plain control unit gives "
           "a path one identifier";
}

static void add_conflict(Plan *plan, uint8_t chpid, const PlanUnit *unit, const GPtrArray *users,
                         const char *reason)
{
    Conflict *conflict = g_new(Conflict, 1);

    *conflict = (Conflict){ chpid, unit, g_ptr_array_new(), reason };
    for (guint i = 0; i < users->len; i++) {
        PlanGuest *guest = ((const PlanSubchannel *)users->pdata[i])->guest;

        if (!g_ptr_array_find(conflict->guests, guest, NULL))
            g_ptr_array_add(conflict->guests, guest);
    }
    g_ptr_array_sort(conflict->guests, plan_compare_guests);
    g_ptr_array_add(plan->conflicts, conflict);
}

/* Compares those that group the path at `unit`, or at any unit if that is NULL. */
static void check_path(Plan *plan, uint8_t chpid, const PlanUnit *unit, Clash *clash)
{
    g_autoptr(GPtrArray) users = g_ptr_array_new();
    const char *reason = NULL;

    for (guint i = 0; i < plan->subchannels->len; i++) {
        PlanSubchannel *sub = plan->subchannels->pdata[i];

        if (sub->mode == PG_UNGROUPED || (unit && sub->unit != unit) ||
            !path_list_has(&sub->paths, chpid))
            continue;
        g_ptr_array_add(users, sub);
        if (!reason)
            reason = clash(users->pdata[0], sub);
    }
    if (reason)
        add_conflict(plan, chpid, unit, users, reason);
}

void conflict_find_mixed_types(Plan *plan)
{
    for (unsigned chpid = 0; chpid < PLAN_CHPIDS; chpid++)
        if (plan->shared[chpid])
            check_path(plan, (uint8_t)chpid, NULL, modes_clash);
}

void conflict_find_on_plain_units(Plan *plan)
{
    for (unsigned chpid = 0; chpid < PLAN_CHPIDS; chpid++) {
        for (guint i = 0; i < plan->units->len; i++) {
            const PlanUnit *unit = plan->units->pdata[i];

            if (unit->plain && unit->reached_by[chpid])
                check_path(plan, (uint8_t)chpid, unit, ids_or_modes_clash);
        }
    }
}
