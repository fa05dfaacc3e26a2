/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Two guests with two volumes on paths 40 and 41. The IOP has no thread and runs only when told
 * to, so a test decides who wins each race.
 */
#pragma once

#include "iosub/abi/eckd.h"
#include "iosub/abi/instructions.h"
#include "iosub/css/css.h"
#include "iosub/dasd/unit.h"
#include "tests/unit.h"

#define TESTBED_MEMORY 0x20000
#define PROGRAM_AT     0x1000 /* and 0x100 more for a guest's second volume */
#define PARAMETERS_AT  0x2000
#define DATA_AT        0x4000

typedef struct Testbed Testbed;

/* A subchannel, as its guest sees it. */
typedef struct {
    Testbed *bed;
    uint8_t *memory;
    CssImage *image;
    IoArea *area;
    SubchannelBlock *block;
    Subchannel *sch;
    DeviceLink *link;
    uint32_t program_at;
    uint8_t attributes; /* for its Define Extent, besides ECKD mode */
} Handle;

typedef struct {
    ChannelType type;
    CkdImage **images;      /* taken over; NULL: in memory */
    Array *array;           /* that they are on, or NULL; taken over */
    unsigned cache_tracks;  /* 0: two */
    const char *log_folder; /* for both sides, or NULL */
    const DriveTiming *timing;
    unsigned selection; /* rows of the policy tables */
    unsigned sharing;
    unsigned weights[2];
    uint32_t starts_a_second;
    DasdModel model;
    PgExtension extension;
    bool simulated;
    bool read_only;
    size_t memory_size; /* of each guest, if more than TESTBED_MEMORY */
    Operator trace;
} TestbedSetup;

struct Testbed {
    TestbedSetup setup;
    VirtualClock clock;
    Css *css;
    Iop *iop;
    DasdUnit *unit;
    DasdDevice *devices[2];
    Handle subchannels[2][2]; /* by guest and volume; enabled, with concurrent sense */
    unsigned interruptions[2][CSS_SUBCLASSES + 1];
};

Testbed *testbed_new(const TestbedSetup *setup);
void testbed_free(Testbed *bed);

/* Frees it too, and says if its volumes were left clean. */
bool testbed_close(Testbed *bed);

/* `wanted` gives what is not a matter of place. */
void testbed_attach(Testbed *bed, unsigned guest, unsigned volume, const SubchannelSetup *wanted);
void testbed_detach(const Handle *sub);

/* Ends the guest, and puts a new one in its place, as `bed->setup` now says. */
void testbed_replace_guest(Testbed *bed, unsigned guest);

int testbed_set_up(void **state);
int testbed_tear_down(void **state);
#define TESTBED_TEST(name) cmocka_unit_test_setup_teardown(name, testbed_set_up, testbed_tear_down)

static inline Handle *handle(void **state, unsigned guest, unsigned volume)
{
    return &((Testbed *)*state)->subchannels[guest][volume];
}

/* Enough passes for anything that does not wait for a file. */
void settle(Testbed *bed);

typedef struct {
    const Ccw1 *ccws;
    size_t count;
    uint16_t orb_flags;
    uint8_t lpm; /* 0: any path */
} Chain;

#define CCWS(...)  .ccws = (Ccw1[]){ __VA_ARGS__ }, .count = sizeof((Ccw1[]){ __VA_ARGS__ }) / 8
#define CHAIN(...) ((Chain){ CCWS(__VA_ARGS__) })

Ccw1 no_op(uint8_t flags);
Ccw1 tic_to(const Handle *sub, unsigned index);
Ccw1 command_into_data(uint8_t command, uint16_t count);

/* Define Extent and Locate Record, chained, for record 1 of a track. */
Ccw1 define_extent(const Handle *sub);
Ccw1 locate(const Handle *sub, uint8_t operation, uint32_t track);

/* SSCH alone; TSCH alone, which must find status; and both, with the IOP run in between. */
CssCc start(const Handle *sub, Chain chain);
Irb take_status(const Handle *sub);
Irb run(const Handle *sub, Chain chain);

/* Runs the IOP, and the clock, until the subchannel has status, and takes it. */
Irb await_status(const Handle *sub);

/* The function, activity and status bits as the guest sees them. */
uint16_t control_of(const Handle *sub);

/* Establishes one identifier on both paths: 0x80 in multipath mode, 0 in single-path mode. */
void group_paths(const Handle *sub, uint8_t mode);

/* Fills or reads record 1 of a track. */
Irb write_record(const Handle *sub, uint32_t track, uint8_t value);
uint8_t read_record(const Handle *sub, uint32_t track);
