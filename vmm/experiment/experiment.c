/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/experiment/experiment.h"

#include <string.h>

#include "vmm/experiment/trials.h"
#include "vmm/files.h"

#define METHODS_EXPERIMENT "methods"
#define FILE_SIZE_LIMIT    (64U << 10)

typedef struct {
    Column column;
    size_t offset; /* in a Trial */
    int decimals;
    bool is_interval; /* of the measure before it */
} Measure;

/* clang-format off */
static const Measure measures[] = {
    { { "measured_utilisation", "measured", "The mean share of time that a path was busy",
        "path utilisation" }, offsetof(Trial, utilisation), 3, false },
    { { "response_ms", "response ms", "Mean time from a request's arrival to its status",
        "mean response time (ms)" }, offsetof(Trial, response_ms.value), 2, false },
    { { "ci95_ms", "±", "Half the width of the 95% confidence interval, from 20 batches", NULL },
      offsetof(Trial, response_ms.ci95), 2, true },
    { { "p99_ms", "p99 ms", "The response time that 99% of the requests stay under",
        "99th percentile of response time (ms)" }, offsetof(Trial, p99_ms.value), 1, false },
    { { "p99_ci95_ms", "±", NULL, NULL }, offsetof(Trial, p99_ms.ci95), 1, true },
    { { "missed_revolutions_per_io", "missed", "Revolutions lost per I/O for want of a free path",
        "revolutions lost per I/O" }, offsetof(Trial, missed_revolutions), 4, false },
    { { "ios_per_second", "I/Os/s", "Completed by the measured guests", "I/Os a second" },
      offsetof(Trial, ios_a_second), 1, false },
    { { "heavy_ios_per_second", "heavy I/Os/s", "Completed by the heavy guest",
        "the heavy guest's I/Os a second" }, offsetof(Trial, heavy_ios_a_second), 1, false },
    { { "hit_ratio", "hits", "The share of requests whose track was in the cache", "hit ratio" },
      offsetof(Trial, hit_ratio), 3, false },
};
/* clang-format on */

static const Measure *const default_measure = &measures[1];

static char *measure_names(void)
{
    GString *names = g_string_new(NULL);

    for (size_t i = 0; i < G_N_ELEMENTS(measures); i++)
        if (!measures[i].is_interval)
            g_string_append_printf(names, "%s%s", names->len ? " " : "", measures[i].column.name);
    return g_string_free(names, FALSE);
}

char *experiment_list_names(void)
{
    g_autofree char *sweeps = files_list_shipped("experiments");

    return g_strconcat(sweeps, ", " METHODS_EXPERIMENT, NULL);
}

static GStrv read_lines(const char *name, Problems *problems)
{
    g_autoptr(GBytes) shipped = files_shipped("experiments", name);
    g_autofree char *known = experiment_list_names();
    g_autoptr(GError) error = NULL;
    GStrv lines;

    if (shipped)
        return files_split_lines(name, shipped, NULL);
    lines = files_read_lines(name, FILE_SIZE_LIMIT, &error);
    if (!lines && g_file_test(name, G_FILE_TEST_EXISTS))
        problem(problems, (Origin){ 0 }, "%s", error->message);
    else if (!lines)
        problem(problems, (Origin){ 0 }, "there is no experiment or file '%s'; use one of: %s",
                name, known);
    return lines;
}

/* The file's own name, without its extension. */
static char *name_of(const char *path)
{
    char *name = g_path_get_basename(path);
    char *dot = strrchr(name, '.');

    if (dot && dot > name)
        *dot = '\0';
    return name;
}

Experiment *experiment_open(const char *name, Problems *problems)
{
    bool is_sweep = strcmp(name, METHODS_EXPERIMENT) != 0;
    g_auto(GStrv) lines = is_sweep ? read_lines(name, problems) : NULL;
    g_autofree char *chartable = measure_names();
    Experiment experiment = { NULL, lines ? sweep_parse(name, lines, chartable, problems) : NULL };

    if (is_sweep && !experiment.sweep)
        return NULL;
    experiment.name = name_of(name);
    return g_memdup2(&experiment, sizeof(experiment));
}

void experiment_free(Experiment *experiment)
{
    g_clear_pointer(&experiment->sweep, sweep_free);
    g_free(experiment->name);
    g_free(experiment);
}

static Cell parameter_cell(ParameterId id, double value)
{
    g_autofree char *text = parameter_format(id, value);

    if (parameters[id].kind == PARAMETER_YES_NO)
        return cell_yes_no(value > 0);
    return parameters[id].kind == PARAMETER_CHOICE ? cell_text(text) : cell_number(value, -1);
}

static bool has_value_above_zero(const Sweep *sweep, ParameterId id)
{
    return sweep->values[id]->len > 1 || g_array_index(sweep->values[id], double, 0) > 0;
}

