/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The read commands. Data goes straight from the cached track to the guest. */
#include "iosub/dasd/internal.h"

/* Gives the current record from `offset` on. A record without data marks the end of a file. */
static DeviceStatus give_record(const Command *command, uint32_t offset)
{
    const uint8_t *count = dasd_record(command->link);

    stream_give(command->stream, count + offset, record_size(count) - offset);
    command->chain->orientation = PAST_DATA;
    return record_data_length(count) ? DEVICE_DONE : DEVICE_DONE | DEV_UNIT_EXCEPTION;
}

DeviceStatus dasd_read_data(const Command *command)
{
    DeviceStatus status = dasd_record_before(command, PAST_DATA);

    if (status)
        return status;
    return give_record(command, RECORD_COUNT_SIZE + record_key_length(dasd_record(command->link)));
}

DeviceStatus dasd_read_key_data(const Command *command)
{
    DeviceStatus status = dasd_record_before(command, PAST_KEY);

    return status ? status : give_record(command, RECORD_COUNT_SIZE);
}

DeviceStatus dasd_read_ckd(const Command *command)
{
    DeviceStatus status = dasd_next_record(command, SKIP_R0);

    return status ? status : give_record(command, 0);
}

DeviceStatus dasd_read_count(const Command *command)
{
    DeviceStatus status = dasd_next_record(command, SKIP_R0);

    return status ? status : dasd_reply(command, dasd_record(command->link), RECORD_COUNT_SIZE);
}

/* Implies an extent of the whole volume, and a Read Data domain with room for one more command. */
DeviceStatus dasd_read_ipl(const Command *command)
{
    Chain *chain = command->chain;
    DeviceStatus status;

    dasd_move_to(command->link, 0);
    if ((status = dasd_next_record(command, SKIP_R0)))
        return status;
    chain->has_extent = chain->has_mask = true;
    chain->last_track = command->link->device->volume.image->cylinders * ECKD_HEADS - 1;
    chain->domain = (Domain){ .left = 1, .operation = LOCATE_READ_DATA };
    return dasd_read_data(command);
}

/* A Read domain cannot go back to what lies before the place where it began. */
static bool began_after(const Domain *domain, uint8_t orientation)
{
    return domain->left && domain->operation == LOCATE_READ &&
           domain->orientation != LOCATE_TO_INDEX && domain->orientation != orientation;
}

DeviceStatus dasd_read_r0(const Command *command)
{
    const Domain *domain = &command->chain->domain;
    DeviceStatus status;

    if (began_after(domain, LOCATE_TO_HOME))
        return dasd_refuse(command->link, REJECT_INVALID_SEQUENCE);
    if ((status = dasd_orient_to_index(command)) || (status = dasd_next_record(command, WITH_R0)))
        return status;
    return give_record(command, 0);
}

DeviceStatus dasd_read_home_address(const Command *command)
{
    const Domain *domain = &command->chain->domain;
    DeviceStatus status;

    if (began_after(domain, LOCATE_TO_INDEX))
        return dasd_refuse(command->link, REJECT_INVALID_SEQUENCE);
    if ((status = dasd_orient_to_index(command)))
        return status;
    return dasd_reply(command, dasd_track(command->link)->bytes, TRACK_HOME_SIZE);
}

/* Gives each record up to the index point. */
static void give_rest_of_track(const Command *command, RecordChoice choice)
{
    DasdLink *link = command->link;

    for (uint32_t at; (at = dasd_next_offset(link)) != dasd_track(link)->end;) {
        const uint8_t *count = dasd_track(link)->bytes + at;

        link->chain.record = at;
        link->chain.orientation = PAST_DATA;
        if (choice == WITH_R0 || record_number(count) != 0)
            stream_give(command->stream, count, record_size(count));
    }
}

DeviceStatus dasd_read_multiple_ckd(const Command *command)
{
    DeviceStatus status = dasd_load_track(command->link);

    if (status)
        return status;
    give_rest_of_track(command, SKIP_R0);
    return DEVICE_DONE;
}

/* The first of a domain starts where Locate Record left off; each later one takes a new track. */
DeviceStatus dasd_read_track(const Command *command)
{
    DasdLink *link = command->link;
    bool follows = command->chain->previous == ECKD_READ_TRACK;
    DeviceStatus status = follows ? dasd_switch_track(link) : dasd_load_track(link);

    if (status)
        return status;
    give_rest_of_track(command, WITH_R0);
    return dasd_reply(command, dasd_track(link)->bytes + dasd_track(link)->end, TRACK_END_SIZE);
}
