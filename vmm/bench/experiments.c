/* SPDX-License-Identifier: GPL-2.0-or-later */
/* How fast experiments run: the shipped `reconnection`, on all cores as ever. */
#include "vmm/bench/benchmark.h"
#include "vmm/experiment/experiment.h"
#include "vmm/experiment/trials.h"

static bool measure(const Sample *sample, const void *variant G_GNUC_UNUSED, double *rate,
                    GError **error)
{
    g_autoptr(Problems) problems = problems_new();
    g_autoptr(Experiment) experiment = experiment_open("reconnection", problems);
    const Sweep *sweep = experiment->sweep;
    gint64 begin = g_get_monotonic_time();
    g_autofree Trial *trials = NULL;
    double ios = 0;

    if (sample->brief) {
        g_array_index(sweep->values[P_WARMUP], double, 0) = 0;
        g_array_index(sweep->values[P_IOS], double, 0) = parameters[P_IOS].min;
    }
    if (!(trials = trials_run(sweep, 1, NULL, NULL, error)))
        return false;
    for (unsigned point = 0; point < sweep->points; point++)
        ios += (double)trials[point].ios;
    *rate = ios * G_USEC_PER_SEC / (double)(g_get_monotonic_time() - begin);
    return true;
}

static const Figure simulated = { .name = "experiment", .unit = "I/Os/s", .measure = measure };

const Benchmark bench_experiments = { "experiments",
                                      "I/Os simulated in virtual time",
                                      { { &simulated, .bound = 1e6 } } };
