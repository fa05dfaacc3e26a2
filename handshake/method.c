/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "handshake/method.h"

#include <string.h>

#include "handshake/conflict.h"
#include "handshake/identifier.h"
#include "handshake/plan.h"

/* Says whether the subchannel's guest is the first on each of its paths to that control unit. */
static bool claim_paths(const PlanSubchannel *sub, const PlanGuest *first[PLAN_CHPIDS])
{
    bool wins = true;

    for (unsigned p = 0; p < sub->paths.count; p++) {
        uint8_t chpid = sub->paths.chpids[p];

        if (!first[chpid])
            first[chpid] = sub->guest;
        wins &= first[chpid] == sub->guest;
    }
    return wins;
}

/* That the first guest on a path wins is this method's outcome, and no conflict. */
static void decide_none(Plan *plan)
{
    g_autofree const PlanGuest **first =
        g_new0(const PlanGuest *, (size_t)plan->units->len *PLAN_CHPIDS);

    for (guint i = 0; i < plan->subchannels->len; i++) {
        PlanSubchannel *sub = plan->subchannels->pdata[i];

        sub->rejected = sub->guest->composes &&
                        !claim_paths(sub, first + (size_t)sub->unit->number * PLAN_CHPIDS);
        if (sub->rejected)
            sub->mode = PG_UNGROUPED;
    }
}

static void decide_simulate(Plan *plan)
{
    PgId host = identifier_of_host(plan->sysid);

    plan->adapters_simulated = true;
    for (guint i = 0; i < plan->subchannels->len; i++) {
        PlanSubchannel *sub = plan->subchannels->pdata[i];

        sub->simulated = true;
        sub->identified = sub->guest->composes;
        sub->id = host;
    }
    for (guint i = 0; i < plan->groups->len; i++) {
        VmGroup *group = plan->groups->pdata[i];

        group->identified = true;
        group->id = host;
    }
}

/* One group in one device has one mode, so the VMM composes those that both types would join. */
static void decide_sh1(Plan *plan)
{
    g_autoptr(GHashTable) single = plan_new_device_groups();
    g_autoptr(GHashTable) multipath = plan_new_device_groups();

    for (guint i = 0; i < plan->subchannels->len; i++) {
        PlanSubchannel *sub = plan->subchannels->pdata[i];

        if (sub->prescribed)
            g_hash_table_add(sub->mode == PG_MULTIPATH ? multipath : single, sub);
    }
    for (guint i = 0; i < plan->subchannels->len; i++) {
        PlanSubchannel *sub = plan->subchannels->pdata[i];

        sub->simulated = sub->prescribed && g_hash_table_contains(single, sub) &&
                         g_hash_table_contains(multipath, sub);
    }
    conflict_find_on_plain_units(plan);
}

/* A plain unit has no switch, so there a type 1 guest groups under its own identifier. */
static void decide_sh2(Plan *plan)
{
    for (guint i = 0; i < plan->subchannels->len; i++) {
        PlanSubchannel *sub = plan->subchannels->pdata[i];

        sub->switched_off = sub->guest->os_type == 1 && !sub->unit->plain;
        if (sub->switched_off)
            sub->mode = PG_UNGROUPED;
    }
    conflict_find_on_plain_units(plan);
}

/* clang-format off */
const Method methods[] = {
    { "none", "guests use their own identifiers; the first on a path wins",
        false, PG_PLAIN, decide_none },
    { "simulate", "the VMM simulates every I/O instruction",
        false, PG_PLAIN, decide_simulate },
    { "S", "the handshake hands out VM-group identifiers",
        true, PG_PLAIN, conflict_find_mixed_types },
    { "SH1", "the handshake, and a path mode for each device",
        true, PG_DEVICE_MODES, decide_sh1 },
    { "SH2", "the handshake, and no grouping for type 1 guests",
        true, PG_GROUPING_SWITCH, decide_sh2 },
    { "H", "the control unit keeps each guest's groups apart",
        false, PG_VM_TABLE, conflict_find_on_plain_units },
};
/* clang-format on */

const size_t method_count = G_N_ELEMENTS(methods);

const Method *method_find(const char *name)
{
    for (size_t i = 0; i < method_count; i++)
        if (strcmp(methods[i].name, name) == 0)
            return &methods[i];
    return NULL;
}

char *method_list_names(const char *separator)
{
    GString *names = g_string_new(NULL);

    for (size_t i = 0; i < method_count; i++)
        g_string_append_printf(names, "%s%s", i ? separator : "", methods[i].name);
    return g_string_free(names, FALSE);
}
