/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Moving along a track, and on to the next. Each step records its progress in the chain before it
 * may have to wait for the store, so that the command can be issued again.
 */
#include "iosub/dasd/internal.h"

/* The bits of a command code that tell what a search compares. */
enum {
    SEARCH_FIELD = 0x1f,
    SEARCH_FIELD_KEY = 0x09,
    SEARCH_FIELD_ID = 0x11,
};

bool dasd_track_of(const DasdLink *link, Cchh address, uint32_t *track)
{
    uint32_t cylinder = from_be16(address.cylinder);
    uint32_t head = from_be16(address.head);

    *track = cylinder * ECKD_HEADS + head;
    return cylinder < link->device->volume.image->cylinders && head < ECKD_HEADS;
}

bool dasd_extent_has(const Chain *chain, uint32_t track)
{
    return !chain->has_extent || (track >= chain->first_track && track <= chain->last_track);
}

void dasd_move_to(DasdLink *link, uint32_t track)
{
    link->track = track;
    link->chain.positioned = true;
    link->chain.orientation = PAST_INDEX;
}

/* dasd_track() and dasd_record() hold after this. */
DeviceStatus dasd_load_track(DasdLink *link)
{
    return dasd_volume_status(
        link, volume_select(&link->device->volume, link->track, link->chain.attributes));
}

/* A domain may cross cylinders within its extent. Other commands stop at the last head. */
static DeviceStatus advance(DasdLink *link)
{
    const Chain *chain = &link->chain;
    uint32_t next = link->track + 1;

    if (!chain->domain.left && (chain->mask & MASK_SEEK) == MASK_SEEK_NONE)
        return dasd_unit_check(link, 0, SENSE1_FILE_PROTECTED);
    if (!chain->domain.left && next % ECKD_HEADS == 0)
        return dasd_unit_check(link, 0, SENSE1_END_OF_CYLINDER);
    if (!dasd_extent_has(chain, next) || next / ECKD_HEADS >= link->device->volume.image->cylinders)
        return dasd_unit_check(link, 0, SENSE1_FILE_PROTECTED);
    dasd_move_to(link, next);
    return 0;
}

/* For a command that begins on the next track: goes there, however often it is issued. */
DeviceStatus dasd_switch_track(DasdLink *link)
{
    DeviceStatus status = link->chain.switched ? 0 : advance(link);

    link->chain.switched = true;
    return status ? status : dasd_load_track(link);
}

/* For the home address and record 0. Outside a domain, multitrack means those of the next track. */
DeviceStatus dasd_orient_to_index(const Command *command)
{
    if ((command->code & ECKD_MULTITRACK) && !command->chain->domain.left)
        return dasd_switch_track(command->link);
    command->chain->orientation = PAST_INDEX;
    return dasd_load_track(command->link);
}

/* Where the next count field, or the end marker, stands. */
uint32_t dasd_next_offset(const DasdLink *link)
{
    if (link->chain.orientation == PAST_INDEX)
        return TRACK_FIRST_RECORD;
    return link->chain.record + record_size(dasd_record(link));
}

/* Outside a domain, a multitrack read or key search goes on to the end of the cylinder. */
static bool index_may_repeat(const Command *command)
{
    bool searches_id = (command->code & SEARCH_FIELD) == SEARCH_FIELD_ID;

    return (command->code & ECKD_MULTITRACK) && !command->chain->domain.left && !searches_id;
}

/* The second index point without a data field in between means No Record Found. */
static DeviceStatus pass_index(const Command *command)
{
    Chain *chain = command->chain;
    uint8_t field = command->code & SEARCH_FIELD;

    if (chain->index_passed && !index_may_repeat(command))
        return dasd_unit_check(command->link, 0, SENSE1_NO_RECORD_FOUND);
    if (command->code & ECKD_MULTITRACK) {
        chain->index_passed |= field != SEARCH_FIELD_ID && field != SEARCH_FIELD_KEY;
        return advance(command->link);
    }
    chain->index_passed = true;
    chain->orientation = PAST_INDEX;
    return 0;
}

/* Goes past the next count field. */
DeviceStatus dasd_next_record(const Command *command, RecordChoice choice)
{
    DasdLink *link = command->link;
    DeviceStatus status;

    while (!(status = dasd_load_track(link))) {
        uint32_t offset = dasd_next_offset(link);

        if (offset == dasd_track(link)->end) {
            if ((status = pass_index(command)))
                break;
            continue;
        }
        link->chain.record = offset;
        link->chain.orientation = PAST_COUNT;
        if (choice == WITH_R0 || record_number(dasd_record(link)) != 0)
            break;
    }
    return status;
}

/* Stays with the current record if `field` (PAST_KEY or PAST_DATA) is still to come. */
DeviceStatus dasd_record_before(const Command *command, Orientation field)
{
    Orientation now = command->chain->orientation;

    if (now != PAST_INDEX && now < field)
        return dasd_load_track(command->link);
    return dasd_next_record(command, SKIP_R0);
}
