/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/bench/guests.h"

#include <errno.h>
#include <fcntl.h>
#include <json-glib/json-glib.h>
#include <malloc.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "vmm/cpu/engine.h"

#define PATIENCE_S     300
#define CLEAR_PEAK_RSS 5

static GStrv command_line(const ScratchSystem *system, const char *options, GError **error)
{
    g_autoptr(GStrvBuilder) words = g_strv_builder_new();
    g_autofree char *self = g_file_read_link("/proc/self/exe", error);
    g_autofree char *timeout = g_strdup_printf("%.0f", system->sample->seconds + PATIENCE_S);
    g_auto(GStrv) more = g_strsplit(options, " ", -1);

    if (!self)
        return NULL;
    g_strv_builder_add_many(words, self, "run", "--json", "--timeout", timeout, "--machine",
                            "machine.xml", NULL);
    g_strv_builder_addv(words, (const char **)more);
    g_strv_builder_addv(words, (const char **)system->guests->pdata);
    return g_strv_builder_end(words);
}

static bool spawn(const char *folder, char **words, const char *out_path, const char *log_path,
                  GPid *pid, GError **error)
{
    int out = open(out_path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    int log = open(log_path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    bool spawned = out >= 0 && log >= 0
                       ? g_spawn_async_with_fds(folder, words, NULL, G_SPAWN_DO_NOT_REAP_CHILD,
                                                NULL, NULL, pid, -1, out, log, error)
                       : error_set_errno(error, "cannot write in %s", folder);

    if (out >= 0)
        close(out);
    if (log >= 0)
        close(log);
    return spawned;
}

static double ios_of(JsonObject *guest)
{
    JsonArray *devices = json_object_get_array_member(guest, "devices");
    double ios = 0;

    for (guint i = 0; i < json_array_get_length(devices); i++)
        ios += json_object_get_double_member(json_array_get_object_element(devices, i), "ios");
    return ios;
}

static bool read_report(const char *path, RunOutcome *outcome, GError **error)
{
    g_autoptr(JsonParser) parser = json_parser_new();
    JsonObject *report;
    JsonArray *guests;

    if (!json_parser_load_from_file(parser, path, error))
        return false;
    report = json_node_get_object(json_parser_get_root(parser));
    guests = json_object_get_array_member(report, "guests");
    outcome->seconds = json_object_get_double_member(report, "seconds");
    for (guint i = 0; i < json_array_get_length(guests); i++) {
        double ios = ios_of(json_array_get_object_element(guests, i));

        outcome->first_ios = i ? outcome->first_ios : ios;
        outcome->ios += ios;
    }
    return true;
}

/* A child's peak memory begins at its parent's, so ours has to go down first. */
static void forget_own_peak(void)
{
    int fd = open("/proc/self/clear_refs", O_WRONLY | O_CLOEXEC);

    malloc_trim(0);
    if (fd < 0)
        return;
    dprintf(fd, "%d", CLEAR_PEAK_RSS);
    close(fd);
}

bool guests_run(ScratchSystem *system, const char *options, RunOutcome *outcome, GError **error)
{
    g_autofree char *out_path = scratch_path(system->sample, "run.json");
    g_autofree char *log_path = scratch_path(system->sample, "run.log");
    g_auto(GStrv) words = system->error ? NULL : command_line(system, options, error);
    g_autofree char *log = NULL;
    struct rusage usage = { 0 };
    int status = -1;
    GPid pid = 0;
    gint64 begin;

    if (system->error)
        g_propagate_error(error, g_steal_pointer(&system->error));
    forget_own_peak();
    begin = g_get_monotonic_time();
    if (!words || !spawn(system->sample->folder, words, out_path, log_path, &pid, error))
        return false;
    while (wait4(pid, &status, 0, &usage) < 0 && errno == EINTR)
        ;
    *outcome = (RunOutcome){ .whole_seconds = (double)(g_get_monotonic_time() - begin) / 1e6,
                             .peak_mib = (double)usage.ru_maxrss / 1024 };
    if (status == 0)
        return read_report(out_path, outcome, error);
    g_file_get_contents(log_path, &log, NULL, NULL);
    return error_set(error, "the run failed:\n%s", log ? g_strchomp(log) : "");
}

bool guests_verify(const Sample *sample, const char *unit, const char *options, GError **error)
{
    g_auto(ScratchSystem) system = scratch_system(sample, unit);
    g_autoptr(GString) devices = g_string_new(NULL);
    RunOutcome outcome;

    scratch_append_disk(devices, 0, "V0", "<readonly/>");
    scratch_add_guest(&system, 4, "workload=read stamps=all ios=1000", devices->str);
    return guests_run(&system, options, &outcome, error);
}

static bool probe_kvm(GError **error)
{
    return engine_choose("kvm", NULL, error) != NULL;
}

const Need need_kvm = { .probe = probe_kvm };
