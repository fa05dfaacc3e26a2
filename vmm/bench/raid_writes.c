/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Sequential writes to RAID 5, by a native thread, and by fio to the same drive files. */
#include <unistd.h>

#include "guests/lib/dasd.h"
#include "guests/lib/guest.h"
#include "guests/lib/stamp.h"
#include "iosub/raid/format.h"
#include "vmm/bench/native.h"
#include "vmm/bench/peer.h"

#define DRIVES          4
#define WRITERS         2
#define CYLINDERS       100 /* of each volume, after the first */
#define BRIEF_CYLINDERS 2
#define NAP_US          100 /* a guest that waits for interruptions leaves its core to others */
#define CYLINDER_BLOCKS 180U
#define BLOCK_WORDS     (CV_BLOCK_SIZE / sizeof(uint64_t))

G_STATIC_ASSERT(CYLINDER_BLOCKS == ECKD_HEADS * CV_BLOCKS_A_TRACK);

/* What a cylinder comes to on the drives, with its parity. */
#define CYLINDER_MIB (ECKD_HEADS * (double)sizeof(Strip) * DRIVES / (DRIVES - 1) / (1 << 20))

/* It writes a cylinder with each program, round and round its volume. */
typedef struct {
    CvDasd dasd;
    Ccw1 program[2 + CYLINDER_BLOCKS];
    uint64_t *buffer;
    uint32_t cylinders;
    uint32_t written; /* cylinders */
} Writer;

typedef struct {
    const Sample *sample;
    uint8_t attributes;
    double rate;
} Job;

static uint32_t cylinders_of(const Sample *sample)
{
    return sample->brief ? BRIEF_CYLINDERS : CYLINDERS;
}

static CvResult await(Writer *writer, CvResult result)
{
    while (result == CV_PENDING) {
        g_usleep(NAP_US);
        result = cv_device_poll(&writer->dasd.device);
    }
    return result;
}

/* Only the first word of each block changes from one cylinder to the next. */
static CvResult start_cylinder(Writer *writer, uint8_t attributes)
{
    uint32_t track = (1 + writer->written % writer->cylinders) * ECKD_HEADS;
    CvDasd *dasd = &writer->dasd;

    dasd->extent = (EckdExtent){ .mask = MASK_WRITE_UPDATE,
                                 .attributes = EXTENT_ECKD_MODE | EXTENT_SEQUENTIAL | attributes,
                                 .block_size = to_be16(CV_BLOCK_SIZE),
                                 .first = cchh_of_track(track),
                                 .last = cchh_of_track(track + ECKD_HEADS - 1) };
    dasd->locate = (EckdLocate){ .operation = LOCATE_WRITE_DATA,
                                 .count = CYLINDER_BLOCKS,
                                 .seek = dasd->extent.first,
                                 .search = dasd->extent.first,
                                 .record = 1 };
    for (size_t i = 0; i < CYLINDER_BLOCKS; i++)
        writer->buffer[i * BLOCK_WORDS] = cv_stamp(writer->written, i);
    writer->written++;
    return cv_device_start(&dasd->device, writer->program, NULL);
}

static bool open_writer(Writer *writer, uint32_t number, uint32_t cylinders)
{
    CvDasd *dasd = &writer->dasd;

    writer->cylinders = cylinders;
    writer->buffer = cv_allocate((size_t)CYLINDER_BLOCKS * CV_BLOCK_SIZE);
    cv_stamp_block(writer->buffer, (size_t)CYLINDER_BLOCKS * CV_BLOCK_SIZE, number);
    writer->program[0] = ccw1(ECKD_DEFINE_EXTENT, CCW_CHAIN_COMMAND, sizeof(dasd->extent),
                              cv_address(&dasd->extent));
    writer->program[1] = ccw1(ECKD_LOCATE_RECORD, CCW_CHAIN_COMMAND, sizeof(dasd->locate),
                              cv_address(&dasd->locate));
    for (size_t i = 0; i < CYLINDER_BLOCKS; i++)
        writer->program[2 + i] = ccw1(ECKD_WRITE_UPDATE_DATA | ECKD_MULTITRACK,
                                      i + 1 < CYLINDER_BLOCKS ? CCW_CHAIN_COMMAND : 0,
                                      CV_BLOCK_SIZE, cv_address(writer->buffer + i * BLOCK_WORDS));
    return cv_device_open(&dasd->device, number, 0) == CV_OK;
}

/* Goes on until the deadline, and at least once round. Then all is on the drives. */
static bool write_until(Writer *writers, uint8_t attributes, uint64_t deadline)
{
    Writer *end = writers + WRITERS;
    uint32_t enough = writers->written + writers->cylinders;

    for (Writer *writer = writers; writer < end; writer++)
        start_cylinder(writer, attributes);
    while (writers->written < enough || cv_clock() < deadline) {
        for (Writer *writer = writers; writer < end; writer++) {
            if (await(writer, CV_PENDING) != CV_OK)
                return false;
            start_cylinder(writer, attributes);
        }
    }
    for (Writer *writer = writers; writer < end; writer++)
        if (await(writer, CV_PENDING) != CV_OK)
            return false;
    return await(writers, start_cylinder(writers, EXTENT_NO_FAST_WRITE)) == CV_OK;
}

