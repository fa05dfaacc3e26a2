/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Set and Sense Path Group ID. From "establish" on, each check leaves the won paths grouped. */
#include "guests/handshake-test/check.h"

static bool has_own_id(const Subject *subject, const PgidData *data)
{
    return memcmp(data->id, subject->device.pgid, sizeof(data->id)) == 0;
}

static CvResult establish(Subject *subject, unsigned slot)
{
    return subject_set(subject, slot, SPID_ESTABLISH | subject_own_mode(), subject->device.pgid);
}

/* The won paths in `grouped` are in the guest's group, and the other working ones in none. */
static bool stands(Subject *subject, uint8_t grouped)
{
    uint8_t state = SNID_GROUPED | (subject_own_mode() ? SNID_MULTIPATH : 0);

    for_each_slot(slot, subject->slots) {
        PgidData data = subject_sense(subject, slot);
        bool won = subject->won & css_bit(slot);

        EXPECT((data.control & ~SNID_RESERVE) ==
               (won && (grouped & css_bit(slot)) ? state : SNID_UNGROUPED));
        EXPECT(has_own_id(subject, &data) == won);
    }
    return true;
}

static bool is_grouped(Subject *subject)
{
    return stands(subject, subject->won);
}

static bool regroup(Subject *subject)
{
    for_each_slot(slot, subject->won)
        EXPECT(establish(subject, slot) == CV_OK);
    return is_grouped(subject);
}

/* Only without handshake, simulation and VM table can another guest have taken a path. */
static bool may_be_lost(const Subject *subject, unsigned slot)
{
    const CvDevice *device = &subject->device;

    return subject_path(subject, slot)->state == PATH_SHARED && !device->info.prescribed &&
           !(cv_area->subchannels[device->first_sid & SID_NUMBER].setup.flags &
             SUBCHANNEL_SIMULATED) &&
           !cv_extensions(device);
}

static bool starts_ungrouped(Subject *subject)
{
    for_each_slot(slot, subject->slots)
        EXPECT((subject_sense(subject, slot).control & SNID_STATE) != SNID_GROUPED);
    return true;
}

static bool sense_id_tells(Subject *subject)
{
    bool hidden = cv_extensions(&subject->device) & EXTENSION_NO_GROUPING;
    bool has_switch = cv_extensions(&subject->device) & EXTENSION_GROUPING_SWITCH;

    EXPECT(hidden == (has_switch && cv_boot->os_type == 1));
    for_each_slot(slot, hidden ? subject->slots : 0) {
        EXPECT(!subject_path(subject, slot)->prescribed);
        establish(subject, slot);
        EXPECT(subject_was_rejected(subject));
        EXPECT((subject_sense(subject, slot).control & SNID_STATE) == SNID_RESET);
    }
    return true;
}

static bool switch_is_guarded(Subject *subject)
{
    bool offered = cv_extensions(&subject->device) & EXTENSION_GROUPING_SWITCH;
    uint8_t setting = offered ? 0xff : GROUPING_ON;

    cv_device_command(&subject->device, subject->slots, CCW_SWITCH_GROUPING, &setting,
                      sizeof(setting));
    EXPECT(subject_was_rejected(subject));
    return true;
}

static bool establishes(Subject *subject)
{
    for_each_slot(slot, subject->slots) {
        if (establish(subject, slot) == CV_OK)
            subject->won |= css_bit(slot);
        else
            EXPECT(subject_was_rejected(subject) && may_be_lost(subject, slot));
    }
    return is_grouped(subject);
}

static bool rejects(Subject *subject, uint8_t slots, uint8_t control, const uint8_t *id)
{
    for_each_slot(slot, slots) {
        subject_set(subject, slot, control, id);
        EXPECT(subject_was_rejected(subject));
    }
    return is_grouped(subject);
}

static bool wrong_identifier(Subject *subject)
{
    uint8_t id[sizeof(subject->device.pgid)];

    memcpy(id, subject->device.pgid, sizeof(id));
    id[sizeof(id) - 1] ^= 1; /* another system's, so no other guest's */
    return rejects(subject, subject->slots, SPID_ESTABLISH | subject_own_mode(), id) &&
           rejects(subject, subject->slots, SPID_RESIGN, id) &&
           rejects(subject, subject->slots, SPID_DISBAND, id);
}

static bool wrong_mode(Subject *subject)
{
    return rejects(subject, subject->slots, SPID_ESTABLISH | (subject_own_mode() ^ SPID_MULTIPATH),
                   subject->device.pgid);
}

static bool malformed(Subject *subject)
{
    static const uint8_t zeros[sizeof(subject->device.pgid)];
    PgidData data = { .control = subject_own_mode() };

    memcpy(data.id, subject->device.pgid, sizeof(data.id));
    cv_device_command(&subject->device, subject->slots, CCW_SET_PGID, &data, sizeof(data) - 1);
    EXPECT(subject_was_rejected(subject));
    return rejects(subject, subject->slots, subject_own_mode(), zeros) &&
           rejects(subject, subject->slots, SPID_FUNCTION, subject->device.pgid) &&
           rejects(subject, subject->slots, subject_own_mode() | 1, subject->device.pgid);
}

/* A guest that has won no path cannot leave the winner's group either. */
static bool leaves(Subject *subject, uint8_t function, uint8_t staying)
{
    if (!subject->won)
        return rejects(subject, subject->slots, function, subject->device.pgid);
    EXPECT(subject_set(subject, subject_first_slot(subject->won), function, subject->device.pgid) ==
           CV_OK);
    return stands(subject, staying) && regroup(subject);
}

static bool resigns(Subject *subject)
{
    return leaves(subject, SPID_RESIGN, (uint8_t)~css_bit(subject_first_slot(subject->won)));
}

static bool disbands(Subject *subject)
{
    return leaves(subject, SPID_DISBAND, 0);
}

static bool outlasts_others(Subject *subject)
{
    return subject_stays(subject, is_grouped);
}

const Check grouping_checks[] = {
    { "the paths start out of any group", EACH_VOLUME, starts_ungrouped },
    { "Sense ID hides grouping where it is switched off", IF_COMPOSING, sense_id_tells },
    { "Switch Grouping is rejected if malformed or not offered", EACH_VOLUME, switch_is_guarded },
    { "establish groups each path, unless another guest rightly has it", IF_GROUPING, establishes },
    { "establishing again changes nothing", IF_GROUPING, regroup },
    { "a wrong identifier is rejected", IF_GROUPING, wrong_identifier },
    { "a wrong mode is rejected", IF_GROUPING, wrong_mode },
    { "a malformed Set Path Group ID is rejected", IF_GROUPING, malformed },
    { "resign takes one path out", IF_GROUPING, resigns },
    { "disband takes all paths out", IF_GROUPING, disbands },
    { "the group outlasts what other guests do to theirs", IF_GROUPING, outlasts_others },
    { 0 },
};
