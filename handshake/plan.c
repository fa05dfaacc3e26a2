/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "handshake/plan.h"

#include <string.h>

#include "handshake/identifier.h"
#include "handshake/inherit.h"

/* Disjoint sets of CHPIDs. */
typedef struct {
    uint8_t parent[PLAN_CHPIDS];
} PathSets;

static void sets_init(PathSets *sets)
{
    for (unsigned chpid = 0; chpid < PLAN_CHPIDS; chpid++)
        sets->parent[chpid] = (uint8_t)chpid;
}

static uint8_t sets_root(PathSets *sets, uint8_t chpid)
{
    while (sets->parent[chpid] != chpid)
        chpid = sets->parent[chpid] = sets->parent[sets->parent[chpid]];
    return chpid;
}

static void sets_join(PathSets *sets, uint8_t chpid, const PathList *paths)
{
    for (unsigned i = 0; i < paths->count; i++) {
        uint8_t root = sets_root(sets, paths->chpids[i]);

        sets->parent[root] = sets_root(sets, chpid);
    }
}

bool path_list_has(const PathList *paths, uint8_t chpid)
{
    return memchr(paths->chpids, chpid, paths->count) != NULL;
}

PathListText path_list_text(const PathList *paths)
{
    PathListText list = { "" };
    size_t length = 0;

    for (unsigned slot = 0; slot < paths->count; slot++)
        length += (size_t)g_snprintf(list.text + length, sizeof(list.text) - length, "%s%02x",
                                     slot ? " " : "", paths->chpids[slot]);
    return list;
}

static void guest_free(void *data)
{
    PlanGuest *guest = data;

    g_ptr_array_unref(guest->subchannels);
    g_free(guest->name);
    g_free(guest);
}

static void group_free(void *data)
{
    VmGroup *group = data;

    g_ptr_array_unref(group->guests);
    g_free(group);
}

static void conflict_free(void *data)
{
    Conflict *conflict = data;

    g_ptr_array_unref(conflict->guests);
    g_free(conflict);
}

Plan *plan_new(const Method *method, uint16_t sysid)
{
    Plan *plan = g_new0(Plan, 1);

    plan->method = method;
    plan->sysid = sysid;
    plan->units = g_ptr_array_new_with_free_func(g_free);
    plan->guests = g_ptr_array_new_with_free_func(guest_free);
    plan->subchannels = g_ptr_array_new_with_free_func(g_free);
    plan->groups = g_ptr_array_new_with_free_func(group_free);
    plan->conflicts = g_ptr_array_new_with_free_func(conflict_free);
    return plan;
}

void plan_free(Plan *plan)
{
    g_ptr_array_unref(plan->conflicts);
    g_ptr_array_unref(plan->groups);
    g_ptr_array_unref(plan->subchannels);
    g_ptr_array_unref(plan->guests);
    g_ptr_array_unref(plan->units);
    g_free(plan);
}

PlanUnit *plan_add_unit(Plan *plan, bool plain, const uint8_t *chpids, size_t count)
{
    PlanUnit *unit = g_new(PlanUnit, 1);

    *unit = (PlanUnit){ .number = plan->units->len, .plain = plain };
    for (size_t i = 0; i < count; i++)
        unit->reached_by[chpids[i]] = true;
    g_ptr_array_add(plan->units, unit);
    return unit;
}

PgExtension plan_unit_extension(const Plan *plan, const PlanUnit *unit)
{
    return unit->plain ? PG_PLAIN : plan->method->extension;
}

PlanGuest *plan_add_guest(Plan *plan, const char *name, unsigned os_type, bool composes)
{
    PlanGuest *guest = g_new(PlanGuest, 1);

    *guest = (PlanGuest){ .name = g_strdup(name),
                          .os_type = os_type,
                          .composes = composes,
                          .subchannels = g_ptr_array_new() };
    g_ptr_array_add(plan->guests, guest);
    return guest;
}

PlanSubchannel *plan_add_subchannel(Plan *plan, PlanGuest *guest, const PlanUnit *unit,
                                    uint32_t device, const PathList *paths)
{
    PlanSubchannel *sub = g_new(PlanSubchannel, 1);

    *sub = (PlanSubchannel){ .guest = guest, .unit = unit, .device = device, .paths = *paths };
    if (guest->composes)
        sub->mode = guest->os_type == 1 ? PG_SINGLE_PATH : PG_MULTIPATH;
    g_ptr_array_add(plan->subchannels, sub);
    g_ptr_array_add(guest->subchannels, sub);
    return sub;
}

void plan_hold(PlanSubchannel *sub, const PlanSubchannel *as)
{
    sub->live = true;
    sub->held_id = as->id;
    sub->held_simulated = as->simulated;
}

int plan_compare_guests(const void *a, const void *b)
{
    return strcmp((*(PlanGuest *const *)a)->name, (*(PlanGuest *const *)b)->name);
}

static guint hash_device_group(const void *key)
{
    return ((const PlanSubchannel *)key)->device;
}

static gboolean same_device_group(const void *a, const void *b)
{
    const PlanSubchannel *one = a;
    const PlanSubchannel *other = b;

    return one->device == other->device && pg_id_equal(&one->id, &other->id);
}