static bool verify(Writer *writer)
{
    uint64_t *found = cv_allocate(CV_BLOCK_SIZE);

    for (uint32_t turn = writer->written - writer->cylinders; turn < writer->written; turn++) {
        for (uint32_t i = 0; i < CYLINDER_BLOCKS; i += CV_BLOCKS_A_TRACK - 1) {
            uint32_t block = turn % writer->cylinders * CYLINDER_BLOCKS + i;

            if (await(writer, cv_dasd_start_read(&writer->dasd, block, found)) != CV_OK ||
                found[0] != cv_stamp(turn, i) ||
                memcmp(found + 1, writer->buffer + i * BLOCK_WORDS + 1, CV_BLOCK_SIZE - 8) != 0)
                return false;
        }
    }
    return true;
}

static uint32_t all_written(const Writer *writers)
{
    uint32_t cylinders = 0;

    for (unsigned i = 0; i < WRITERS; i++)
        cylinders += writers[i].written;
    return cylinders;
}

/* The first round is not timed, so that the files have their blocks, as they have for fio. */
static int drive(void *data)
{
    Job *job = data;
    Writer *writers = cv_allocate(WRITERS * sizeof(*writers));
    bool well = true;
    uint32_t before;
    uint64_t begin;

    for (unsigned i = 0; i < WRITERS; i++)
        well &= open_writer(&writers[i], i, cylinders_of(job->sample));
    well = well && write_until(writers, job->attributes, 0);
    before = all_written(writers);
    begin = cv_clock();
    well = well &&
           write_until(writers, job->attributes, begin + (uint64_t)(job->sample->seconds * 1e9));
    job->rate = (all_written(writers) - before) * CYLINDER_MIB * 1e9 / (double)(cv_clock() - begin);
    for (unsigned i = 0; i < WRITERS; i++)
        well = well && verify(&writers[i]);
    if (!well)
        cv_printf("an I/O error, or wrong data\n");
    return !well;
}

static ScratchSystem describe_system(const Sample *sample)
{
    g_autoptr(GString) unit = g_string_new("<control-unit name='cu0' chpids='40 41'>"
                                           "<raid-group name='seq' drive-size='96MiB'>");
    g_autoptr(GString) devices = g_string_new(NULL);
    ScratchSystem system;

    for (unsigned i = 0; i < DRIVES; i++) {
        g_autofree char *name = g_strdup_printf("seq%u.img", i);
        g_autofree char *path = scratch_path(sample, name);

        unlink(path);
        g_string_append_printf(unit, "<drive file='%s'/>", name);
    }
    g_string_append(unit, "</raid-group>");
    for (unsigned i = 0; i < WRITERS; i++) {
        g_autofree char *name = g_strdup_printf("V%u", i);

        g_string_append_printf(unit, "<volume name='%s' raid-group='seq' cylinders='%u'/>", name,
                               1 + cylinders_of(sample));
        scratch_append_disk(devices, i, name, "");
    }
    system = scratch_system(sample, g_string_append(unit, "</control-unit>")->str);
    scratch_add_guest(&system, 16, "", devices->str);
    return system;
}

static bool measure(const Sample *sample, const void *attributes, double *rate, GError **error)
{
    g_auto(ScratchSystem) system = describe_system(sample);
    Job job = { sample, *(const uint8_t *)attributes, 0 };
    bool done = native_run(&system, drive, &job, error);

    *rate = job.rate;
    return done;
}

/* A job for each drive, over the strips that the volumes take, with a sync for every 64. */
static bool measure_fio(const Sample *sample, const void *variant G_GNUC_UNUSED, double *rate,
                        GError **error)
{
    size_t strips = WRITERS * cylinders_of(sample) * ECKD_HEADS / (DRIVES - 1);
    g_autofree char *options =
        g_strdup_printf("--ioengine=psync --rw=write --bs=%zu --offset=1M --size=%zu --numjobs=%d "
                        "--filename_format=seq$jobnum.img --fdatasync=64 --end_fsync=1",
                        sizeof(Strip), strips * sizeof(Strip), DRIVES);
    FioRates rates = { 0 };
    bool done = measure(&(Sample){ 0, sample->brief, sample->folder },
                        &(uint8_t){ EXTENT_CACHE_FAST_WRITE }, rate, error) &&
                fio_run(sample, options, &rates, error);

    *rate = rates.mib_a_second;
    return done;
}

static const Figure logged = { "raid5-fast-write", "MiB/s", measure, &(const uint8_t){ 0 }, NULL };
static const Figure unlogged = { "raid5-cache-fast-write", "MiB/s", measure,
                                 &(const uint8_t){ EXTENT_CACHE_FAST_WRITE }, NULL };
static const Figure fio_drives = { "fio-drives", "MiB/s", measure_fio, NULL, &need_fio };

const Benchmark bench_raid_writes = { "raid-writes",
                                      "sequential writes to RAID 5, with and without the log",
                                      { { &logged, &fio_drives, .bound = 0.6 },
                                        { &unlogged, &fio_drives, .bound = 0.6 } } };
