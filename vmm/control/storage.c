/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The failures and repairs of drives and cache sides. */
#include "vmm/control/table.h"

static Array *array_of(const Order *order)
{
    return subsystem_array(&order->host->io, order->action->group);
}

static bool tell_drive(const Order *order, RaidDriveEvent event, GError **error)
{
    bool done = raid_drive_event(array_group(array_of(order)), order->number, event, error);

    array_wake(array_of(order));
    return done;
}

bool order_fail_drive(const Order *order, GError **error)
{
    return tell_drive(order, RAID_DRIVE_FAIL, error);
}

bool order_degrade_drive(const Order *order, GError **error)
{
    return tell_drive(order, RAID_DRIVE_DEGRADE, error);
}

bool order_repair_drive(const Order *order, GError **error)
{
    return tell_drive(order, RAID_DRIVE_REPAIR, error);
}

bool order_replace_drive(const Order *order, GError **error)
{
    return tell_drive(order, RAID_DRIVE_REPLACE, error);
}

bool order_overwrite_drive(const Order *order, GError **error)
{
    return tell_drive(order, RAID_DRIVE_OVERWRITE, error);
}

bool order_scrub(const Order *order, GError **error)
{
    bool started = raid_start_scrub(array_group(array_of(order)), error);

    array_wake(array_of(order));
    return started;
}

bool order_fail_side(const Order *order, GError **error)
{
    return dasd_fail_side(order->host->io.units->pdata[order->number], order->action->side, error);
}

bool order_repair_side(const Order *order, GError **error)
{
    return dasd_repair_side(order->host->io.units->pdata[order->number], order->action->side,
                            error);
}
