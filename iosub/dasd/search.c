/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The search commands. Each compares one field, and a satisfied one gives status modifier. */
#include <string.h>

#include "iosub/dasd/internal.h"

/* Bits of the command code. */
enum {
    SEARCH_EQUAL = 0x20,
    SEARCH_HIGH = 0x40,
};

/* A short count compares fewer bytes. Only a whole, exact search lets a write follow. */
static DeviceStatus compare(const Command *command, const uint8_t *field, size_t size,
                            uint8_t found)
{
    uint8_t argument[G_MAXUINT8];
    size_t length = stream_take(command->stream, argument, size);
    int order = memcmp(field, argument, length);

    if (stream_failed(command->stream) || order < 0 ||
        !(command->code & (order == 0 ? SEARCH_EQUAL : SEARCH_HIGH)))
        return DEVICE_DONE;
    if (!(command->code & SEARCH_HIGH) && length == size)
        command->chain->found |= found;
    return DEVICE_DONE | DEV_STATUS_MODIFIER;
}

DeviceStatus dasd_search_id(const Command *command)
{
    DeviceStatus status = dasd_next_record(command, WITH_R0);

    return status ? status : compare(command, dasd_record(command->link), RECORD_ID_SIZE, FOUND_ID);
}

DeviceStatus dasd_search_key(const Command *command)
{
    DeviceStatus status = dasd_record_before(command, PAST_KEY);
    const uint8_t *count;

    if (status)
        return status;
    count = dasd_record(command->link);
    command->chain->orientation = PAST_KEY;
    if (!record_key_length(count))
        return DEVICE_DONE;
    return compare(command, count + RECORD_COUNT_SIZE, record_key_length(count), FOUND_KEY);
}

/* A track has one home address, so a single-track search that is repeated has passed the index. */
DeviceStatus dasd_search_home_address(const Command *command)
{
    DeviceStatus status = dasd_orient_to_index(command);

    if (status)
        return status;
    status = compare(command, dasd_track(command->link)->bytes + 1, sizeof(Cchh), FOUND_HOME);
    if ((status & DEV_STATUS_MODIFIER) || (command->code & ECKD_MULTITRACK) ||
        command->chain->previous != command->code || stream_failed(command->stream))
        return status;
    return dasd_unit_check(command->link, 0, SENSE1_NO_RECORD_FOUND);
}
