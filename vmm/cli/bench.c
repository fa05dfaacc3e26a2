/* SPDX-License-Identifier: GPL-2.0-or-later */
/* chanvisor bench */
#include "iosub/thread.h"
#include "vmm/bench/series.h"
#include "vmm/cli/cli.h"
#include "vmm/cli/confinement.h"
#include "vmm/cli/json.h"
#include "vmm/cli/progress.h"
#include "vmm/cli/table.h"

#define DEFAULT_RUNS  5
#define MAX_RUNS      1000
#define MAX_SECONDS   600
#define BRIEF_SECONDS 0.05

static const Usage usage = {
    "bench",
    "[NAME…]",
    "Measures chanvisor beside the peers that are installed. An unknown NAME lists the known ones.",
    "ccw-4k-16 ccw-4k-1",
    0,
    G_MAXUINT,
};

static double value_at(const Readings *readings, guint index)
{
    return g_array_index(readings->values, double, index);
}

static void add_number(Table *table, double value)
{
    table_add(table, "%.*f", value < 100 ? 2 : 0, value);
}

static void print_readings(const Series *series)
{
    g_autoptr(Table) table = table_new("FIGURE|>MEDIAN|>LOWEST|>HIGHEST|UNIT");

    for (guint i = 0; i < series->readings->len; i++) {
        const Readings *readings = series->readings->pdata[i];

        if (readings->missing)
            continue;
        table_add(table, "%s", readings->figure->name);
        add_number(table, readings_median(readings));
        add_number(table, value_at(readings, 0));
        add_number(table, value_at(readings, readings->values->len - 1));
        table_add(table, "%s", readings->figure->unit);
    }
    table_print(table, stdout);
}

typedef void GoalPrinter(void *out, const Benchmark *benchmark, const Goal *goal, double outcome);

static void print_goals(const Series *series, GoalPrinter *print, void *out)
{
    for (guint i = 0; i < series->benchmarks->len; i++) {
        const Benchmark *benchmark = series->benchmarks->pdata[i];
        double outcome;

        for (unsigned g = 0; g < GOALS_A_BENCHMARK && benchmark->goals[g].ours; g++)
            if (series_outcome(series, &benchmark->goals[g], &outcome))
                print(out, benchmark, &benchmark->goals[g], outcome);
    }
}

static void add_goal_row(void *table, const Benchmark *benchmark, const Goal *goal, double outcome)
{
    table_add(table, "%s", benchmark->name);
    table_add(table, "%s%s%s", goal->ours->name, goal->base ? " / " : "",
              goal->base ? goal->base->name : "");
    add_number(table, outcome);
    table_add(table, "at %s %.7g", goal->is_ceiling ? "most" : "least", goal->bound);
    table_add(table, "%s", goal_is_met(goal, outcome) ? "met" : "missed");
}

static void print_tables(const Series *series, unsigned runs)
{
    g_autoptr(Table) goals = table_new("BENCHMARK|OF|>RESULT|GOAL|VERDICT");

    print_readings(series);
    print_goals(series, add_goal_row, goals);
    putchar('\n');
    table_print(goals, stdout);
    printf("medians of %u run%s, on %u cores%s\n", runs, runs == 1 ? "" : "s",
           thread_usable_cores(), host_is_emulated() ? " of an emulated host" : "");
}

static void add_goal_object(void *json, const Benchmark *benchmark, const Goal *goal,
                            double outcome)
{
    json_builder_begin_object(json);
    json_put_string(json, "benchmark", benchmark->name);
    json_put_string(json, "name", goal->ours->name);
    json_put_string(json, "against", goal->base ? goal->base->name : NULL);
    json_put_double(json, "value", outcome);
    json_put_double(json, goal->is_ceiling ? "at_most" : "at_least", goal->bound);
    json_put_bool(json, "met", goal_is_met(goal, outcome));
    json_builder_end_object(json);
}

