/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Benchmarks of ten times the job: the whole process's time and memory, against the usual job's. */
#include "iosub/store/store.h"
#include "vmm/bench/guests.h"

#define BRIEF_DIVISOR   10
#define GUEST_MIB       64
#define ROUNDS_A_DEVICE "ios=10"

typedef struct {
    bool (*run)(const Sample *sample, unsigned size, RunOutcome *outcome, GError **error);
    unsigned size;
    bool is_memory;
} Variant;

static bool run_on_volumes(const Sample *sample, unsigned count, unsigned cylinders,
                           const char *words, RunOutcome *outcome, GError **error)
{
    g_autoptr(GString) unit = g_string_new("<control-unit name='cu0' chpids='40 41 42 43'>");
    g_autoptr(GString) devices = g_string_new(NULL);

    for (unsigned i = 0; i < count; i++) {
        g_autofree char *name = g_strdup_printf("V%u", i);

        g_string_append_printf(unit, "<volume name='%s' cylinders='%u'/>", name, cylinders);
        scratch_append_disk(devices, i, name, "");
    }

    g_auto(ScratchSystem) system =
        scratch_system(sample, g_string_append(unit, "</control-unit>")->str);

    scratch_add_guest(&system, GUEST_MIB, words, devices->str);
    return guests_run(&system, "--engine soft", outcome, error);
}

static bool run_volumes(const Sample *sample, unsigned count, RunOutcome *outcome, GError **error)
{
    return run_on_volumes(sample, count, 2, ROUNDS_A_DEVICE, outcome, error);
}

static bool run_cylinders(const Sample *sample, unsigned count, RunOutcome *outcome, GError **error)
{
    g_autofree char *words = g_strdup_printf("ios=%u", count / 2);

    return run_on_volumes(sample, 1, count, words, outcome, error);
}

static bool run_luns(const Sample *sample, unsigned count, RunOutcome *outcome, GError **error)
{
    g_auto(ScratchSystem) system = scratch_system(sample, "<fcp-channel chpid='50'/>");
    g_autoptr(GString) devices = g_string_new(NULL);

    for (unsigned i = 0; i < count; i++) {
        g_autofree char *letters = scratch_disk_letters(i);
        g_autofree char *name = g_strconcat(letters, ".img", NULL);
        g_autofree char *path = scratch_path(sample, name);
        g_autoptr(Store) file = NULL;

        if (!g_file_test(path, G_FILE_TEST_EXISTS) &&
            !(file = store_create_file(path, 1 << 20, error)))
            return false;
        g_string_append_printf(devices,
                               "<disk type='file'><source file='%s'/>"
                               "<target dev='sd%s' bus='scsi'/><readonly/></disk>",
                               name, letters);
    }
    scratch_add_guest(&system, GUEST_MIB, "workload=read " ROUNDS_A_DEVICE, devices->str);
    return guests_run(&system, "--engine soft", outcome, error);
}

static bool measure(const Sample *sample, const void *data, double *value, GError **error)
{
    const Variant *variant = data;
    RunOutcome outcome;

    if (!variant->run(sample, variant->size / (sample->brief ? BRIEF_DIVISOR : 1), &outcome, error))
        return false;
    *value = variant->is_memory ? outcome.peak_mib : outcome.whole_seconds;
    return true;
}

/* clang-format off */
#define TIME(what, size) \
    &(const Figure){ #what "-" #size, "s", measure, &(const Variant){ run_##what, size, false }, NULL }
#define MEMORY(what, size) \
    &(const Figure){ #what "-" #size "-memory", "MiB", measure, \
                     &(const Variant){ run_##what, size, true }, NULL }
#define TENFOLD(what, usual, tenfold) \
    { { TIME(what, tenfold), TIME(what, usual), 10, .is_ceiling = true }, \
      { MEMORY(what, tenfold), MEMORY(what, usual), 10, .is_ceiling = true } }

const Benchmark bench_many_volumes = { "many-volumes", "a guest with 1000 volumes, against 100",
    TENFOLD(volumes, 100, 1000) };
const Benchmark bench_many_luns = { "many-luns", "a guest with 1000 LUNs in files, against 100",
    TENFOLD(luns, 100, 1000) };
const Benchmark bench_big_volume = { "big-volume", "ten times a 3390-1's size and I/O, against one",
    TENFOLD(cylinders, 1113, 11130) };
/* clang-format on */
