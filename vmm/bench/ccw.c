/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Channel programs that read from the cache, driven by a native thread. */
#include <glib.h>

#include "guests/lib/dasd.h"
#include "guests/lib/guest.h"
#include "guests/lib/stamp.h"
#include "vmm/bench/hercules.h"
#include "vmm/bench/native.h"

#define PROGRAMS_A_CLOCK_READING 256
#define DEVICES_AN_IDLE_GUEST    64
#define CLEARED                  0 /* no stamp is */

typedef struct {
    unsigned busy;    /* subchannels, each on a volume of its own */
    unsigned records; /* that a program reads */
    unsigned idle_guests;
} Variant;

/* A subchannel, and the track that it rereads. Two records take turns, so stale data shows. */
typedef struct {
    CvDasd dasd;
    uint64_t *buffer;
    uint32_t first_stamp; /* so that no volume's blocks can pass for another's */
    uint32_t block;
} Reader;

typedef struct {
    const Sample *sample;
    const Variant *variant;
    double rate;
} Job;

static CvResult await(Reader *reader, CvResult result)
{
    while (result == CV_PENDING) {
        cv_relax();
        result = cv_device_poll(&reader->dasd.device);
    }
    return result;
}

static bool fail(const Reader *reader, const char *what)
{
    if (reader->dasd.device.result == CV_OK)
        cv_printf("wrong data in block %u\n", reader->block);
    else
        cv_device_report(&reader->dasd.device, what);
    return false;
}

static bool open_reader(Reader *reader, uint32_t number, unsigned records)
{
    CvDevice *device = &reader->dasd.device;

    reader->buffer = cv_allocate((size_t)records * CV_BLOCK_SIZE);
    reader->first_stamp = number * BENCH_BLOCKS_A_TRACK;
    if (cv_device_open(device, number, 0) != CV_OK)
        return fail(reader, "Sense ID");
    cv_choose_pgid(device, CV_HANDSHAKE_SUBCHANNEL);
    if (!cv_group_paths(device))
        return fail(reader, "Set Path Group ID");
    for (uint32_t block = 0; block < BENCH_BLOCKS_A_TRACK; block++) {
        cv_stamp_block(reader->buffer, CV_BLOCK_SIZE, reader->first_stamp + block);
        if (await(reader, cv_dasd_start_write(&reader->dasd, block, reader->buffer)) != CV_OK)
            return fail(reader, "write");
    }
    return true;
}

/* A whole track has only one place to begin, so there the old stamp has to go. */
static CvResult start_next(Reader *reader, unsigned records)
{
    if (records == 1) {
        reader->block ^= 1;
        return cv_dasd_start_read(&reader->dasd, reader->block, reader->buffer);
    }
    reader->buffer[0] = CLEARED;
    return cv_dasd_start_read_track(&reader->dasd, 0, reader->buffer);
}

static bool has_every_byte(const Reader *reader, unsigned records)
{
    for (unsigned i = 0; i < records; i++)
        if (!cv_is_stamped(reader->buffer + i * (CV_BLOCK_SIZE / sizeof(uint64_t)), CV_BLOCK_SIZE,
                           reader->first_stamp + reader->block + i))
            return false;
    return true;
}

/* Ends the timed program that is under way, and then reads again into a cleared buffer. */
static bool verify(Reader *reader, unsigned records)
{
    CvResult result = CV_PENDING;

    for (unsigned i = 0; i <= 2; i++) {
        if (i) {
            memset(reader->buffer, 0, (size_t)records * CV_BLOCK_SIZE);
            result = start_next(reader, records);
        }
        if (await(reader, result) != CV_OK || !has_every_byte(reader, records))
            return fail(reader, "read");
    }
    return true;
}

static bool run_programs(Reader *readers, const Variant *variant, unsigned count)
{
    const Reader *end = readers + variant->busy;

    for (Reader *reader = readers; count; reader = reader + 1 == end ? readers : reader + 1) {
        CvResult result = cv_device_poll(&reader->dasd.device);

        if (result == CV_PENDING)
            continue;
        if (result != CV_OK ||
            reader->buffer[0] != cv_stamp(reader->first_stamp + reader->block, 0) ||
            start_next(reader, variant->records) != CV_PENDING)
            return fail(reader, "read");
        count--;
    }
    return true;
}

