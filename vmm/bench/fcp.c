/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Reads from a LUN in a file that the host has cached, driven by a native thread. */
#include "vmm/bench/fcp.h"

#include "guests/lib/fcp.h"
#include "guests/lib/guest.h"
#include "guests/lib/stamp.h"
#include "vmm/bench/native.h"
#include "vmm/bench/peer.h"

#define LUN_FILE              "lun.img"
#define LUN_MIB               256
#define BRIEF_LUN_MIB         8
#define READS_A_CLOCK_READING 64
#define NAP_US                50
#define WORDS_A_BLOCK         (BENCH_BLOCK_SIZE / sizeof(uint64_t))

typedef struct {
    uint32_t size;
    unsigned depth;
    bool is_random; /* then it is the reads that count, and otherwise the bytes */
} Variant;

typedef struct {
    const Sample *sample;
    const Variant *variant;
    bool naps; /* rather than spin, on a core that a server needs */
    double rate;

    CvFcp *fcp;
    GRand *random;
    uint32_t chunks, next_chunk;
} Job;

typedef struct {
    uint64_t *buffer;
    uint64_t offset;
} Read;

static void start_read(Job *job, CvFcpCommand *command)
{
    const Variant *variant = job->variant;
    uint32_t chunk = variant->is_random ? g_rand_int(job->random) : job->next_chunk++;
    Read *read = command->context;

    read->offset = (uint64_t)(chunk % job->chunks) * variant->size;
    cv_fcp_start_read(job->fcp, command, job->fcp->luns, read->offset / job->fcp->luns->block_size,
                      read->buffer, variant->size);
}

static bool went_well(const Job *job, const CvFcpCommand *command, bool every_byte)
{
    const Read *read = command->context;
    size_t blocks = job->variant->size / BENCH_BLOCK_SIZE;

    if (command->result != CV_FCP_OK) {
        cv_fcp_report(job->fcp, command, "read");
        return false;
    }
    for (size_t i = every_byte ? 0 : blocks - 1; i < blocks; i++) {
        if (cv_is_stamped(read->buffer + i * WORDS_A_BLOCK,
                          every_byte ? BENCH_BLOCK_SIZE : sizeof(uint64_t),
                          read->offset / BENCH_BLOCK_SIZE + i))
            continue;
        cv_printf("wrong data in the read at byte %lu\n", read->offset);
        return false;
    }
    return true;
}

static CvFcpCommand *await_command(const Job *job)
{
    CvFcp *fcp = job->fcp;
    CvFcpCommand *command;

    for (bool has_attended = false; !(command = cv_fcp_take(fcp)); has_attended = true) {
        if (job->naps && has_attended)
            g_usleep(NAP_US);
        cv_relax();
        cv_fcp_attend(fcp);
    }
    return command;
}

static bool run_reads(Job *job, unsigned count, bool every_byte)
{
    while (count--) {
        CvFcpCommand *command = await_command(job);

        if (!went_well(job, command, every_byte))
            return false;
        start_read(job, command);
    }
    return true;
}

static bool open_lun(Job *job)
{
    CvDevice *device = cv_allocate(sizeof(*device));
    CvFcp *fcp = job->fcp = cv_allocate(sizeof(*fcp));

    if (cv_device_open(device, 0, 0) != CV_OK) {
        cv_device_report(device, "Sense ID");
        return false;
    }
    cv_fcp_init(fcp, device);
    if (!cv_fcp_scan(fcp) || !fcp->luns || cv_fcp_measure(fcp, fcp->luns) != CV_FCP_OK) {
        cv_printf("cannot open the LUN\n");
        return false;
    }
    job->chunks = (uint32_t)(fcp->luns->blocks * fcp->luns->block_size / job->variant->size);
    return true;
}

static int drive(void *data)
{
    Job *job = data;
    double reads = 0;
    double seconds = 0;

    if (!open_lun(job))
        return 1;
    for (unsigned i = 0; i < job->variant->depth; i++) {
        CvFcpCommand *command = cv_fcp_command_new(job->fcp);
        Read *read = command->context = cv_allocate(sizeof(*read));

        read->buffer = cv_allocate_pages(job->variant->size);
        start_read(job, command);
    }
    for (uint64_t begin = cv_clock(); seconds < job->sample->seconds;) {
        if (!run_reads(job, READS_A_CLOCK_READING, false))
            return 1;
        reads += READS_A_CLOCK_READING;
        seconds = (double)(cv_clock() - begin) / 1e9;
    }
    job->rate = reads / seconds;
    return !run_reads(job, job->chunks + job->variant->depth, true);
}

static bool make_lun(const Sample *sample, GError **error)
{
    return scratch_lun(sample, LUN_FILE, sample->brief ? BRIEF_LUN_MIB : LUN_MIB, error);
}

static bool measure(const Sample *sample, const void *variant, double *rate, GError **error)
{
    g_auto(ScratchSystem) system =
        scratch_system(sample, "<fcp-channel chpid='50'/><fcp-target name='array0'/>");
    g_autoptr(GRand) random = g_rand_new();
    Job job = { sample, variant, .random = random };

    scratch_add_guest(&system, 16, "",
                      "<disk type='file'><source file='" LUN_FILE "'/>"
                      "<target dev='sda' bus='scsi'/><readonly/></disk>");
    if (!make_lun(sample, error) || !native_run(&system, drive, &job, error))
        return false;
    *rate = job.variant->is_random ? job.rate : job.rate * job.variant->size / (1 << 20);
    return true;
}

static bool measure_fio(const Sample *sample, const void *data, double *rate, GError **error)
{
    const Variant *variant = data;
    g_autofree char *options =
        g_strdup_printf("--filename=" LUN_FILE " --norandommap --rw=%s --bs=%u --iodepth=%u",
                        variant->is_random ? "randread" : "read", variant->size, variant->depth);
    FioRates rates;

    if (!make_lun(sample, error) || !fio_run(sample, options, &rates, error))
        return false;
    *rate = variant->is_random ? rates.ios_a_second : rates.mib_a_second;
    return true;
}

static const Variant small = { 4096, FCP_SMALL_READ_DEPTH, true };
static const Variant large = { 1 << 20, 4, false };

bool fcp_measure_small_reads(ScratchSystem *system, double *rate, GError **error)
{
    g_autoptr(GRand) random = g_rand_new();
    Job job = { system->sample, &small, .naps = true, .random = random };
    bool done = native_run(system, drive, &job, error);

    *rate = job.rate;
    return done;
}

static const Figure fcp_small = { "fcp-4k-32", "reads/s", measure, &small, NULL };
static const Figure fcp_large = { "fcp-1m", "MiB/s", measure, &large, NULL };
static const Figure fio_small = { "fio-4k-32", "reads/s", measure_fio, &small, &need_fio };
static const Figure fio_large = { "fio-1m", "MiB/s", measure_fio, &large, &need_fio };

const Benchmark bench_fcp = { "fcp",
                              "random 4 KiB and sequential 1 MiB reads from a LUN",
                              { { &fcp_small, &fio_small, .bound = 0.85 },
                                { &fcp_large, &fio_large, .bound = 0.9 } } };
