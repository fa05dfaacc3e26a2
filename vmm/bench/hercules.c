/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Hercules runs a small z/Architecture program, which times its own I/O and ends in a disabled wait
 * with the count and the time in its PSW. No console is defined, so Hercules opens no socket.
 */
#include "vmm/bench/hercules.h"

#include <gio/gio.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "guests/lib/stamp.h"
#include "iosub/abi/blocks.h"
#include "iosub/abi/ccw.h"
#include "iosub/abi/eckd.h"
#include "vmm/bench/scratch.h"

#define CORE_AT    0x4000
#define BUFFER_AT  0x10000
#define BATCH      64 /* programs between two looks at the clock */
#define PATIENCE_S 60

typedef struct {
    uint8_t code[0x100];
    uint8_t wait_psw[16];
    uint8_t begin[8];
    uint8_t end[8];
    uint8_t microseconds[8];
    uint64_t stamp;
    uint8_t good_status[4];
    Be32 sid;
    uint8_t schib[64];
    uint8_t irb[96];
    Orb orb;
    Ccw1 ccws[2 + BENCH_BLOCKS_A_TRACK] __attribute__((aligned(8)));
    EckdExtent extent;
    EckdLocate locate;
} Core;

/* A field as base and displacement, where register 12 holds CORE_AT; and as an address. */
#define BD(field)      (0xc0 | offsetof(Core, field) >> 8), (offsetof(Core, field) & 0xff)
#define ADDRESS(field) (CORE_AT + offsetof(Core, field))

/* A relative branch at offset `from`. */
#define TO(target, from) ((target) < (from) ? 0xff : 0), (((target) - (from)) / 2 & 0xff)

enum {
    STOP = 0x08,
    SET_UP = 0x0c,
    NEXT_BATCH = 0x28,
    START = 0x2c,
    TEST = 0x30
};

/* clang-format off */
static const uint8_t program[] = {
    0xa7, 0xc9, CORE_AT >> 8, 0,             /* 00  lghi  r12,CORE_AT */
    0xa7, 0xf4, TO(SET_UP, 0x04),            /* 04  j     SET_UP */
    0xb2, 0xb2, BD(wait_psw),                /* 08  lpswe wait_psw */
    0x58, 0x10, BD(sid),                     /* 0c  l     r1,sid */
    0xb2, 0x34, BD(schib),                   /* 10  stsch schib */
    0x96, 0x80, BD(schib[5]),                /* 14  oi    schib+5,enabled */
    0xb2, 0x32, BD(schib),                   /* 18  msch  schib */
    0xa7, 0x29, 0, 0,                        /* 1c  lghi  r2,0 */
    0xa5, 0x5e, 0, BUFFER_AT >> 16,          /* 20  llilh r5,BUFFER_AT */
    0xb2, 0x05, BD(begin),                   /* 24  stck  begin */
    0xa7, 0x38, 0, BATCH,                    /* 28  lhi   r3,BATCH */
    0xb2, 0x33, BD(orb),                     /* 2c  ssch  orb */
    0xb2, 0x35, BD(irb),                     /* 30  tsch  irb */
    0xa7, 0x74, TO(TEST, 0x34),              /* 34  jnz   TEST */
    0xd5, 3, BD(irb[8]), BD(good_status),    /* 38  clc   irb+8(4),good_status */
    0xa7, 0x74, TO(STOP, 0x3e),              /* 3e  jne   STOP */
    0xd5, 7, 0x50, 0, BD(stamp),             /* 42  clc   0(8,r5),stamp */
    0xa7, 0x74, TO(STOP, 0x48),              /* 48  jne   STOP */
    0xa7, 0x36, TO(START, 0x4c),             /* 4c  brct  r3,START */
    0xa7, 0x2a, 0, BATCH,                    /* 50  ahi   r2,BATCH */
    0xb2, 0x05, BD(end),                     /* 54  stck  end */
    0xe3, 0x40, BD(end), 0, 0x04,            /* 58  lg    r4,end */
    0xe3, 0x40, BD(begin), 0, 0x0b,          /* 5e  slg   r4,begin */
    0xeb, 0x44, 0, 12, 0, 0x0c,              /* 64  srlg  r4,r4,12 */
    0xe3, 0x40, BD(microseconds), 0, 0x21,   /* 6a  clg   r4,microseconds */
    0xa7, 0x44, TO(NEXT_BATCH, 0x70),        /* 70  jl    NEXT_BATCH */
    0x50, 0x20, BD(wait_psw[8]),             /* 74  st    r2,wait_psw+8 */
    0x50, 0x40, BD(wait_psw[12]),            /* 78  st    r4,wait_psw+12 */
    0x94, 0xfe, BD(wait_psw[15]),            /* 7c  ni    wait_psw+15,even */
    0xa7, 0xf4, TO(STOP, 0x80),              /* 80  j     STOP */
};
/* clang-format on */

typedef struct {
    const char *device_option;
    uint8_t records;
} Variant;