GHashTable *plan_new_device_groups(void)
{
    return g_hash_table_new(hash_device_group, same_device_group);
}

/* Where there is a grouping switch, type 1 guests stay unmodified and out of the handshake. */
static bool counts(const Plan *plan, const PlanGuest *guest)
{
    if (guest->os_type == 1 && plan->method->extension == PG_GROUPING_SWITCH)
        return false;
    return guest->composes && guest->subchannels->len;
}

static uint8_t first_chpid(const PlanGuest *guest)
{
    return ((const PlanSubchannel *)guest->subchannels->pdata[0])->paths.chpids[0];
}

/* Marks the shared paths, and joins all paths of a guest, so that a set is a VM-group's paths. */
static void find_sharing(Plan *plan, PathSets *sets)
{
    const PlanGuest *user[PLAN_CHPIDS] = { 0 };

    for (guint i = 0; i < plan->subchannels->len; i++) {
        const PlanSubchannel *sub = plan->subchannels->pdata[i];

        if (!counts(plan, sub->guest))
            continue;
        sets_join(sets, first_chpid(sub->guest), &sub->paths);
        for (unsigned p = 0; p < sub->paths.count; p++) {
            uint8_t chpid = sub->paths.chpids[p];

            if (user[chpid] && user[chpid] != sub->guest)
                plan->shared[chpid] = true;
            user[chpid] = sub->guest;
        }
    }
}

static void form_groups(Plan *plan, PathSets *sets)
{
    g_autoptr(GPtrArray) guests = g_ptr_array_new();
    VmGroup *by_root[PLAN_CHPIDS] = { 0 };

    for (unsigned chpid = 0; chpid < PLAN_CHPIDS; chpid++) {
        VmGroup **group = &by_root[sets_root(sets, (uint8_t)chpid)];

        if (!plan->shared[chpid])
            continue;
        if (!*group) {
            *group = g_new0(VmGroup, 1);
            (*group)->guests = g_ptr_array_new();
        }
        (*group)->shared[chpid] = true;
    }

    g_ptr_array_extend(guests, plan->guests, NULL, NULL);
    g_ptr_array_sort(guests, plan_compare_guests);
    for (guint i = 0; i < guests->len; i++) {
        PlanGuest *guest = guests->pdata[i];
        VmGroup *group = counts(plan, guest) ? by_root[sets_root(sets, first_chpid(guest))] : NULL;

        guest->group = group;
        if (!group)
            continue;
        if (!group->guests->len) {
            group->identified = plan->method->prescribes;
            group->id = identifier_of_vm_group(guest->name, plan->sysid);
            g_ptr_array_add(plan->groups, group);
        }
        g_ptr_array_add(group->guests, guest);
    }
}

/*
 * A path has one identifier and so has a subchannel, so paths that occur together in any of the
 * guest's subchannels go together. One shared path among them gives them all the VM-group's.
 */
static void prescribe_identifiers(const Plan *plan, const PlanGuest *guest)
{
    PgId own = identifier_of_vm(guest->name, plan->sysid);
    bool holds_shared[PLAN_CHPIDS] = { 0 };
    PathSets sets;

    sets_init(&sets);
    for (guint i = 0; i < guest->subchannels->len; i++) {
        const PlanSubchannel *sub = guest->subchannels->pdata[i];

        sets_join(&sets, sub->paths.chpids[0], &sub->paths);
    }
    for (unsigned chpid = 0; chpid < PLAN_CHPIDS; chpid++)
        if (plan->shared[chpid])
            holds_shared[sets_root(&sets, (uint8_t)chpid)] = true;

    for (guint i = 0; i < guest->subchannels->len; i++) {
        PlanSubchannel *sub = guest->subchannels->pdata[i];

        sub->prescribed = sub->identified = true;
        sub->joined_set = sets_root(&sets, sub->paths.chpids[0]);
        sub->id = holds_shared[sub->joined_set] ? guest->group->id : own;
    }
}

void plan_solve(Plan *plan)
{
    PathSets sets;

    sets_init(&sets);
    find_sharing(plan, &sets);
    form_groups(plan, &sets);
    for (guint i = 0; plan->method->prescribes && i < plan->guests->len; i++)
        if (counts(plan, plan->guests->pdata[i]))
            prescribe_identifiers(plan, plan->guests->pdata[i]);
    inherit_identifiers(plan);
    plan->method->decide(plan);
    inherit_simulation(plan);
}

Plan *plan_vary(const Plan *plan, const Method *method, const PathList *paths)
{
    Plan *variant = plan_new(method, plan->sysid);

    for (guint i = 0; i < plan->units->len; i++)
        g_ptr_array_add(variant->units, g_memdup2(plan->units->pdata[i], sizeof(PlanUnit)));
    for (guint i = 0; i < plan->guests->len; i++) {
        const PlanGuest *model = plan->guests->pdata[i];
        PlanGuest *guest = plan_add_guest(variant, model->name, model->os_type, model->composes);

        for (guint s = 0; s < model->subchannels->len; s++) {
            const PlanSubchannel *sub = model->subchannels->pdata[s];

            plan_add_subchannel(variant, guest, variant->units->pdata[sub->unit->number],
                                sub->device, paths++);
        }
    }
    plan_solve(variant);
    return variant;
}
