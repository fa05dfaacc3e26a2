/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The write commands. Updates replace fields in place; format writes erase the rest of the track.
 */
#include <string.h>

#include "iosub/dasd/internal.h"

/* In the command code of an update. */
#define WRITES_KEY 0x08

/* Gathers `size` bytes at `offset` of the unit's buffer. A short count is padded with zeros. */
static uint8_t *gather(const Command *command, size_t offset, size_t size)
{
    uint8_t *buffer = command->link->device->unit->record;
    size_t taken = stream_take(command->stream, buffer + offset, size);

    memset(buffer + offset + taken, 0, size - taken);
    return stream_failed(command->stream) ? NULL : buffer;
}

static DeviceStatus invalid_track_format(const Command *command)
{
    return dasd_unit_check(command->link, 0, SENSE1_INVALID_TRACK_FORMAT);
}

static Orientation field_of(const Command *command)
{
    return command->code & WRITES_KEY ? PAST_KEY : PAST_DATA;
}

/* A domain announces the length of its updates. Write Track begins with a standard record 0. */
static bool length_is_announced(const Command *command, const uint8_t *count, uint32_t size)
{
    const Chain *chain = command->chain;

    if (!chain->domain.left || (chain->attributes & EXTENT_CKD_CONVERSION))
        return true;
    if (chain->domain.operation == LOCATE_WRITE_TRACK && command->code == ECKD_WRITE_DATA &&
        record_number(count) == 0)
        return size == STANDARD_R0_SIZE;
    return size == chain->domain.length;
}

/* Replaces the current record's data, or its key and data. */
static DeviceStatus update_record(const Command *command)
{
    Chain *chain = command->chain;
    uint8_t *count = dasd_record(command->link);
    uint32_t from = RECORD_COUNT_SIZE + (command->code & WRITES_KEY ? 0 : record_key_length(count));
    uint32_t size = record_size(count) - from;
    const uint8_t *bytes;

    if (!length_is_announced(command, count, size))
        return invalid_track_format(command);
    if (!record_data_length(count))
        return DEVICE_DONE | DEV_UNIT_EXCEPTION;
    if (chain->orientation >= field_of(command))
        return dasd_refuse(command->link, REJECT_INVALID_SEQUENCE);

    if ((bytes = gather(command, 0, size))) {
        memcpy(count + from, bytes, size);
        volume_mark_updated(&command->link->device->volume, chain->record + RECORD_COUNT_SIZE,
                            chain->record + from + size);
    }
    chain->orientation = PAST_DATA;
    return DEVICE_DONE;
}

/* In a Write Data domain, only the last record may be written so. */
static bool write_data_fits(const Domain *domain)
{
    return !domain->left || domain->operation != LOCATE_WRITE_DATA ||
           domain->left == (domain->count_suffix ? 2 : 1);
}

DeviceStatus dasd_write_data(const Command *command)
{
    const Chain *chain = command->chain;
    DeviceStatus status;

    if (!write_data_fits(&chain->domain) || chain->orientation == PAST_INDEX)
        return dasd_refuse(command->link, REJECT_INVALID_SEQUENCE);
    status = dasd_load_track(command->link);
    return status ? status : update_record(command);
}

/* Works on user records only, so a domain that begins at record 0 updates the one after it. */
DeviceStatus dasd_write_update(const Command *command)
{
    DeviceStatus status = dasd_record_before(command, field_of(command));

    if (!status && record_number(dasd_record(command->link)) == 0)
        status = dasd_next_record(command, SKIP_R0);
    return status ? status : update_record(command);
}

static void rewrite_from(DasdLink *link, uint32_t offset, const uint8_t *record)
{
    Track *track = dasd_track(link);

    track_rewrite(track, offset, record);
    volume_mark_formatted(&link->device->volume, offset, track->end + TRACK_END_SIZE);
}

/* Takes a whole record from the channel. Erase discards it; the others put it at `offset`. */
static DeviceStatus format_record(const Command *command, uint32_t offset)
{
    DasdLink *link = command->link;
    const uint8_t *record = gather(command, 0, RECORD_COUNT_SIZE);
    bool erases = command->code == ECKD_ERASE;

    if (record && !track_has_room(dasd_track(link), offset, record))
        return invalid_track_format(command);
    if (!record || !gather(command, RECORD_COUNT_SIZE, record_size(record) - RECORD_COUNT_SIZE))
        return DEVICE_DONE;

    rewrite_from(link, offset, erases ? NULL : record);
    if (!erases) {
        link->chain.record = offset;
        link->chain.found |= link->chain.domain.left ? 0 : FOUND_FORMAT;
    }
    if (!erases || link->chain.orientation != PAST_INDEX)
        link->chain.orientation = PAST_DATA;
    return DEVICE_DONE;
}

DeviceStatus dasd_write_ckd(const Command *command)
{
    DeviceStatus status = dasd_load_track(command->link);

    return status ? status : format_record(command, dasd_next_offset(command->link));
}

DeviceStatus dasd_write_ckd_next_track(const Command *command)
{
    DasdLink *link = command->link;
    uint8_t previous = command->chain->previous;
    DeviceStatus status;

    if (previous != ECKD_WRITE_CKD && previous != ECKD_WRITE_CKD_NEXT_TRACK)
        return dasd_refuse(link, REJECT_INVALID_SEQUENCE);
    if ((status = dasd_switch_track(link)))
        return status;
    if (dasd_track(link)->end == TRACK_FIRST_RECORD)
        return dasd_unit_check(link, 0, SENSE1_NO_RECORD_FOUND);
    return format_record(command, TRACK_FIRST_RECORD +
                                      record_size(dasd_track(link)->bytes + TRACK_FIRST_RECORD));
}

DeviceStatus dasd_write_r0(const Command *command)
{
    const Domain *domain = &command->chain->domain;

    if (domain->left && domain->orientation == LOCATE_TO_COUNT)
        return dasd_refuse(command->link, REJECT_INVALID_SEQUENCE);
    return dasd_write_ckd(command);
}

/*
 * The image is addressed by the home address, so the bytes are taken and dropped, with any defect
 * data that comes along. The Write Record Zero that follows erases the track.
 */
DeviceStatus dasd_write_home_address(const Command *command)
{
    const Domain *domain = &command->chain->domain;
    DeviceStatus status;

    if (domain->left && domain->orientation != LOCATE_TO_INDEX)
        return dasd_refuse(command->link, REJECT_INVALID_SEQUENCE);
    if ((command->chain->mask & MASK_WRITE) != MASK_WRITE_ALL)
        return dasd_unit_check(command->link, 0, SENSE1_FILE_PROTECTED) | DEVICE_REFUSED;
    if ((status = dasd_orient_to_index(command)))
        return status;
    gather(command, 0, TRACK_HOME_SIZE);
    gather(command, 0, command->stream->residual);
    command->chain->found |= FOUND_HOME;
    return DEVICE_DONE;
}
