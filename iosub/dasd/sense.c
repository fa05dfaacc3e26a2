/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Unit checks and their sense data. Each link has its own, so no guest sees another's. */
#include <string.h>

#include "iosub/dasd/internal.h"

enum {
    SENSE_DOMAIN_LEFT = 3,
    SENSE_UNIT_ADDRESS = 4,
    SENSE_SHORT_TRACK = 5, /* the low byte of the cylinder; then 4 more bits of it, and the head */
    SENSE_MESSAGE = 7,
    SENSE_LAYOUT = 27,
    SENSE_CYLINDER = 29,
    SENSE_HEAD = 31,
};

#define LAYOUT_24_BYTE_COMPATIBLE 0x80
#define SHORT_TRACK_CYLINDERS     4095

static void compose(const DasdLink *link, uint8_t sense[SENSE_SIZE])
{
    uint16_t cylinder = (uint16_t)(link->track / ECKD_HEADS);
    uint8_t head = (uint8_t)(link->track % ECKD_HEADS);

    memset(sense, 0, SENSE_SIZE);
    sense[SENSE_UNIT_ADDRESS] = (uint8_t)link->device->address;
    sense[SENSE_SHORT_TRACK] = (uint8_t)cylinder;
    sense[SENSE_SHORT_TRACK + 1] = (uint8_t)((cylinder >> 8) << 4 | head);
    if (link->device->volume.image->cylinders > SHORT_TRACK_CYLINDERS)
        store_be16(sense + SENSE_SHORT_TRACK, 0xffff);
    sense[SENSE_LAYOUT] = LAYOUT_24_BYTE_COMPATIBLE;
    store_be16(sense + SENSE_CYLINDER, cylinder);
    sense[SENSE_HEAD] = head;
}

DeviceStatus dasd_unit_check(DasdLink *link, uint8_t byte0, uint8_t byte1)
{
    compose(link, link->sense);
    link->sense[0] = byte0;
    link->sense[1] = byte1;
    if (byte0 & SENSE0_INCOMPLETE_DOMAIN)
        link->sense[SENSE_DOMAIN_LEFT] = link->chain.domain.left;
    link->has_sense = true;
    return DEVICE_DONE | DEV_UNIT_CHECK;
}

DeviceStatus dasd_reject(DasdLink *link, uint8_t reason)
{
    DeviceStatus status = dasd_unit_check(link, SENSE0_COMMAND_REJECT, 0);

    link->sense[SENSE_MESSAGE] = reason;
    return status;
}

DeviceStatus dasd_refuse(DasdLink *link, uint8_t reason)
{
    return dasd_reject(link, reason) | DEVICE_REFUSED;
}

DeviceStatus dasd_volume_status(DasdLink *link, VolumeResult result)
{
    if (result == VOLUME_READY)
        return 0;
    if (result == VOLUME_WAIT)
        return DEVICE_WORKING;
    return dasd_unit_check(link,
                           result == VOLUME_DAMAGED ? SENSE0_DATA_CHECK : SENSE0_EQUIPMENT_CHECK,
                           SENSE1_PERMANENT_ERROR);
}

void dasd_take_sense(DeviceLink *base, uint8_t sense[SENSE_SIZE])
{
    DasdLink *link = (DasdLink *)base;

    if (link->has_sense)
        memcpy(sense, link->sense, SENSE_SIZE);
    else
        compose(link, sense);
    link->has_sense = false;
}

DeviceStatus dasd_sense(const Command *command)
{
    uint8_t sense[SENSE_SIZE];

    dasd_take_sense(&command->link->base, sense);
    return dasd_reply(command, sense, sizeof(sense));
}

void dasd_describe_sense(const DeviceLink *base, GString *text)
{
    static const struct {
        uint16_t bit;
        const char *name;
    } conditions[] = {
        { SENSE0_COMMAND_REJECT << 8, "command reject" },
        { SENSE0_EQUIPMENT_CHECK << 8, "equipment check" },
        { SENSE0_DATA_CHECK << 8, "data check" },
        { SENSE0_INCOMPLETE_DOMAIN << 8, "incomplete domain" },
        { SENSE1_PERMANENT_ERROR, "permanent error" },
        { SENSE1_INVALID_TRACK_FORMAT, "invalid track format" },
        { SENSE1_END_OF_CYLINDER, "end of cylinder" },
        { SENSE1_NO_RECORD_FOUND, "no record found" },
        { SENSE1_FILE_PROTECTED, "file protected" },
        { SENSE1_WRITE_INHIBITED, "write inhibited" },
    };
    static const char *const reasons[] = {
        [REJECT_INVALID_COMMAND] = "invalid command",
        [REJECT_INVALID_SEQUENCE] = "invalid sequence",
        [REJECT_SHORT_COUNT] = "count too small",
        [REJECT_INVALID_PARAMETER] = "invalid parameter",
        [REJECT_NOT_AUTHORIZED] = "not authorized by the file mask",
    };
    const uint8_t *sense = ((const DasdLink *)base)->sense;

    g_string_append_printf(text, "%04x:", load_be16(sense));
    for (size_t i = 0; i < G_N_ELEMENTS(conditions); i++)
        if (load_be16(sense) & conditions[i].bit)
            g_string_append_printf(text, " %s,", conditions[i].name);
    if (sense[SENSE_MESSAGE])
        g_string_append_printf(text, " %s,", reasons[sense[SENSE_MESSAGE]]);
    g_string_append_printf(text, " at cylinder %u head %u", load_be16(sense + SENSE_CYLINDER),
                           sense[SENSE_HEAD]);
}
