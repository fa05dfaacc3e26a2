/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/bench/peer.h"

#include <json-glib/json-glib.h>
#include <liburing.h>
#include <string.h>

char *peer_run(const Sample *sample, const char *const *words, GError **error)
{
    g_autofree char *output = NULL;
    g_autofree char *errors = NULL;
    int status;

    if (!g_spawn_sync(sample->folder, (char **)words, NULL, G_SPAWN_SEARCH_PATH, NULL, NULL,
                      &output, &errors, &status, error))
        return NULL;
    if (status == 0)
        return g_steal_pointer(&output);
    error_set(error, "%s failed: %s", words[0], g_strstrip(*errors ? errors : output));
    return NULL;
}

static bool probe_io_uring(GError **error)
{
    struct io_uring ring;
    int result = io_uring_queue_init(1, &ring, 0);

    if (result < 0)
        return error_set(error, "this host has no io_uring for fio: %s", g_strerror(-result));
    io_uring_queue_exit(&ring);
    return true;
}

const Need need_fio = { "fio", "fio", probe_io_uring };

static double sum_of(JsonNode *report, const char *path)
{
    g_autoptr(JsonNode) found = json_path_query(path, report, NULL);
    JsonArray *values = json_node_get_array(found);
    double sum = 0;

    for (guint i = 0; i < json_array_get_length(values); i++)
        sum += json_node_get_double(json_array_get_element(values, i));
    return sum;
}

/* Warnings may come before the JSON. */
static bool read_rates(const char *output, FioRates *rates, GError **error)
{
    const char *json = strchr(output, '{');
    g_autoptr(JsonNode) report = json ? json_from_string(json, NULL) : NULL;

    *rates = (FioRates){ 0 };
    if (report) {
        rates->ios_a_second =
            sum_of(report, "$.jobs[*].read.iops") + sum_of(report, "$.jobs[*].write.iops");
        rates->mib_a_second =
            (sum_of(report, "$.jobs[*].read.bw") + sum_of(report, "$.jobs[*].write.bw")) / 1024;
    }
    return rates->ios_a_second > 0 || error_set(error, "fio reported no I/O: %.200s", output);
}

bool fio_run(const Sample *sample, const char *options, FioRates *rates, GError **error)
{
    g_autofree char *line =
        g_strdup_printf("fio --output-format=json --name=peer --ioengine=io_uring --thread "
                        "--gtod_reduce=1 --invalidate=0 --time_based --runtime=%.0fms %s",
                        sample->seconds * 1000, options);
    g_auto(GStrv) words = g_strsplit(line, " ", -1);
    g_autofree char *output = peer_run(sample, (const char *const *)words, error);

    return output && read_rates(output, rates, error);
}
