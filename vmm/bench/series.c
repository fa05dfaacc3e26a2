/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/bench/series.h"

#include <cpuid.h>
#include <errno.h>
#include <ftw.h>
#include <stdio.h>
#include <string.h>

#define HYPERVISOR_LEAF 0x40000000

static void readings_free(void *data)
{
    Readings *readings = data;

    g_array_unref(readings->values);
    g_free(readings->missing);
    g_free(readings);
}

void series_free(Series *series)
{
    g_ptr_array_unref(series->benchmarks);
    g_ptr_array_unref(series->readings);
    g_free(series);
}

static const Readings *readings_of(const Series *series, const Figure *figure)
{
    for (guint i = 0; i < series->readings->len; i++)
        if (((const Readings *)series->readings->pdata[i])->figure == figure)
            return series->readings->pdata[i];
    return NULL;
}

static char *find_what_is_missing(const Need *need)
{
    g_autofree char *path = need->program ? g_find_program_in_path(need->program) : NULL;
    g_autoptr(GError) error = NULL;

    if (need->program && !path)
        return g_strdup_printf("%s is not installed; it is in the Debian package %s", need->program,
                               need->package);
    return !need->probe || need->probe(&error) ? NULL : g_strdup(error->message);
}

static void add_figure(Series *series, const Figure *figure)
{
    Readings *readings;

    if (!figure || readings_of(series, figure))
        return;
    readings = g_new(Readings, 1);
    *readings = (Readings){ figure, figure->need ? find_what_is_missing(figure->need) : NULL,
                            g_array_new(FALSE, FALSE, sizeof(double)) };
    g_ptr_array_add(series->readings, readings);
}

static void add_benchmark(Series *series, const Benchmark *benchmark)
{
    if (g_ptr_array_find(series->benchmarks, benchmark, NULL))
        return;
    g_ptr_array_add(series->benchmarks, (void *)benchmark);
    for (unsigned i = 0; i < GOALS_A_BENCHMARK; i++) {
        const Figure *ours = benchmark->goals[i].ours;

        add_figure(series, ours);
        if (ours && !readings_of(series, ours)->missing)
            add_figure(series, benchmark->goals[i].base);
    }
}

static const Benchmark *find_benchmark(const char *name, GError **error)
{
    g_autoptr(GString) known = g_string_new(NULL);

    for (const Benchmark *const *each = benchmarks; *each; each++) {
        if (strcmp((*each)->name, name) == 0)
            return *each;
        g_string_append_printf(known, "\n  %-16s %s", (*each)->name, (*each)->summary);
    }
    error_set(error, "there is no benchmark '%s'; use any of:%s", name, known->str);
    return NULL;
}

Series *series_new(char **names, GError **error)
{
    g_autoptr(Series) series = g_new(Series, 1);

    *series = (Series){ g_ptr_array_new(), g_ptr_array_new_with_free_func(readings_free) };
    for (const Benchmark *const *each = benchmarks; !*names && *each; each++)
        add_benchmark(series, *each);
    for (; *names; names++) {
        const Benchmark *benchmark = find_benchmark(*names, error);

        if (!benchmark)
            return NULL;
        add_benchmark(series, benchmark);
    }
    return g_steal_pointer(&series);
}

static int compare_values(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static bool take_reading(Readings *readings, const Sample *sample, GError **error)
{
    const Figure *figure = readings->figure;
    double value = 0;

    if (readings->missing)
        return true;
    if (!figure->measure(sample, figure->variant, &value, error)) {
        g_prefix_error(error, "%s: ", figure->name);
        return false;
    }
    g_array_append_val(readings->values, value);
    g_array_sort(readings->values, compare_values);
    return true;
}

static int remove_entry(const char *path, const struct stat *status G_GNUC_UNUSED,
                        int kind G_GNUC_UNUSED, struct FTW *place G_GNUC_UNUSED)
{
    return remove(path);
}

bool series_run(Series *series, const Sample *sample, unsigned rounds, Progress progress,
                void *context, GError **error)
{
    g_autofree char *folder = g_canonicalize_filename("chanvisor-bench-XXXXXX", sample->folder);
    Sample own = { sample->seconds, sample->brief, folder };
    unsigned total = rounds * series->readings->len;
    bool well = true;

    if (!g_mkdtemp(folder))
        return error_set_errno(error, "cannot make a folder in %s", sample->folder);
    for (unsigned done = 0; well && done < total; done++)
        well = (progress(done, total, context) || error_set(error, "interrupted")) &&
               take_reading(series->readings->pdata[done % series->readings->len], &own, error);
    nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    return well;
}

double readings_median(const Readings *readings)
{
    const GArray *values = readings->values;

    return (g_array_index(values, double, (values->len - 1) / 2) +
            g_array_index(values, double, values->len / 2)) /
           2;
}

bool series_outcome(const Series *series, const Goal *goal, double *outcome)
{
    const Readings *ours = readings_of(series, goal->ours);
    const Readings *base = readings_of(series, goal->base);

    if (ours->missing || (base && (base->missing || readings_median(base) <= 0)))
        return false;
    *outcome = readings_median(ours) / (base ? readings_median(base) : 1);
    return true;
}

bool goal_is_met(const Goal *goal, double outcome)
{
    return goal->is_ceiling ? outcome <= goal->bound : outcome >= goal->bound;
}

bool host_is_emulated(void)
{
    unsigned words[4];

    __cpuid(HYPERVISOR_LEAF, words[0], words[1], words[2], words[3]);
    return memcmp(&words[1], "TCGTCGTCGTCG", 3 * sizeof(*words)) == 0;
}
