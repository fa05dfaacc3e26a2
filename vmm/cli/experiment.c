/* SPDX-License-Identifier: GPL-2.0-or-later */
/* chanvisor experiment */
#include "vmm/experiment/experiment.h"

#include <errno.h>
#include <math.h>

#include "vmm/cli/cli.h"
#include "vmm/cli/json.h"
#include "vmm/cli/progress.h"
#include "vmm/cli/table.h"

static void add_value(JsonBuilder *json, const Cell *cell)
{
    if (cell->kind == CELL_EMPTY)
        json_builder_add_null_value(json);
    else if (cell->kind == CELL_TEXT)
        json_builder_add_string_value(json, cell->text);
    else if (cell->kind == CELL_YES_NO)
        json_builder_add_boolean_value(json, cell->number > 0);
    else if (cell->number == floor(cell->number))
        json_builder_add_int_value(json, (gint64)cell->number);
    else
        json_builder_add_double_value(json, cell->number);
}

static void put_setting(JsonBuilder *json, const Setting *setting)
{
    bool is_list = setting->values->len > 1;

    json_builder_set_member_name(json, setting->name);
    if (is_list)
        json_builder_begin_array(json);
    for (guint i = 0; i < setting->values->len; i++)
        add_value(json, &g_array_index(setting->values, Cell, i));
    if (is_list)
        json_builder_end_array(json);
}

static char *results_json(const Results *results)
{
    g_autoptr(JsonBuilder) json = json_begin();

    json_put_string(json, "experiment", results->name);
    json_put_string(json, "title", results->title);
    json_open_object(json, "parameters");
    for (guint i = 0; i < results->settings->len; i++)
        put_setting(json, &g_array_index(results->settings, Setting, i));
    json_builder_end_object(json);
    json_open_array(json, "rows");
    for (unsigned row = 0; row < results_rows(results); row++) {
        json_builder_begin_object(json);
        for (guint column = 0; column < results->columns->len; column++)
            add_value(json_builder_set_member_name(json, results_column(results, column)->name),
                      results_cell(results, row, column));
        json_builder_end_object(json);
    }
    json_builder_end_array(json);
    return json_end(json);
}

static void print_table(const Results *results)
{
    g_autoptr(GString) headings = g_string_new(NULL);
    g_autoptr(Table) table = NULL;

    for (guint column = 0; column < results->columns->len; column++) {
        CellKind kind = results_cell(results, 0, column)->kind;

        g_string_append_printf(headings, "%s%s%s", column ? "|" : "",
                               kind == CELL_NUMBER || kind == CELL_EMPTY ? ">" : "",
                               results_column(results, column)->heading);
    }
    table = table_new(headings->str);
    for (guint i = 0; i < results->cells->len; i++)
        table_add(table, "%s", results_cell(results, 0, i)->text);
    printf("%s\n\n", results->title);
    table_print(table, stdout);
}

static bool save(const char *folder, const Results *results, const char *suffix, const char *text,
                 GError **error)
{
    g_autofree char *path = g_strconcat(folder, "/", results->name, suffix, NULL);

    return g_file_set_contents(path, text, -1, error);
}

static bool save_all(const char *folder, const Results *results, const char *json, GError **error)
{
    g_auto(GStrv) charts = results_charts(results);
    g_autofree char *page = results_page(results, charts);
    g_autofree char *csv = results_csv(results);
    bool saved = save(folder, results, ".csv", csv, error) &&
                 save(folder, results, ".json", json, error) &&
                 save(folder, results, ".html", page, error);

    for (guint i = 0; saved && charts[i]; i++) {
        g_autofree char *suffix = g_strdup_printf("-%u.svg", i + 1);

        saved = save(folder, results, suffix, charts[i], error);
    }
    if (saved)
        cli_say("the report is %s/%s.html", folder, results->name);
    return saved;
}

static int run_and_show(const Experiment *experiment, uint32_t seed, const char *folder,
                        bool as_json)
{
    ProgressBar bar = progress_begin(experiment->name);
    g_autoptr(GError) error = NULL;
    g_autoptr(Results) results = experiment_run(experiment, seed, progress_update, &bar, &error);
    g_autofree char *json = results ? results_json(results) : NULL;

    progress_erase(&bar);
    if (results && as_json)
        fputs(json, stdout);
    else if (results)
        print_table(results);
    fflush(stdout);
    if (results && (!folder || save_all(folder, results, json, &error)))
        return EXIT_OK;
    cli_say("%s", error->message);
    return EXIT_FAILED;
}

int cli_experiment(char **arguments)
{
    g_autofree char *names = experiment_list_names();
    g_autofree char *description = g_strconcat("Runs your own sweep, or one of: ", names, NULL);
    const Usage usage = {
        "experiment", "NAME|FILE", description, "reconnection --out results", 1, 1
    };
    g_autofree char *seed_text = NULL;
    g_autofree char *folder = NULL;
    gboolean json = FALSE;
    const GOptionEntry options[] = {
        { "seed", 0, 0, G_OPTION_ARG_STRING, &seed_text, "The same seed gives the same result (1)",
          "N" },
        { "out", 0, 0, G_OPTION_ARG_FILENAME, &folder,
          "Write CSV, JSON, charts and an HTML report there", "DIR" },
        { "json", 0, 0, G_OPTION_ARG_NONE, &json, "Print JSON for the table", NULL },
        { 0 },
    };
    g_auto(GStrv) operands = cli_parse(&usage, options, NULL, arguments);
    g_autoptr(Problems) problems = problems_new();
    g_autoptr(Experiment) experiment = operands ? experiment_open(operands[0], problems) : NULL;
    guint64 seed = 1;

    problems_tell(problems, &cli_operator);
    if (!experiment)
        return EXIT_REFUSED;
    if (seed_text && !g_ascii_string_to_unsigned(seed_text, 10, 0, G_MAXUINT32, &seed, NULL))
        return cli_refuse("--seed needs a whole number from 0 to %u, not '%s'", G_MAXUINT32,
                          seed_text);
    if (folder && g_mkdir_with_parents(folder, 0777) < 0)
        return cli_refuse("cannot make the folder %s: %s", folder, g_strerror(errno));
    return run_and_show(experiment, (uint32_t)seed, folder, json);
}
