/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Endless channel programs of the costliest kinds, rewritten while they run. */
#include "guests/misbehave/misbehave.h"

#define LENGTH     24
#define BURST      8
#define CHAINED    (CCW_CHAIN_COMMAND | CCW_SLI)
#define IDAWS      34 /* enough for the largest count */
#define IDAW_BLOCK 2048

typedef struct Programs {
    Ccw1 ccws[LENGTH + 2]; /* the last two stay zero, for a status modifier to skip to */
    uint8_t seek[6];
    EckdExtent extent;
    EckdLocate locate;
    Be32 idaws[IDAWS];
} Programs;

/* In one store: half of a TIC and half of a read would read into the program. */
static void put(Programs *programs, unsigned index, Ccw1 ccw)
{
    __atomic_store(&programs->ccws[index], &ccw, __ATOMIC_RELAXED);
}

static Ccw1 tic_to(const Programs *programs, unsigned index)
{
    return ccw1(CCW_TIC, 0, 0, cv_address(&programs->ccws[index]));
}

/* Whole tracks, records written in place, data chaining byte by byte, or nothing at all. */
static void compose(Programs *programs)
{
    uint32_t data = cv_address(scrap);
    const Ccw1 seek = ccw1(ECKD_SEEK, CHAINED, 6, cv_address(programs->seek));
    const Ccw1 extent = ccw1(ECKD_DEFINE_EXTENT, CHAINED, 16, cv_address(&programs->extent));
    const Ccw1 locate = ccw1(ECKD_LOCATE_RECORD, CHAINED, 16, cv_address(&programs->locate));
    const Ccw1 nothing = ccw1(CCW_NOP, CHAINED, 1, 0);
    const Ccw1 kinds[][3] = {
        { seek, seek, ccw1(ECKD_READ_MULTIPLE_CKD, CHAINED, UINT16_MAX, data) },
        { extent, locate, ccw1(ECKD_WRITE_UPDATE_DATA, CHAINED, CV_BLOCK_SIZE, data) },
        { seek, ccw1(ECKD_READ_DATA, CCW_CHAIN_DATA, 1, data), ccw1(0, CCW_CHAIN_DATA, 1, data) },
        { seek, nothing, nothing },
    };
    const Ccw1 *kind = kinds[random_below(CV_LENGTH(kinds))];
    Cchh track = cchh_of_track(ECKD_HEADS + random_below(ECKD_HEADS));

    memcpy(programs->seek + 2, &track, sizeof(track));
    programs->extent =
        (EckdExtent){ .attributes = EXTENT_ECKD_MODE, .first = track, .last = track };
    programs->locate =
        (EckdLocate){ LOCATE_WRITE_DATA,     LOCATE_LENGTH_VALID, 0, 1, track, track, 1, 0xff,
                      to_be16(CV_BLOCK_SIZE) };
    put(programs, 0, kind[0]);
    for (unsigned i = 1; i < LENGTH - 1; i++)
        put(programs, i, kind[2 - i % 2]);
    put(programs, LENGTH - 1, tic_to(programs, 1));
}

static Ccw1 random_ccw(const Programs *programs)
{
    static const uint8_t commands[] = {
        ECKD_RESERVE,
        ECKD_RELEASE,
        ECKD_UNCONDITIONAL_RESERVE,
        CCW_SET_PGID,
        CCW_SWITCH_GROUPING,
        ECKD_READ_DATA,
        ECKD_READ_COUNT,
        ECKD_SEARCH_ID_EQUAL,
        CCW_SENSE,
        CCW_SUSPEND_RECONNECTION,
    };
    uint8_t command = one_in(2) ? (uint8_t)random_word() : commands[random_below(sizeof(commands))];
    uint8_t flags = one_in(2) ? CHAINED : (uint8_t)random_word();

    if ((command & 0x0f) == CCW_TIC)
        return tic_to(programs, random_below(LENGTH));
    return ccw1(command, flags, (uint16_t)(random_word() >> (16 + random_below(16))),
                flags & CCW_IDA ? cv_address(programs->idaws) : random_address());
}

static void rewrite(Programs *programs)
{
    uint32_t what = random_below(4);

    if (what == 0)
        put(programs, random_below(LENGTH), random_ccw(programs));
    else if (what == 1)
        ((volatile uint8_t *)&programs->locate)[random_below(sizeof(EckdLocate))] ^= 1;
    else if (what == 2)
        programs->idaws[random_below(IDAWS)] = to_be32(random_address() & -(uint32_t)IDAW_BLOCK);
    else
        programs->seek[5] = (uint8_t)random_below(ECKD_HEADS);
}

void programs_open(Target *target)
{
    Programs *programs = target->programs = cv_allocate(sizeof(*programs));

    for (unsigned i = 0; i < IDAWS; i++)
        programs->idaws[i] = to_be32(cv_address(scrap) + i * IDAW_BLOCK);
    compose(programs);
}

Orb programs_orb(const Target *target)
{
    uint32_t flags = random_word() & (ORB_SUSPEND_CONTROL | ORB_INITIAL_STATUS | ORB_PREFETCH);

    return (Orb){ .flags = to_be16((uint16_t)(flags | ORB_FORMAT1)),
                  .lpm = 0xff,
                  .program = to_be32(cv_address(target->programs->ccws)) };
}

/* Returns whether it had status. Most of the time, it is left to loop. */
static bool keep_running(Target *target)
{
    static CssCc (*const disturbances[])(uint32_t) = { cv_hsch, cv_csch, cv_rsch, cv_xsch };
    CvDevice *device = &target->device;
    CssCc cc = cv_tsch(device->sid, &device->irb);
    Orb orb = programs_orb(target);

    if (cc == CSS_CC_NOT_OPERATIONAL)
        target_clear(target);
    if (cc == CSS_CC_OK)
        compose(target->programs);
    if (cv_ssch(device->sid, &orb) == CSS_CC_OK)
        return cc == CSS_CC_OK;
    if (one_in(32))
        disturbances[random_below(CV_LENGTH(disturbances))](device->sid);
    else if (one_in(4))
        rewrite(target->programs);
    return cc == CSS_CC_OK;
}

unsigned rewrite_programs(void)
{
    unsigned statuses = 0;

    for (unsigned i = 0; i < BURST; i++)
        for (Target *target = targets; target; target = target->next)
            statuses += target->programs && keep_running(target);
    return statuses;
}
