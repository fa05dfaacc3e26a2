/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The positioning commands from before Locate Record. */
#include "iosub/dasd/internal.h"

typedef struct {
    Be16 bin; /* zero on any disk */
    Cchh address;
} SeekArgument;

static bool mask_permits_seek(uint8_t mask, uint8_t code)
{
    uint8_t strictest = code == ECKD_SEEK_HEAD       ? MASK_SEEK_HEAD
                        : code == ECKD_SEEK_CYLINDER ? MASK_SEEK_CYLINDER
                                                     : MASK_SEEK_ALL;

    return (mask & MASK_SEEK) <= strictest;
}

DeviceStatus dasd_seek(const Command *command)
{
    DasdLink *link = command->link;
    SeekArgument argument;
    DeviceStatus status;
    uint32_t track;

    if (!mask_permits_seek(command->chain->mask, command->code))
        return dasd_unit_check(link, 0, SENSE1_FILE_PROTECTED) | DEVICE_REFUSED;
    if ((status = dasd_take_parameters(command, &argument, sizeof(argument))))
        return status;
    if (command->code == ECKD_SEEK_HEAD)
        argument.address.cylinder = cchh_of_track(link->track).cylinder;
    if (from_be16(argument.bin) || !dasd_track_of(link, argument.address, &track))
        return dasd_reject(link, REJECT_INVALID_PARAMETER);
    if (!dasd_extent_has(command->chain, track))
        return dasd_unit_check(link, 0, SENSE1_FILE_PROTECTED);
    dasd_move_to(link, track);
    return DEVICE_DONE;
}

/* A sector is only a hint on where to begin a search, and beginning early is always right. */
DeviceStatus dasd_set_sector(const Command *command)
{
    uint8_t sector;
    DeviceStatus status = dasd_take_parameters(command, &sector, sizeof(sector));

    return status ? status : DEVICE_DONE;
}

DeviceStatus dasd_read_sector(const Command *command)
{
    static const uint8_t sector = 0;

    return dasd_reply(command, &sector, sizeof(sector));
}
