/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/cli/system.h"

#include "vmm/cli/report.h"

bool system_load(System *system, const Usage *usage, const GOptionEntry *options, char **arguments,
                 bool to_run)
{
    g_autofree char *machine_file = NULL;
    g_autofree char *method = NULL;
    g_autofree char *names = method_list_names(", ");
    g_autofree char *method_help = g_strconcat("How guests share paths: ", names, NULL);
    const GOptionEntry common[] = {
        { "machine", 0, 0, G_OPTION_ARG_FILENAME, &machine_file,
          "Machine XML; without it, one control unit on paths 40 to 43", "FILE" },
        { "method", 0, 0, G_OPTION_ARG_STRING, &method, method_help, "METHOD" },
        { 0 },
    };
    g_auto(GStrv) domain_files = cli_parse(usage, options, common, arguments);
    g_autoptr(Problems) problems = problems_new();

    if (!domain_files)
        return false;
    system->config =
        config_load(&(SystemRequest){ machine_file, method, domain_files, to_run }, problems);
    problems_tell(problems, &cli_operator);
    if (!system->config)
        return false;
    system->plan = config_plan(system->config);
    system->remedies = remedies_find(system->plan);
    return true;
}

void system_clear(System *system)
{
    g_clear_pointer(&system->remedies, remedies_free);
    g_clear_pointer(&system->plan, plan_free);
    g_clear_pointer(&system->config, config_free);
}

static const DomainConfig *domain_of(const System *system, const PlanGuest *guest)
{
    guint index = 0;

    g_ptr_array_find(system->plan->guests, guest, &index);
    return system->config->domains->pdata[index];
}

static void explain_conflict(const System *system, const Conflict *conflict)
{
    const GPtrArray *units = system->config->machine->units;
    const UnitConfig *unit = conflict->unit ? units->pdata[conflict->unit->number] : NULL;
    g_autoptr(GString) guests = g_string_new(NULL);

    for (guint i = 0; i < conflict->guests->len; i++) {
        const PlanGuest *guest = conflict->guests->pdata[i];

        g_string_append_printf(guests, "%s%s (type %u, %s)", i ? ", " : "", guest->name,
                               guest->os_type, domain_of(system, guest)->origin.file);
    }
    cli_say("under method %s, %s cannot share path %02x%s%s: %s", system->plan->method->name,
            guests->str, conflict->chpid, unit ? " to " : "", unit ? unit->name : "",
            conflict->reason);
}

static void offer_method(const MethodRemedy *remedy)
{
    unsigned cost = remedy->simulated + remedy->ungrouped;

    if (cost)
        cli_say("remedy: --method %s, with %u device%s %s", remedy->method->name, cost,
                cost == 1 ? "" : "s", remedy->simulated ? "simulated" : "ungrouped");
    else
        cli_say("remedy: --method %s, with every device direct and grouped", remedy->method->name);
}

static void offer_paths(const System *system)
{
    if (!system->remedies->paths) {
        cli_say("remedy: add paths to the control unit's chpids, and dedicate them; no split of "
                "the present ones was found");
        return;
    }
    cli_say("remedy: keep method %s and dedicate paths, with these in <cv:guest>:",
            system->plan->method->name);
    for (guint i = 0; i < system->plan->subchannels->len; i++) {
        const PathList *paths = remedies_new_paths(system->remedies, system->plan, i);
        const DiskConfig *disk = paths ? report_disk(system->config, i) : NULL;
        char ssid[sizeof(" ssid='255'")] = "";

        if (!disk)
            continue;
        if (disk->ccw.ssid)
            g_snprintf(ssid, sizeof(ssid), " ssid='%u'", disk->ccw.ssid);
        cli_say("  %s: <cv:device devno='0x%04x'%s chpids='%s'/>", disk->origin.file,
                disk->ccw.devno, ssid, report_paths(paths).text);
    }
}

bool system_is_feasible(const System *system)
{
    const GPtrArray *conflicts = system->plan->conflicts;
    const GArray *others = system->remedies->methods;

    if (!conflicts->len)
        return true;
    for (guint i = 0; i < conflicts->len; i++)
        explain_conflict(system, conflicts->pdata[i]);
    for (guint i = 0; i < others->len; i++)
        offer_method(&g_array_index(others, MethodRemedy, i));
    offer_paths(system);
    return false;
}
