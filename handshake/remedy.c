/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "handshake/remedy.h"

#include <string.h>

/* Bounds the search for paths, in subchannels planned or copied: well under a second. */
#define SEARCH_EFFORT 2000000
#define PLAN_EFFORT   200 /* what a plan takes besides its subchannels */

/* A choice of paths for all subchannels. */
typedef struct {
    unsigned changes;
    unsigned unevenness; /* among equals, prefer to split the paths evenly */
    PathList paths[];
} Layout;

/* Those who keep a path that is in conflict: one guest, or all of a type. */
typedef struct {
    const PlanGuest *guest;
    unsigned os_type;
} Keepers;

static size_t layout_size(const Plan *plan)
{
    return sizeof(Layout) + plan->subchannels->len * sizeof(PathList);
}

static Layout *layout_of(const Plan *plan)
{
    Layout *layout = g_malloc0(layout_size(plan));

    for (guint i = 0; i < plan->subchannels->len; i++)
        layout->paths[i] = ((const PlanSubchannel *)plan->subchannels->pdata[i])->paths;
    return layout;
}

/* A layout as planned, which still has a conflict. */
typedef struct {
    const Plan *plan;
    unsigned changes;
    const PlanGuest *user[PLAN_CHPIDS]; /* one of those that group the path */
    bool several[PLAN_CHPIDS];
} Trial;

static void find_users(Trial *trial)
{
    for (guint i = 0; i < trial->plan->subchannels->len; i++) {
        const PlanSubchannel *sub = trial->plan->subchannels->pdata[i];

        for (unsigned p = 0; p < sub->paths.count && sub->mode != PG_UNGROUPED; p++) {
            uint8_t chpid = sub->paths.chpids[p];

            trial->several[chpid] |= trial->user[chpid] && trial->user[chpid] != sub->guest;
            trial->user[chpid] = sub->guest;
        }
    }
}

static bool is_spare_for(const Trial *trial, const PlanSubchannel *sub, unsigned chpid)
{
    return sub->unit->reached_by[chpid] && !trial->several[chpid] &&
           (!trial->user[chpid] || trial->user[chpid] == sub->guest);
}

/*
 * A subchannel that loses its last path moves to one that no other guest groups. Guests that use
 * their own identifiers each need their own.
 */
static bool give_up_path(Trial *trial, const PlanSubchannel *sub, uint8_t chpid, PathList *paths)
{
    paths->count = 0;
    for (unsigned p = 0; p < sub->paths.count; p++)
        if (sub->paths.chpids[p] != chpid)
            paths->chpids[paths->count++] = sub->paths.chpids[p];
    for (unsigned spare = 0; !paths->count && spare < PLAN_CHPIDS; spare++) {
        if (!is_spare_for(trial, sub, spare))
            continue;
        paths->chpids[paths->count++] = (uint8_t)spare;
        if (!trial->plan->method->prescribes)
            trial->user[spare] = sub->guest;
    }
    return paths->count > 0;
}

static bool must_yield(const PlanSubchannel *sub, const Conflict *conflict, Keepers keepers)
{
    return sub->guest != keepers.guest && sub->guest->os_type != keepers.os_type &&
           sub->mode != PG_UNGROUPED && (!conflict->unit || sub->unit == conflict->unit) &&
           path_list_has(&sub->paths, conflict->chpid);
}

/* Adds the layout in which only `keepers` have the path of the first conflict, if there is one. */
static void add_choice(GPtrArray *choices, const Trial *trial, Keepers keepers)
{
    Trial changed = *trial;
    const Plan *plan = trial->plan;
    const Conflict *conflict = plan->conflicts->pdata[0];
    g_autofree Layout *layout = layout_of(plan);

    layout->changes = trial->changes;
    for (guint i = 0; i < plan->subchannels->len; i++) {
        const PlanSubchannel *sub = plan->subchannels->pdata[i];
        PathList *paths = &layout->paths[i];

        if (must_yield(sub, conflict, keepers)) {
            if (!give_up_path(&changed, sub, conflict->chpid, paths))
                return;
            layout->changes++;
        }
        layout->unevenness += (unsigned)paths->count * paths->count;
    }
    if (layout->changes > trial->changes)
        g_ptr_array_add(choices, g_steal_pointer(&layout));
}

