/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One identifier does not make two guests one. None of these writes to the volume. */
#include "guests/handshake-test/check.h"

#define NO_SUCH_COMMAND 0xf7

static uint8_t reserve_state(Subject *subject, unsigned slot)
{
    return subject_sense(subject, slot).control & SNID_RESERVE;
}

static bool is_reserved_here(Subject *subject)
{
    for_each_slot(slot, subject->slots)
        EXPECT(reserve_state(subject, slot) == SNID_RESERVED_HERE);
    return true;
}

static bool is_not_reserved_here(Subject *subject)
{
    bool alone = !(subject->device.info.flags & (DEVICE_SHAREABLE | DEVICE_READ_ONLY));

    for_each_slot(slot, subject->slots) {
        uint8_t state = reserve_state(subject, slot);

        EXPECT(state == 0 || (state == SNID_RESERVED_ELSEWHERE && !alone));
    }
    return true;
}

static bool reserve_is_ours(Subject *subject)
{
    uint8_t sense[SENSE_SIZE];
    bool held;

    EXPECT(subject_command(subject, subject_first_slot(subject->slots), ECKD_RESERVE, sense) ==
           CV_OK);
    held = subject_stays(subject, is_reserved_here);
    EXPECT(subject_command(subject, subject_last_slot(subject->slots), ECKD_RELEASE, sense) ==
           CV_OK);
    return held && is_not_reserved_here(subject);
}

static bool other_reserves_are_not_ours(Subject *subject)
{
    return subject_stays(subject, is_not_reserved_here);
}

static bool set_concurrent_sense(const Subject *subject, bool on)
{
    uint32_t sid = cv_device_sid(&subject->device, subject_first_slot(subject->slots));
    Schib schib;

    EXPECT(cv_stsch(sid, &schib, NULL) == CSS_CC_OK);
    schib.pmcw.characteristics = to_be32(on ? PMCW_CONCURRENT_SENSE : 0);
    EXPECT(cv_msch(sid, &schib) == CSS_CC_OK);
    return true;
}

static bool senses(Subject *subject, uint8_t byte0)
{
    uint8_t sense[SENSE_SIZE];

    EXPECT(subject_command(subject, subject_first_slot(subject->slots), CCW_SENSE, sense) == CV_OK);
    EXPECT(sense[0] == byte0 && sense[1] == 0);
    return true;
}

static bool senses_nothing(Subject *subject)
{
    return senses(subject, 0);
}

/* A No-op leaves the sense data where it is. */
static bool idles(Subject *subject)
{
    uint8_t unused[SENSE_SIZE];

    return subject_command(subject, subject_first_slot(subject->slots), CCW_NOP, unused) == CV_OK;
}

static bool fails_and_senses_later(Subject *subject)
{
    uint8_t unused[SENSE_SIZE];

    EXPECT(subject_command(subject, subject_first_slot(subject->slots), NO_SUCH_COMMAND, unused) ==
           CV_UNIT_CHECK);
    EXPECT(subject_stays(subject, idles));
    return senses(subject, SENSE0_COMMAND_REJECT);
}

static bool sense_is_kept(Subject *subject)
{
    bool kept = set_concurrent_sense(subject, false) && fails_and_senses_later(subject);

    return set_concurrent_sense(subject, true) && kept;
}

static bool other_sense_is_not_ours(Subject *subject)
{
    return subject_stays(subject, senses_nothing);
}

const Check sharing_checks[] = {
    { "a reserve holds on all paths, until a release on any", EACH_VOLUME, reserve_is_ours },
    { "other guests' reserves never show as ours", EACH_VOLUME, other_reserves_are_not_ours },
    { "our sense data waits for us", EACH_VOLUME, sense_is_kept },
    { "other guests' sense data never comes to us", EACH_VOLUME, other_sense_is_not_ours },
    { 0 },
};
