/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/cli/system.h"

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

bool system_is_feasible(const System *system)
{
    g_autoptr(Problems) problems = problems_new();

    if (!system->plan->conflicts->len)
        return true;
    config_explain_conflicts(system->config, system->plan, system->remedies, problems);
    problems_tell(problems, &cli_operator);
    return false;
}