static int compare_worst_first(const void *a, const void *b)
{
    const Layout *one = *(Layout *const *)a;
    const Layout *other = *(Layout *const *)b;

    if (one->changes != other->changes)
        return (int)other->changes - (int)one->changes;
    return (int)other->unevenness - (int)one->unevenness;
}

/* Pushes the ways out of the first conflict, the best on top. Returns how many it tried. */
static guint push_choices(GPtrArray *stack, const Plan *plan, unsigned changes)
{
    const GPtrArray *rivals = ((const Conflict *)plan->conflicts->pdata[0])->guests;
    GPtrArray *choices = g_ptr_array_new();
    Trial trial = { .plan = plan, .changes = changes };
    unsigned of_type[3] = { 0 };

    find_users(&trial);
    for (guint i = rivals->len; i-- > 0;) {
        const PlanGuest *rival = rivals->pdata[i];

        add_choice(choices, &trial, (Keepers){ .guest = rival });
        if (++of_type[rival->os_type] == 2)
            add_choice(choices, &trial, (Keepers){ .os_type = rival->os_type });
    }
    g_ptr_array_sort(choices, compare_worst_first);
    g_ptr_array_extend_and_steal(stack, choices);
    return rivals->len;
}

/* Depth first, dropping whatever already changes as much as the best layout so far. */
static PathList *find_paths(const Plan *plan)
{
    g_autoptr(GPtrArray) stack = g_ptr_array_new_with_free_func(g_free);
    g_autofree Layout *best = NULL;
    size_t size = plan->subchannels->len;

    g_ptr_array_add(stack, layout_of(plan));
    for (size_t effort = 0; stack->len && effort < SEARCH_EFFORT;) {
        g_autofree Layout *layout = g_ptr_array_steal_index(stack, stack->len - 1);
        g_autoptr(Plan) trial = NULL;

        if (best && layout->changes >= best->changes)
            continue;
        trial = plan_vary(plan, plan->method, layout->paths);
        effort += PLAN_EFFORT + size;
        if (trial->conflicts->len) {
            effort += size * push_choices(stack, trial, layout->changes);
        } else {
            g_free(best);
            best = g_steal_pointer(&layout);
        }
    }
    return best ? g_memdup2(best->paths, size * sizeof(PathList)) : NULL;
}

/* A method that merely lets the control unit reject the losers is no remedy. */
static void try_method(GArray *found, const Plan *plan, const Method *method)
{
    g_autofree Layout *layout = layout_of(plan);
    g_autoptr(Plan) trial = plan_vary(plan, method, layout->paths);
    MethodRemedy remedy = { .method = method };
    bool works = trial->conflicts->len == 0;

    for (guint i = 0; i < trial->subchannels->len; i++) {
        const PlanSubchannel *sub = trial->subchannels->pdata[i];

        works &= !sub->rejected;
        remedy.simulated += sub->simulated;
        remedy.ungrouped += sub->guest->composes && sub->mode == PG_UNGROUPED;
    }
    if (works)
        g_array_append_val(found, remedy);
}

static int compare_costs(const void *a, const void *b)
{
    const MethodRemedy *one = a;
    const MethodRemedy *other = b;

    return (int)(one->simulated + one->ungrouped) - (int)(other->simulated + other->ungrouped);
}

Remedies *remedies_find(const Plan *plan)
{
    Remedies *remedies = g_new0(Remedies, 1);

    remedies->methods = g_array_new(FALSE, FALSE, sizeof(MethodRemedy));
    if (!plan->conflicts->len)
        return remedies;
    for (size_t i = 0; i < method_count; i++)
        try_method(remedies->methods, plan, &methods[i]);
    g_array_sort(remedies->methods, compare_costs);
    remedies->paths = find_paths(plan);
    return remedies;
}

void remedies_free(Remedies *remedies)
{
    g_array_unref(remedies->methods);
    g_free(remedies->paths);
    g_free(remedies);
}

const PathList *remedies_new_paths(const Remedies *remedies, const Plan *plan, guint index)
{
    const PathList *old = &((const PlanSubchannel *)plan->subchannels->pdata[index])->paths;
    const PathList *paths = remedies->paths ? &remedies->paths[index] : old;

    return paths->count == old->count && memcmp(paths->chpids, old->chpids, old->count) == 0
               ? NULL
               : paths;
}
