/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "handshake/inherit.h"

#include "handshake/identifier.h"

/* For each path, one of the live subchannels on it. They all have the same identifier. */
typedef struct {
    const PlanSubchannel *on[PLAN_CHPIDS];
} Holders;

static bool holds_identifier(const PlanSubchannel *sub)
{
    return sub->live && sub->prescribed;
}

static void find_holders(const Plan *plan, Holders *holders)
{
    *holders = (Holders){ 0 };
    for (guint i = 0; i < plan->subchannels->len; i++) {
        const PlanSubchannel *sub = plan->subchannels->pdata[i];

        for (unsigned p = 0; p < sub->paths.count && holds_identifier(sub); p++)
            holders->on[sub->paths.chpids[p]] = sub;
    }
}

static bool is_held_by_strangers(const Holders *holders, const PlanGuest *guest, const PgId *id)
{
    for (unsigned chpid = 0; chpid < PLAN_CHPIDS; chpid++) {
        const PlanSubchannel *holder = holders->on[chpid];

        if (holder && pg_id_equal(&holder->held_id, id) && holder->guest != guest &&
            (!guest->group || holder->guest->group != guest->group))
            return true;
    }
    return false;
}

/* The identifier that comes from a guest's name may live on in a VM-group that it has left. */
static PgId unused(const Holders *holders, const PlanGuest *guest, PgId id)
{
    while (is_held_by_strangers(holders, guest, &id))
        id = identifier_after(id);
    return id;
}

static PgId group_identifier(const Holders *holders, const VmGroup *group)
{
    for (unsigned chpid = 0; chpid < PLAN_CHPIDS; chpid++)
        if (group->shared[chpid] && holders->on[chpid])
            return holders->on[chpid]->held_id;
    return unused(holders, group->guests->pdata[0], group->id);
}

/* For each of the guest's joined sets, a holder of one of its paths: the guest itself, if it is. */
static void find_heirlooms(const Holders *holders, const PlanGuest *guest, Holders *by_set)
{
    *by_set = (Holders){ 0 };
    for (guint i = 0; i < guest->subchannels->len; i++) {
        const PlanSubchannel *sub = guest->subchannels->pdata[i];
        const PlanSubchannel **holder = &by_set->on[sub->joined_set];

        if (holds_identifier(sub))
            *holder = sub;
        for (unsigned p = 0; p < sub->paths.count && sub->prescribed && !*holder; p++)
            *holder = holders->on[sub->paths.chpids[p]];
    }
}

static void inherit_for_guest(const Plan *plan, const Holders *holders, const PlanGuest *guest)
{
    PgId own = identifier_of_vm(guest->name, plan->sysid);
    PgId free_own = unused(holders, guest, own);
    Holders by_set;

    find_heirlooms(holders, guest, &by_set);
    for (guint i = 0; i < guest->subchannels->len; i++) {
        PlanSubchannel *sub = guest->subchannels->pdata[i];
        const PlanSubchannel *holder = sub->live ? sub : by_set.on[sub->joined_set];

        if (!sub->prescribed)
            continue;
        if (holder)
            sub->id = holder->held_id;
        else
            sub->id = pg_id_equal(&sub->id, &own) ? free_own : guest->group->id;
    }
}

void inherit_identifiers(Plan *plan)
{
    Holders holders;

    find_holders(plan, &holders);
    for (guint i = 0; i < plan->groups->len; i++) {
        VmGroup *group = plan->groups->pdata[i];

        group->id = group_identifier(&holders, group);
    }
    for (guint i = 0; i < plan->guests->len; i++)
        inherit_for_guest(plan, &holders, plan->guests->pdata[i]);
}

/* A group in a device is composed by the VMM for all its members or for none. */
void inherit_simulation(Plan *plan)
{
    g_autoptr(GHashTable) live = plan_new_device_groups();

    for (guint i = 0; i < plan->subchannels->len; i++)
        if (holds_identifier(plan->subchannels->pdata[i]))
            g_hash_table_add(live, plan->subchannels->pdata[i]);
    for (guint i = 0; i < plan->subchannels->len; i++) {
        PlanSubchannel *sub = plan->subchannels->pdata[i];
        const PlanSubchannel *twin = sub->prescribed ? g_hash_table_lookup(live, sub) : NULL;

        if (twin && (twin->held_simulated || twin->mode == sub->mode))
            sub->simulated = twin->held_simulated;
    }
}

static bool share_a_path(const PlanSubchannel *one, const PlanSubchannel *other)
{
    for (unsigned p = 0; p < one->paths.count; p++)
        if (path_list_has(&other->paths, one->paths.chpids[p]))
            return true;
    return false;
}

static void add_once(GPtrArray *guests, PlanGuest *guest)
{
    if (!g_ptr_array_find(guests, guest, NULL))
        g_ptr_array_add(guests, guest);
}

/* Says why `live` keeps `sub` from going live too, or returns NULL. */
static const char *obstructs(const PlanSubchannel *live, const PlanSubchannel *sub)
{
    if (!pg_id_equal(&live->id, &sub->id))
        return share_a_path(live, sub) ? "two identifiers that are in use would have to merge"
                                       : NULL;
    if (live->device == sub->device && live->simulated != sub->simulated)
        return "a device in direct use would have to be simulated, as both types would group it";
    return NULL;
}

static void compare_with_live(const PlanSubchannel *sub, const PlanSubchannel *live,
                              Obstacles *found)
{
    const char *reason = obstructs(live, sub);

    if (reason || share_a_path(live, sub))
        add_once(found->neighbours, live->guest);
    if (reason) {
        add_once(found->to_stop, live->guest);
        found->reason = reason;
    }
}

Obstacles inherit_find_obstacles(const Plan *plan, const PlanGuest *guest)
{
    Obstacles found = { g_ptr_array_new(), g_ptr_array_new(), NULL };

    for (guint s = 0; s < guest->subchannels->len; s++) {
        const PlanSubchannel *sub = guest->subchannels->pdata[s];

        for (guint i = 0; sub->prescribed && !sub->live && i < plan->subchannels->len; i++)
            if (holds_identifier(plan->subchannels->pdata[i]))
                compare_with_live(sub, plan->subchannels->pdata[i], &found);
    }
    g_ptr_array_sort(found.neighbours, plan_compare_guests);
    g_ptr_array_sort(found.to_stop, plan_compare_guests);
    return found;
}

void obstacles_clear(Obstacles *obstacles)
{
    g_ptr_array_unref(obstacles->neighbours);
    g_ptr_array_unref(obstacles->to_stop);
}