static void compose(Core *core, uint8_t records, double seconds)
{
    Cchh track = cchh_of_track(ECKD_HEADS);

    *core = (Core){
        .wait_psw = { 0, 0x02, 0, 0x01, 0x80 },
        .stamp = cv_stamp(0, 0),
        .good_status = { DEV_CHANNEL_END | DEV_DEVICE_END },
        .sid = to_be32(SID_ONE),
        .orb = { .flags = to_be16(ORB_FORMAT1), .lpm = 0xff, .program = to_be32(ADDRESS(ccws)) },
        .ccws = { ccw1(ECKD_DEFINE_EXTENT, CCW_CHAIN_COMMAND, sizeof(EckdExtent), ADDRESS(extent)),
                  ccw1(ECKD_LOCATE_RECORD, CCW_CHAIN_COMMAND, sizeof(EckdLocate),
                       ADDRESS(locate)) },
        .extent = { .attributes = EXTENT_ECKD_MODE, .first = track, .last = track },
        .locate = { .operation = LOCATE_READ_DATA,
                    .auxiliary = LOCATE_LENGTH_VALID,
                    .count = records,
                    .seek = track,
                    .search = track,
                    .record = 1,
                    .length = to_be16(BENCH_BLOCK_SIZE) },
    };
    memcpy(core->code, program, sizeof(program));
    store_be64(core->microseconds, (uint64_t)(seconds * G_USEC_PER_SEC));
    for (unsigned i = 0; i < records; i++)
        core->ccws[2 + i] = ccw1(ECKD_READ_DATA, i + 1 < records ? CCW_CHAIN_COMMAND : 0,
                                 BENCH_BLOCK_SIZE, BUFFER_AT + i * BENCH_BLOCK_SIZE);
}

static bool prepare(const Sample *sample, const Variant *variant, GError **error)
{
    g_autofree char *config = g_strdup_printf(
        "ARCHMODE z/Arch\nMAINSIZE 16\nNUMCPU 1\nOSTAILOR QUIET\nHERCPRIO 0\nCPUPRIO 0\n"
        "DEVPRIO 0\nTODPRIO 0\n0100 3390 hercules.ckd %s\n",
        variant->device_option);
    g_autofree char *commands = g_strdup_printf(
        "loadcore hercules.core %x\npsw cmwp=0 am=31 ia=%x\nstart\n", CORE_AT, CORE_AT);
    Core core;

    compose(&core, variant->records, sample->seconds);
    return scratch_volume(sample, "hercules.ckd", error) &&
           scratch_write(sample, "hercules.cnf", config, -1, error) &&
           scratch_write(sample, "hercules.rc", commands, -1, error) &&
           scratch_write(sample, "hercules.core", &core, sizeof(core), error);
}

/* Hercules never ends of itself, so it must not outlive us, nor keep us waiting. */
static void limit_life(void *seconds)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    alarm(GPOINTER_TO_UINT(seconds));
}

static GSubprocess *launch(const Sample *sample, GError **error)
{
    g_autoptr(GSubprocessLauncher) launcher =
        g_subprocess_launcher_new(G_SUBPROCESS_FLAGS_STDOUT_PIPE | G_SUBPROCESS_FLAGS_STDERR_MERGE);

    g_subprocess_launcher_set_cwd(launcher, sample->folder);
    g_subprocess_launcher_setenv(launcher, "HERCULES_RC", "hercules.rc", TRUE);
    g_subprocess_launcher_setenv(launcher, "LC_ALL", "C", TRUE);
    g_subprocess_launcher_set_child_setup(
        launcher, limit_life, GUINT_TO_POINTER((unsigned)sample->seconds + PATIENCE_S), NULL);
    return g_subprocess_launcher_spawn(launcher, error, "hercules", "-d", "-f", "hercules.cnf",
                                       NULL);
}

/* The last of the words after "PSW=". */
static bool await_wait_state(GSubprocess *hercules, uint64_t *address, GError **error)
{
    g_autoptr(GDataInputStream) log =
        g_data_input_stream_new(g_subprocess_get_stdout_pipe(hercules));
    g_autoptr(GString) complaints = g_string_new(NULL);
    bool stopped = false;

    for (;;) {
        g_autofree char *line = g_data_input_stream_read_line(log, NULL, NULL, NULL);

        if (!line)
            return error_set(error, "Hercules did not finish the program%s", complaints->str);
        stopped |= strstr(line, "Disabled wait state") != NULL;
        if (stopped && strstr(line, "PSW=")) {
            *address = g_ascii_strtoull(strrchr(g_strchomp(line), ' '), NULL, 16);
            return true;
        }
        if (g_regex_match_simple("HHC..[0-9]+[ES] ", line, 0, 0))
            g_string_append_printf(complaints, "; %s", line);
    }
}

static bool measure(const Sample *sample, const void *data, double *rate, GError **error)
{
    const Variant *variant = data;
    g_autoptr(GSubprocess) hercules =
        prepare(sample, variant, error) ? launch(sample, error) : NULL;
    uint64_t result = 0;
    bool finished;

    if (!hercules)
        return false;
    finished = await_wait_state(hercules, &result, error);
    g_subprocess_force_exit(hercules);
    g_subprocess_wait(hercules, NULL, NULL);
    if (!finished)
        return false;
    if (!(uint32_t)result)
        return error_set(error, "Hercules gave wrong status or data");
    *rate = (double)(result >> 32) * G_USEC_PER_SEC / (uint32_t)result;
    if (variant->records > 1)
        *rate *= (double)variant->records * BENCH_BLOCK_SIZE / (1 << 20);
    return true;
}

static const Need hercules = { .program = "hercules", .package = "hercules" };

const Figure hercules_inline = { "hercules-inline", "programs/s", measure,
                                 &(const Variant){ "syncio", 1 }, &hercules };
const Figure hercules_device_thread = { "hercules-thread", "programs/s", measure,
                                        &(const Variant){ "nosyncio", 1 }, &hercules };
const Figure hercules_track = { "hercules-track", "MiB/s", measure,
                                &(const Variant){ "syncio", BENCH_BLOCKS_A_TRACK }, &hercules };
