/* SPDX-License-Identifier: GPL-2.0-or-later */
/* chanvisor plan */
#include "vmm/cli/report.h"
#include "vmm/cli/system.h"
#include "vmm/files.h"

static const Usage usage = {
    "plan",
    "DOMAIN.xml…",
    "Shows the VM-groups, their identifiers and which devices are direct. Starts nothing.",
    "--machine demo/machine.xml --svg plan.svg demo/vm*.xml",
    1,
    G_MAXUINT,
};

static bool write_picture(const Report *report, const char *path)
{
    g_autofree char *svg = report_draw_svg(report);
    g_autoptr(GError) error = NULL;
    FILE *file = files_open_output(path, false, &error);
    bool written = file && fputs(svg, file) >= 0;

    if (file && (fclose(file) != 0 || !written))
        written = error_set_errno(&error, "cannot write to %s", path);
    if (!written)
        cli_say("--svg: %s", error->message);
    return written;
}

int cli_plan(char **arguments)
{
    g_autofree char *svg_path = NULL;
    gboolean json = FALSE;
    const GOptionEntry options[] = {
        { "svg", 0, 0, G_OPTION_ARG_FILENAME, &svg_path,
          "Draw the plan, even one that is infeasible", "FILE" },
        { "json", 0, 0, G_OPTION_ARG_NONE, &json, "Print JSON for the table", NULL },
        { 0 },
    };
    g_auto(System) system = { 0 };
    g_autoptr(Report) report = NULL;
    bool feasible;

    if (!system_load(&system, &usage, options, arguments, false))
        return EXIT_REFUSED;
    report = report_new(system.config, system.plan);
    if (svg_path && !write_picture(report, svg_path))
        return EXIT_REFUSED;
    feasible = system_is_feasible(&system);
    if (json)
        report_print_json(report, system.remedies);
    else if (feasible)
        report_print_plan(report, stdout);
    return feasible ? EXIT_OK : EXIT_REFUSED;
}
