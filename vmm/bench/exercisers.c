/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Benchmarks of real guests. Each is an exerciser with one 3390. */
#include "vmm/bench/guests.h"
#include "vmm/bench/hercules.h"
#include "vmm/bench/native.h"

#define BRIEF_GUESTS 12

typedef struct {
    const char *options;
    unsigned guests;
    const char *workload;
    bool writes; /* then each has a volume; otherwise all read one */
    bool timed;  /* or a single round */
    double (*figure)(const RunOutcome *outcome, unsigned guests);
} Variant;

static bool make_volumes(const Sample *sample, unsigned count, bool writes, GString *unit,
                         GError **error)
{
    g_string_append(unit, "<control-unit name='cu0' chpids='40 41 42 43'>");
    for (unsigned i = 0; i < count; i++) {
        g_autofree char *file = g_strdup_printf("%s%u.ckd", writes ? "written" : "stamped", i);

        g_string_append_printf(unit, "<volume name='V%u' file='%s'/>", i, file);
        if (!scratch_volume(sample, file, error))
            return false;
    }
    g_string_append(unit, "</control-unit>");
    return true;
}

static bool run(const Sample *sample, const Variant *variant, unsigned guests, const char *unit,
                RunOutcome *outcome, GError **error)
{
    g_auto(ScratchSystem) system = scratch_system(sample, unit);
    g_autofree char *words =
        variant->timed ? g_strdup_printf("%s seconds=%.3f", variant->workload, sample->seconds)
                       : g_strconcat(variant->workload, " ios=1", NULL);

    for (unsigned i = 0; i < guests; i++) {
        g_autofree char *volume = g_strdup_printf("V%u", variant->writes ? i : 0);
        g_autoptr(GString) devices = g_string_new(NULL);

        scratch_append_disk(devices, 0, volume, variant->writes ? "" : "<readonly/>");
        scratch_add_guest(&system, 4, words, devices->str);
    }
    return guests_run(&system, variant->options, outcome, error);
}

static bool measure(const Sample *sample, const void *data, double *value, GError **error)
{
    const Variant *variant = data;
    unsigned guests = sample->brief ? MIN(variant->guests, BRIEF_GUESTS) : variant->guests;
    g_autoptr(GString) unit = g_string_new(NULL);
    RunOutcome outcome = { 0 };

    if (!make_volumes(sample, variant->writes ? guests : 1, variant->writes, unit, error) ||
        !run(sample, variant, guests, unit->str, &outcome, error) ||
        (!variant->writes && !guests_verify(sample, unit->str, variant->options, error)))
        return false;
    if (variant->timed && guests == 1)
        outcome.seconds = sample->seconds; /* the guest's own timing, which leaves out its start */
    *value = variant->figure(&outcome, guests);
    return true;
}

static double rate(const RunOutcome *outcome, unsigned guests G_GNUC_UNUSED)
{
    return outcome->ios / outcome->seconds;
}

/* Every other program reads a write back. */
static double write_rate(const RunOutcome *outcome, unsigned guests)
{
    return rate(outcome, guests) / 2;
}

static double whole_time(const RunOutcome *outcome, unsigned guests G_GNUC_UNUSED)
{
    return outcome->whole_seconds;
}

/* With what the guests have touched of their own memory, so it errs against us. */
static double memory_each(const RunOutcome *outcome, unsigned guests)
{
    return outcome->peak_mib / guests;
}

#define POLLING   "workload=read stamps=first wait=poll"
#define READING   "workload=read stamps=first"
#define VERIFYING "workload=verify stamps=first"

/* clang-format off */
static const Figure soft_guest = { "soft-guest", "programs/s", measure,
    &(const Variant){ "--engine soft", 1, POLLING, false, true, rate }, NULL };
static const Figure kvm_guest = { "kvm-guest", "programs/s", measure,
    &(const Variant){ "--engine kvm", 1, POLLING, false, true, rate }, &need_kvm };
static const Figure kvm_simulated = { "kvm-simulate", "programs/s", measure,
    &(const Variant){ "--engine kvm --method simulate", 1, POLLING, false, true, rate }, &need_kvm };
static const Figure writers_1 = { "durable-1", "writes/s", measure,
    &(const Variant){ "--engine soft", 1, VERIFYING, true, true, write_rate }, NULL };
static const Figure writers_16 = { "durable-16", "writes/s", measure,
    &(const Variant){ "--engine soft", 16, VERIFYING, true, true, write_rate }, NULL };
static const Figure start_24 = { "start-24", "s", measure,
    &(const Variant){ "--engine soft", 24, READING, false, false, whole_time }, NULL };
static const Figure start_240 = { "start-240", "s", measure,
    &(const Variant){ "--engine soft", 240, READING, false, false, whole_time }, NULL };
static const Figure memory_240 = { "memory-240", "MiB a guest", measure,
    &(const Variant){ "--engine soft", 240, READING, false, false, memory_each }, NULL };

const Benchmark bench_soft_guest = { "soft-guest", "a polling guest on the soft engine",
    { { &soft_guest, &hercules_device_thread, .bound = 5 } } };
const Benchmark bench_kvm_guest = { "kvm-guest", "a polling guest on KVM",
    { { &kvm_guest, &native_4k_1, .bound = 0.9 }, { &kvm_guest, &kvm_simulated, .bound = 5 } } };
const Benchmark bench_durable_writes = { "durable-writes", "16 guests' synced writes, against one's",
    { { &writers_16, &writers_1, .bound = 4 } } };
const Benchmark bench_start = { "start", "starting 240 guests, against 24",
    { { &start_240, &start_24, 12, .is_ceiling = true }, { &memory_240, NULL, 5, .is_ceiling = true } } };
/* clang-format on */
