/* SPDX-License-Identifier: GPL-2.0-or-later */
/* An experiment file is refused with a reason. Or it runs, and its charts are well-formed. */
#include "vmm/experiment/experiment.h"

#include <libxml/parser.h>

#include "tests/fuzz/system.h"

#define COST_MAX 1000 /* I/Os and devices, of a sweep that is run */

static bool is_quick(const Sweep *sweep)
{
    double cost = 0;

    for (unsigned point = 0; point < sweep->points && cost <= COST_MAX; point++) {
        Scenario scenario = sweep_scenario(sweep, point);

        cost += scenario_cost(&scenario) + 10 * scenario.values[P_DEVICES];
    }
    return cost <= COST_MAX;
}

static void publish(const Results *results)
{
    g_auto(GStrv) charts = results_charts(results);

    for (char **chart = charts; *chart; chart++) {
        xmlDoc *document = xmlReadDoc((const xmlChar *)*chart, NULL, NULL, XML_PARSE_NONET);

        g_assert_nonnull(document);
        xmlFreeDoc(document);
    }
    g_free(results_csv(results));
    g_free(results_page(results, charts));
}

static bool go_on(uint32_t done, uint32_t total, void *context G_GNUC_UNUSED)
{
    g_assert_cmpuint(done, <=, total);
    return true;
}

static void try_input(Input *input)
{
    g_autoptr(Problems) problems = problems_new();
    g_autoptr(Experiment) experiment = NULL;
    g_autoptr(Results) results = NULL;
    GError *error = NULL;

    folder_write("sweep.conf", *input);
    experiment = experiment_open("sweep.conf", problems);
    if (!system_verdict(experiment, problems) || !is_quick(experiment->sweep))
        return;
    results = experiment_run(experiment, 1, go_on, NULL, &error);
    if (fuzz_verdict(results, &error))
        publish(results);
}

const FuzzTarget fuzz_target = { .try_input = try_input, .uses_files = true };