static void add_settings(Results *results, const Sweep *sweep, uint32_t seed)
{
    ParameterId unused = has_value_above_zero(sweep, P_RATE) ? P_UTILISATION : P_RATE;

    results_add_setting(results, "seed", cell_number(seed, 0));
    for (ParameterId id = 0; id < PARAMETER_COUNT; id++)
        for (guint i = 0; id != unused && i < sweep->values[id]->len; i++)
            results_add_setting(results, parameters[id].name,
                                parameter_cell(id, g_array_index(sweep->values[id], double, i)));
}

static const Measure *charted_measure(const Sweep *sweep)
{
    for (size_t i = 0; i < G_N_ELEMENTS(measures); i++)
        if (g_strcmp0(sweep->chart, measures[i].column.name) == 0)
            return &measures[i];
    return default_measure;
}

static bool is_shown(const Sweep *sweep, const Measure *measure)
{
    if (measure == charted_measure(sweep))
        return true;
    if (measure->offset == offsetof(Trial, hit_ratio))
        return has_value_above_zero(sweep, P_CACHE);
    return measure->offset != offsetof(Trial, heavy_ios_a_second) ||
           has_value_above_zero(sweep, P_HEAVY_DEVICES);
}

static void add_columns(Results *results, const Sweep *sweep)
{
    results->swept = sweep->swept_count;
    for (unsigned i = 0; i < sweep->swept_count; i++) {
        const char *name = parameters[sweep->swept[i]].name;

        results_add_column(results, (Column){ .name = name, .heading = name });
    }
    for (const Measure *measure = measures; measure < measures + G_N_ELEMENTS(measures);
         measure++) {
        int column = is_shown(sweep, measure) ? results_add_column(results, measure->column) : -1;

        if (measure == charted_measure(sweep))
            results->charted = column;
        else if (measure->is_interval && measure - 1 == charted_measure(sweep))
            results->interval = column;
    }
    results_add_column(
        results,
        (Column){ "change_percent", "change %",
                  "The charted measure against the first line, or the first bar of its series",
                  NULL });
    results->saturated =
        results_add_column(results, (Column){ "saturated", "saturated",
                                              "A guest could not keep up: its queues grow, so its "
                                              "times depend on the length of the run",
                                              NULL });
}

/* A line is compared with the first line, and a bar with the first bar of its series. */
static unsigned reference_row(const Sweep *sweep, unsigned row)
{
    unsigned count = sweep->swept_count;
    unsigned points = count ? sweep->values[sweep->swept[count - 1]]->len : 1;

    if (count < 2 || parameters[sweep->swept[count - 1]].choices)
        return row - row % points;
    return row - row / points % sweep->values[sweep->swept[count - 2]]->len * points;
}

static Cell change_cell(const Results *results, const Sweep *sweep, unsigned row, bool saturated)
{
    unsigned base = reference_row(sweep, row);
    double reference = results_cell(results, base, (unsigned)results->charted)->number;

    if (base == row || saturated || reference <= 0 ||
        results_cell(results, base, (unsigned)results->saturated)->number > 0)
        return cell_empty();
    return cell_number(
        100 * (results_cell(results, row, (unsigned)results->charted)->number / reference - 1), 1);
}

static void add_row(Results *results, const Sweep *sweep, const Scenario *scenario,
                    const Trial *trial)
{
    unsigned row = results_rows(results);

    for (unsigned i = 0; i < sweep->swept_count; i++)
        results_add_cell(results,
                         parameter_cell(sweep->swept[i], scenario->values[sweep->swept[i]]));
    for (const Measure *measure = measures; measure < measures + G_N_ELEMENTS(measures); measure++)
        if (is_shown(sweep, measure))
            results_add_cell(results,
                             cell_number(G_STRUCT_MEMBER(double, trial, (glong)measure->offset),
                                         measure->decimals));
    results_add_cell(results, change_cell(results, sweep, row, trial->saturated));
    results_add_cell(results, cell_yes_no(trial->saturated));
}

Results *experiment_run(const Experiment *experiment, uint32_t seed, Progress progress,
                        void *context, GError **error)
{
    const Sweep *sweep = experiment->sweep;
    g_autofree Trial *trials = NULL;
    Results *results;

    if (!sweep)
        return experiment_compare_methods(progress, context, error);
    if (!(trials = trials_run(sweep, seed, progress, context, error)))
        return NULL;
    results = results_new(experiment->name, sweep->title, sweep->about);
    add_settings(results, sweep, seed);
    add_columns(results, sweep);
    for (unsigned point = 0; point < sweep->points; point++) {
        Scenario scenario = sweep_scenario(sweep, point);

        add_row(results, sweep, &scenario, &trials[point]);
    }
    return results;
}