static void put_readings(JsonBuilder *json, const Series *series, const char *name, bool missing)
{
    json_open_array(json, name);
    for (guint i = 0; i < series->readings->len; i++) {
        const Readings *readings = series->readings->pdata[i];

        if ((readings->missing != NULL) != missing)
            continue;
        json_builder_begin_object(json);
        json_put_string(json, "name", readings->figure->name);
        if (missing) {
            json_put_string(json, "reason", readings->missing);
        } else {
            json_put_double(json, "value", readings_median(readings));
            json_put_string(json, "unit", readings->figure->unit);
            json_put_double(json, "lowest", value_at(readings, 0));
            json_put_double(json, "highest", value_at(readings, readings->values->len - 1));
        }
        json_builder_end_object(json);
    }
    json_builder_end_array(json);
}

static void print_json(const Series *series, unsigned runs)
{
    g_autoptr(JsonBuilder) json = json_begin();

    json_put_count(json, "runs", runs);
    json_put_count(json, "cores", thread_usable_cores());
    json_put_bool(json, "emulated_host", host_is_emulated());
    put_readings(json, series, "results", false);
    put_readings(json, series, "left_out", true);
    json_open_array(json, "goals");
    print_goals(series, add_goal_object, json);
    json_builder_end_array(json);
    json_print(json);
}

static int run_and_show(Series *series, const Sample *sample, unsigned runs, bool as_json)
{
    ProgressBar bar = progress_begin("bench");
    g_autoptr(GError) error = NULL;

    for (guint i = 0; i < series->readings->len; i++) {
        const Readings *readings = series->readings->pdata[i];

        if (readings->missing)
            cli_say("%s is left out: %s", readings->figure->name, readings->missing);
    }
    series_run(series, sample, runs, progress_update, &bar, &error);
    progress_erase(&bar);
    if (error) {
        cli_say("%s", cli_was_interrupted() ? "interrupted" : error->message);
        return EXIT_FAILED;
    }
    (as_json ? print_json : print_tables)(series, runs);
    return EXIT_OK;
}

int cli_bench(char **arguments)
{
    int runs = DEFAULT_RUNS;
    double seconds = 1;
    g_autofree char *folder = NULL;
    gboolean brief = FALSE;
    gboolean json = FALSE;
    const GOptionEntry options[] = {
        { "runs", 0, 0, G_OPTION_ARG_INT, &runs, "Measure each figure this often (5)", "N" },
        { "seconds", 0, 0, G_OPTION_ARG_DOUBLE, &seconds, "For this long each time (1)", "S" },
        { "dir", 0, 0, G_OPTION_ARG_FILENAME, &folder,
          "Put the files there, and so measure its disk (the temporary folder)", "DIR" },
        { "brief", 0, 0, G_OPTION_ARG_NONE, &brief,
          "One short, small run that checks the data; its figures mean nothing", NULL },
        { "json", 0, 0, G_OPTION_ARG_NONE, &json, "Print JSON for the tables", NULL },
        { 0 },
    };
    g_auto(GStrv) names = cli_parse(&usage, options, NULL, arguments);
    g_autoptr(GError) error = NULL;
    g_autoptr(Series) series = names ? series_new(names, &error) : NULL;
    g_autofree char *where = g_canonicalize_filename(folder ? folder : g_get_tmp_dir(), NULL);

    if (!series)
        return error ? cli_refuse("%s", error->message) : EXIT_REFUSED;
    if (runs < 1 || runs > MAX_RUNS)
        return cli_refuse("--runs needs a number from 1 to %d", MAX_RUNS);
    if (!(seconds >= BRIEF_SECONDS && seconds <= MAX_SECONDS))
        return cli_refuse("--seconds needs a number from %g to %d", BRIEF_SECONDS, MAX_SECONDS);
    if (!g_file_test(where, G_FILE_TEST_IS_DIR))
        return cli_refuse("there is no folder %s; name another with --dir", where);
    if (!cli_confine(CONFINE_THREADS, &error))
        return cli_refuse("%s; bench measures confined threads, so see 'chanvisor doctor'",
                          error->message);
    return run_and_show(series, &(Sample){ brief ? BRIEF_SECONDS : seconds, brief, where },
                        brief ? 1 : (unsigned)runs, json);
}