static int drive(void *data)
{
    Job *job = data;
    const Variant *variant = job->variant;
    Reader *readers = cv_allocate(variant->busy * sizeof(*readers));
    double programs = 0;
    double seconds = 0;

    for (unsigned i = 0; i < variant->busy; i++)
        if (!open_reader(&readers[i], i, variant->records) ||
            start_next(&readers[i], variant->records) != CV_PENDING)
            return 1;
    for (uint64_t begin = cv_clock(); seconds < job->sample->seconds;) {
        if (!run_programs(readers, variant, PROGRAMS_A_CLOCK_READING))
            return 1;
        programs += PROGRAMS_A_CLOCK_READING;
        seconds = (double)(cv_clock() - begin) / 1e9;
    }
    for (unsigned i = 0; i < variant->busy; i++)
        if (!verify(&readers[i], variant->records))
            return 1;
    job->rate = programs / seconds;
    return 0;
}

static void add_guest(ScratchSystem *system, unsigned first_volume, unsigned count)
{
    g_autoptr(GString) devices = g_string_new(NULL);

    for (unsigned i = 0; i < count; i++) {
        g_autofree char *volume = g_strdup_printf("V%u", first_volume + i);

        scratch_append_disk(devices, i, volume, "");
    }
    scratch_add_guest(system, 16, "", devices->str);
}

static ScratchSystem describe_system(const Sample *sample, const Variant *variant)
{
    unsigned idle_guests = sample->brief ? MIN(variant->idle_guests, 2) : variant->idle_guests;
    g_autoptr(GString) unit = g_string_new("<control-unit name='cu0' chpids='40 41 42 43'>");
    ScratchSystem system;

    for (unsigned i = 0; i < variant->busy + idle_guests * DEVICES_AN_IDLE_GUEST; i++)
        g_string_append_printf(unit, "<volume name='V%u' cylinders='2'/>", i);
    system = scratch_system(sample, g_string_append(unit, "</control-unit>")->str);
    add_guest(&system, 0, variant->busy);
    for (unsigned i = 0; i < idle_guests; i++)
        add_guest(&system, variant->busy + i * DEVICES_AN_IDLE_GUEST, DEVICES_AN_IDLE_GUEST);
    return system;
}

static bool measure(const Sample *sample, const void *variant, double *rate, GError **error)
{
    g_auto(ScratchSystem) system = describe_system(sample, variant);
    Job job = { sample, variant, 0 };

    if (!native_run(&system, drive, &job, error))
        return false;
    *rate = job.rate;
    if (job.variant->records > 1)
        *rate *= (double)job.variant->records * CV_BLOCK_SIZE / (1 << 20);
    return true;
}

const Figure native_4k_1 = { "ccw-4k-1", "programs/s", measure, &(const Variant){ 1, 1, 0 }, NULL };
static const Figure native_4k_16 = { "ccw-4k-16", "programs/s", measure,
                                     &(const Variant){ 16, 1, 0 }, NULL };
static const Figure native_track = { "ccw-track", "MiB/s", measure,
                                     &(const Variant){ 2, BENCH_BLOCKS_A_TRACK, 0 }, NULL };
static const Figure among_idle = { "ccw-among-idle", "programs/s", measure,
                                   &(const Variant){ 1, 1, 64 }, NULL };

const Benchmark bench_ccw_4k_16 = { "ccw-4k-16",
                                    "4 KiB reads from the cache, 16 in flight",
                                    { { &native_4k_16, &hercules_inline, .bound = 1.5 } } };
const Benchmark bench_ccw_4k_1 = { "ccw-4k-1",
                                   "the same, one in flight",
                                   { { &native_4k_1, &hercules_device_thread, .bound = 25 } } };
const Benchmark bench_ccw_track = { "ccw-track",
                                    "whole tracks from the cache",
                                    { { &native_track, &hercules_track, .bound = 1 } } };
const Benchmark bench_idle_neighbours = { "idle-neighbours",
                                          "one busy subchannel among 4,096 idle ones",
                                          { { &among_idle, &native_4k_1, .bound = 0.9 } } };
