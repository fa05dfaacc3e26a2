/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "handshake/method.h"

#include <string.h>

#include "handshake/conflict.h"
#include "handshake/identifier.h"
#include "handshake/plan.h"

/* The first guest on a path wins. That is this method's outcome, and no conflict. */
static void decide_none(Plan *plan G_GNUC_UNUSED)
{
}

static void decide_simulate(Plan *plan)
{
    PgId host = identifier_of_host(plan->sysid);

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

const Method methods[] = {
    { "none", "guests use their own identifiers; the first on a path wins", false, decide_none },
    { "simulate", "the VMM simulates every I/O instruction", false, decide_simulate },
    { "S", "the handshake hands out VM-group identifiers", true, conflict_find_all },
};

const size_t method_count = G_N_ELEMENTS(methods);

const Method *method_find(const char *name)
{
    for (size_t i = 0; i < method_count; i++)
        if (strcmp(methods[i].name, name) == 0)
            return &methods[i];
    return NULL;
}

char *method_list_names(void)
{
    GString *names = g_string_new(NULL);

    for (size_t i = 0; i < method_count; i++)
        g_string_append_printf(names, "%s%s", i ? ", " : "", methods[i].name);
    return g_string_free(names, FALSE);
}
