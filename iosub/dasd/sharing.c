/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The commands by which systems share a device: reserves and path groups. */
#include <string.h>

#include "iosub/dasd/hosts.h"

DeviceStatus dasd_reserve(const Command *command)
{
    DasdLink *link = command->link;
    DeviceStatus status = link->device->hosts && command->code == ECKD_UNCONDITIONAL_RESERVE
                              ? hosts_seize(link->device->hosts, link)
                              : 0;

    if (status)
        return status;
    dasd_set_reserve(link->device, link->guest);
    return dasd_sense(command);
}

DeviceStatus dasd_release(const Command *command)
{
    DasdLink *link = command->link;

    if (link->device->reserved_by == link->guest)
        dasd_set_reserve(link->device, 0);
    return dasd_sense(command);
}

static DeviceStatus sense_reserve(DasdLink *link, uint8_t *state)
{
    const DasdDevice *device = link->device;
    bool elsewhere = false;
    DeviceStatus status = device->hosts ? hosts_ask(device->hosts, link, &elsewhere) : 0;

    if (elsewhere || (device->reserved_by && device->reserved_by != link->guest))
        *state = SNID_RESERVED_ELSEWHERE;
    else
        *state = device->reserved_by ? SNID_RESERVED_HERE : 0;
    return status;
}

/* Drops the sense data held for this guest, as any command does. A reserve is only reported. */
DeviceStatus dasd_reset_allegiance(const Command *command)
{
    uint8_t state[32] = { 0 };
    DeviceStatus status = sense_reserve(command->link, state);

    return status ? status : dasd_reply(command, state, sizeof(state));
}

DeviceStatus dasd_suspend_reconnection(const Command *command)
{
    command->chain->single_path = true;
    return DEVICE_DONE | DEVICE_IMMEDIATE;
}

static bool apply_pgid(PgMember *member, uint8_t chpid, const PgidData *data)
{
    PgMode mode = data->control & SPID_MULTIPATH ? PG_MULTIPATH : PG_SINGLE_PATH;
    PgId id;

    memcpy(id.bytes, data->id, sizeof(id.bytes));
    switch (data->control & (SPID_FUNCTION | SPID_RESERVED_BITS)) {
    case SPID_ESTABLISH:
        return pg_establish(member, chpid, &id, mode) == PG_ACCEPTED;
    case SPID_RESIGN:
        return pg_resign(member, chpid, &id) == PG_ACCEPTED;
    case SPID_DISBAND:
        return pg_disband(member, chpid, &id) == PG_ACCEPTED;
    default:
        return false;
    }
}

DeviceStatus dasd_set_pgid(const Command *command)
{
    DasdLink *link = command->link;
    PgidData data;
    DeviceStatus status = dasd_take_parameters(command, &data, sizeof(data));

    if (status)
        return status;
    if (!apply_pgid(link->member, command->chpid, &data)) {
        link->observed.spid_rejects++;
        return dasd_reject(link, REJECT_INVALID_PARAMETER);
    }
    if (!link->has_worked)
        link->observed.standing = pg_observe(link->member, command->chpid);
    return DEVICE_DONE;
}

DeviceStatus dasd_sense_pgid(const Command *command)
{
    PgStanding standing = pg_sense(command->link->member, command->chpid);
    PgidData data = { 0 };
    DeviceStatus status = sense_reserve(command->link, &data.control);

    if (status)
        return status;
    if (standing.identified) {
        data.control |= standing.mode == PG_UNGROUPED ? SNID_UNGROUPED : SNID_GROUPED;
        memcpy(data.id, standing.id.bytes, sizeof(data.id));
    }
    if (standing.mode == PG_MULTIPATH)
        data.control |= SNID_MULTIPATH;
    return dasd_reply(command, &data, sizeof(data));
}

/* It holds for all of the guest's paths to the device, and outlasts a reset. */
DeviceStatus dasd_switch_grouping(const Command *command)
{
    DasdLink *link = command->link;
    uint8_t setting;
    DeviceStatus status = dasd_take_parameters(command, &setting, sizeof(setting));

    if (status)
        return status;
    if (setting != GROUPING_OFF && setting != GROUPING_ON)
        return dasd_reject(link, REJECT_INVALID_PARAMETER);
    pg_switch_grouping(link->member, setting == GROUPING_ON);
    return DEVICE_DONE;
}
