/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Faults in the fabric. */
#include "vmm/control/table.h"

static bool change_link(const Order *order, LinkEvent event)
{
    const GuestHost *host = order->host;

    fabric_link_event(host->io.fabric, host->machine->fabric.channels->pdata[order->number], event);
    return true;
}

bool order_link_down(const Order *order, GError **error G_GNUC_UNUSED)
{
    return change_link(order, LINK_DOWN);
}

bool order_link_up(const Order *order, GError **error G_GNUC_UNUSED)
{
    return change_link(order, LINK_UP);
}

bool order_link_incident(const Order *order, GError **error G_GNUC_UNUSED)
{
    return change_link(order, LINK_INCIDENT);
}

static bool move_target(const Order *order, bool present, GError **error)
{
    const GuestHost *host = order->host;

    if (!host->io.fabric)
        return error_set(error, "the machine has no FCP channel, and so no fabric");
    fabric_set_target_present(host->io.fabric, host->machine->fabric.targets->pdata[order->number],
                              present);
    return true;
}

bool order_target_leave(const Order *order, GError **error)
{
    return move_target(order, false, error);
}

bool order_target_return(const Order *order, GError **error)
{
    return move_target(order, true, error);
}
