/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Writes over the I/O area, and floods of doorbells, hypercalls and console output. */
#include "guests/misbehave/misbehave.h"
#include "iosub/abi/instructions.h"

#define BURST 32

static void scribble(volatile void *bytes, size_t size)
{
    ((volatile uint8_t *)bytes)[random_below((uint32_t)size)] = (uint8_t)random_word();
}

/* Any function in any state, with a burst of hints that laps the IOP now and then. */
static void forge_signal(const Target *target, SubchannelBlock *block)
{
    IoLane *lane = &cv_area->lanes[block->setup.lane];

    if (target->programs)
        block->request.orb = programs_orb(target);
    scribble(&block->request.orb.lpm, 2);
    scribble(&block->request.tested, 8);
    lane->position.signals += one_in(8) ? HINT_RING_SLOTS : 0;
    hint_push(&lane->signals, &lane->position.signals, (uint16_t)random_word());
    io_signal(cv_area, block, one_in(2) ? SCSW_START_PENDING : (uint16_t)random_word());
}

/* What the host wrote there, and must never read back. The library needs it put right again. */
static void deface(SubchannelBlock *block)
{
    IoLane *lane = &cv_area->lanes[block->setup.lane];
    uint32_t count = cv_area->subchannel_count;
    SubchannelBlock before = *block;

    cv_area->subchannel_count = random_word();
    scribble(&block->setup, 8);
    scribble(&block->status.scsw, sizeof(Scsw) + sizeof(Esw));
    scribble(lane->interruptions, sizeof(lane->interruptions));
    scribble(&cv_area->enabled, sizeof(cv_area->enabled));
    cv_write_port(PORT_DOORBELL, before.setup.lane);
    block->setup = before.setup;
    cv_area->subchannel_count = count;
}

unsigned rewrite_area(void)
{
    unsigned taken = 0;

    for (const Target *target = targets; target; target = target->next) {
        SubchannelBlock *block = io_block(cv_area, target->device.sid);
        Schib schib;

        for (unsigned i = 0; i < BURST && (target->programs || one_in(BURST)); i++)
            forge_signal(target, block);
        deface(block);
        if (!one_in(8))
            continue;
        cv_stsch(target->device.sid, &schib, NULL); /* by which time the IOP has seen it all */
        taken += io_word_sequence(block->status.word) == io_word_sequence(block->request.word);
    }
    return taken;
}

/* Of lanes that exist, and of some that do not. */
unsigned flood_doorbells(void)
{
    for (unsigned i = 0; i < BURST; i++)
        cv_write_port(PORT_DOORBELL, random_below(cv_area->lane_count + 1));
    return BURST;
}

static uint64_t first_argument(uint64_t function, const Target *target)
{
    if (function == HYPERCALL_TIMER)
        return random_below(1000);
    if (function < HYPERCALL_STSCH || function == HYPERCALL_STCRW)
        return random_address();
    return target && !one_in(8) ? target->device.sid : (uint64_t)random_word() << random_below(40);
}

static bool would_end_it(uint64_t function)
{
    return function == HYPERCALL_EXIT || function == HYPERCALL_FAULT ||
           function == HYPERCALL_REBOOT || function == HYPERCALL_CPU_START;
}

static int64_t random_hypercall(const Target *target)
{
    uint64_t function = 0x10 * random_below(5) + random_below(9);
    uint64_t second =
        function < HYPERCALL_STSCH ? random_word() >> random_below(32) : random_address();

    if (would_end_it(function))
        function = UINT64_MAX - function;
    if (function == HYPERCALL_SSCH) /* an ORB from `scrap` could lead anywhere */
        second = NOWHERE;
    return cv_hypercall(function, first_argument(function, target), second, random_address());
}

unsigned flood_hypercalls(void)
{
    const Target *target = targets;
    unsigned refusals = 0;

    for (unsigned i = 0; i < BURST; i++) {
        refusals += random_hypercall(target) < 0;
        target = target && target->next ? target->next : targets;
    }
    return refusals;
}

/* Lines that never end, that pose as another guest's, and that would drive a terminal. */
unsigned flood_console(void)
{
    static const char forgery[] = "\r\033[2J\033[1Aneighbour: wrong data\xff\xc2\x9b\n";
    unsigned writes = 0;

    writes += cv_hypercall(HYPERCALL_CONSOLE, cv_address(scrap), HYPERCALL_CONSOLE_MAX, 0) == 0;
    writes += cv_hypercall(HYPERCALL_CONSOLE, cv_address(forgery), sizeof(forgery), 0) == 0;
    return writes;
}
