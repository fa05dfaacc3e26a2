/* SPDX-License-Identifier: GPL-2.0-or-later */
/* An exerciser on a full RAID 5 volume: its rate during a rebuild, and the memory that it costs. */
#include "iosub/dasd/array.h"
#include "vmm/bench/guests.h"

#define DRIVES          4
#define CYLINDERS       400 /* ten times the cache, and more */
#define BRIEF_CYLINDERS 3
#define CACHE_MIB       32
#define OVERHEAD_MIB    40  /* the program, its libraries and the guest, too */
#define RESTART_MS      500 /* the rebuild begins anew this often, so that it lasts */

typedef struct {
    const char *workload;
    const char *volume;
    bool rebuilds;
} Variant;

static uint32_t cylinders_of(const Sample *sample)
{
    return sample->brief ? BRIEF_CYLINDERS : CYLINDERS;
}

static bool stamp_volume(Array *array, GError **error)
{
    g_autoptr(CkdImage) image = array_open_volume(array, "FULL", true, error);
    g_autofree Track *track = g_new0(Track, 1);

    if (!image)
        return false;
    for (uint32_t number = ECKD_HEADS; number < image->cylinders * ECKD_HEADS; number++) {
        scratch_stamp_track(track, number);
        if (!image_update(image, track, 0, track->end, error))
            return false;
    }
    return image_sync(image, error);
}

/* Makes and fills the group, or finishes the rebuild that an earlier round has left. */
static bool prepare_group(const Sample *sample, GError **error)
{
    const ArrayVolume full = { "FULL", cylinders_of(sample), { "FULL", BENCH_BLOCK_SIZE } };
    g_autoptr(GPtrArray) files = g_ptr_array_new_null_terminated(DRIVES, g_free, TRUE);
    g_autoptr(Array) array = NULL;

    for (unsigned i = 0; i < DRIVES; i++)
        g_ptr_array_add(files, g_strdup_printf("%s/full%u.img", sample->folder, i));
    array =
        array_open(&(RaidSetup){ "rg0", 5, 256U << 20, DRIVES, (const char *const *)files->pdata,
                                 RAID_ERROR_LIMIT, .may_create = true },
                   256, error);
    if (!array)
        return false;
    while (raid_step(array_group(array)))
        continue;
    return array_cylinders(array, full.name) ||
           (array_provide(array, &full, 1, error) && stamp_volume(array, error));
}

static bool run(const Sample *sample, const char *options, const char *words, const char *volume,
                RunOutcome *outcome, GError **error)
{
    g_autofree char *unit = g_strdup_printf(
        "<control-unit name='cu0' chpids='40 41'><cache size='%dMiB'/><raid-group name='rg0'>"
        "<drive file='full0.img'/><drive file='full1.img'/><drive file='full2.img'/>"
        "<drive file='full3.img'/></raid-group><volume name='FULL' raid-group='rg0'/>"
        "<volume name='WORK' raid-group='rg0' cylinders='%u'/></control-unit>",
        CACHE_MIB, cylinders_of(sample));
    g_auto(ScratchSystem) system = scratch_system(sample, unit);
    g_autoptr(GString) devices = g_string_new(NULL);

    scratch_append_disk(devices, 0, volume, "");
    scratch_add_guest(&system, 4, words, devices->str);
    return prepare_group(sample, error) && guests_run(&system, options, outcome, error);
}

/* An event's words are parted by tabs, as spaces part the options. */
static bool measure_rate(const Sample *sample, const void *data, double *rate, GError **error)
{
    const Variant *variant = data;
    g_autofree char *words = g_strdup_printf("%s seconds=%.3f", variant->workload, sample->seconds);
    g_autoptr(GString) options = g_string_new("--engine soft");
    RunOutcome outcome = { 0 };

    for (unsigned ms = 0; variant->rebuilds && ms < sample->seconds * 1000; ms += RESTART_MS)
        g_string_append_printf(options,
                               " --event %ums\tdrive\tfull1.img\tfail"
                               " --event %ums\tdrive\tfull1.img\treplace",
                               ms, ms);
    if (!run(sample, options->str, words, variant->volume, &outcome, error))
        return false;
    *rate = outcome.ios / outcome.seconds;
    return true;
}

/* Of the whole process. The guest writes as many blocks as the volume has tracks. */
static bool measure_memory(const Sample *sample, const void *variant G_GNUC_UNUSED, double *mib,
                           GError **error)
{
    g_autofree char *words = g_strdup_printf("ios=%u", cylinders_of(sample) * ECKD_HEADS);
    RunOutcome outcome = { 0 };
    bool done = run(sample, "--engine soft", words, "WORK", &outcome, error);

    *mib = outcome.peak_mib;
    return done;
}

#define READING "workload=read stamps=all"

/* clang-format off */
static const Figure reads = { "raid5-reads", "programs/s", measure_rate,
    &(const Variant){ READING, "FULL", false }, NULL };
static const Figure rebuild_reads = { "rebuild-reads", "programs/s", measure_rate,
    &(const Variant){ READING, "FULL", true }, NULL };
static const Figure writes = { "raid5-verify", "programs/s", measure_rate,
    &(const Variant){ "workload=verify", "WORK", false }, NULL };
static const Figure rebuild_writes = { "rebuild-verify", "programs/s", measure_rate,
    &(const Variant){ "workload=verify", "WORK", true }, NULL };
static const Figure memory = { "cache-memory", "MiB", measure_memory, NULL, NULL };

const Benchmark bench_raid_rebuild = { "raid-rebuild", "a guest during a rebuild, against before",
    { { &rebuild_reads, &reads, .bound = 0.5 }, { &rebuild_writes, &writes, .bound = 0.5 } } };
const Benchmark bench_cache_memory = { "cache-memory", "a run with a 32 MiB cache and ten times the data",
    { { &memory, NULL, CACHE_MIB + OVERHEAD_MIB, .is_ceiling = true } } };
/* clang-format on */
