/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Why a plan is not feasible, and what would make it so, in terms of the user's files. */
#include "vmm/config/config.h"

typedef struct {
    const SystemConfig *config;
    const Plan *plan;
    const Remedies *remedies;
    Problems *problems;
} Case;

static const DomainConfig *domain_of(const Case *system, const PlanGuest *guest)
{
    guint index = 0;

    g_ptr_array_find(system->plan->guests, guest, &index);
    return system->config->domains->pdata[index];
}

static void explain_conflict(const Case *system, const Conflict *conflict)
{
    const GPtrArray *units = system->config->machine->units;
    const UnitConfig *unit = conflict->unit ? units->pdata[conflict->unit->number] : NULL;
    g_autoptr(GString) guests = g_string_new(NULL);

    for (guint i = 0; i < conflict->guests->len; i++) {
        const PlanGuest *guest = conflict->guests->pdata[i];

        g_string_append_printf(guests, "%s%s (type %u, %s)", i ? ", " : "", guest->name,
                               guest->os_type, domain_of(system, guest)->origin.file);
    }
    problem(system->problems, (Origin){ 0 }, "under method %s, %s cannot share path %02x%s%s: %s",
            system->plan->method->name, guests->str, conflict->chpid, unit ? " to " : "",
            unit ? unit->name : "", conflict->reason);
}

static void offer_method(const Case *system, const MethodRemedy *remedy)
{
    unsigned cost = remedy->simulated + remedy->ungrouped;

    if (cost)
        problem(system->problems, (Origin){ 0 }, "remedy: --method %s, with %u device%s %s",
                remedy->method->name, cost, cost == 1 ? "" : "s",
                remedy->simulated ? "simulated" : "ungrouped");
    else
        problem(system->problems, (Origin){ 0 },
                "remedy: --method %s, with every device direct and grouped", remedy->method->name);
}

static void offer_paths(const Case *system)
{
    if (!system->remedies->paths) {
        problem(system->problems, (Origin){ 0 },
                "remedy: add paths to the control unit's chpids, and dedicate them; no split of "
                "the present ones was found");
        return;
    }
    problem(system->problems, (Origin){ 0 },
            "remedy: keep method %s and dedicate paths, with these in <cv:guest>:",
            system->plan->method->name);
    for (guint i = 0; i < system->plan->subchannels->len; i++) {
        const PathList *paths = remedies_new_paths(system->remedies, system->plan, i);
        const DiskConfig *disk = paths ? config_planned_disk(system->config, i) : NULL;
        char ssid[sizeof(" ssid='255'")] = "";

        if (!disk)
            continue;
        if (disk->ccw.ssid)
            g_snprintf(ssid, sizeof(ssid), " ssid='%u'", disk->ccw.ssid);
        problem(system->problems, (Origin){ 0 }, "  %s: <cv:device devno='0x%04x'%s chpids='%s'/>",
                disk->origin.file, disk->ccw.devno, ssid, path_list_text(paths).text);
    }
}

void config_explain_conflicts(const SystemConfig *config, const Plan *plan,
                              const Remedies *remedies, Problems *problems)
{
    const Case system = { config, plan, remedies, problems };

    for (guint i = 0; i < plan->conflicts->len; i++)
        explain_conflict(&system, plan->conflicts->pdata[i]);
    for (guint i = 0; i < remedies->methods->len; i++)
        offer_method(&system, &g_array_index(remedies->methods, MethodRemedy, i));
    offer_paths(&system);
}
