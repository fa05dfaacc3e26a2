/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A device runs one chain at a time, and while reserved, only its owner's. The others wait, in
 * the sharing policy's order. A reserve belongs to a guest, not to a path-group identifier, which
 * guests may share.
 */
#include "iosub/dasd/hosts.h"

static bool may_use(const DasdLink *link)
{
    const DasdDevice *device = link->device;

    return (!device->reserved_by || device->reserved_by == link->guest) &&
           (!device->hosts || hosts_permit(device->hosts, link));
}

static void stop_waiting(DasdLink *link)
{
    if (link->waits)
        g_queue_unlink(&link->device->waiters, &link->waiter);
    link->waits = false;
}

static DasdLink *next_waiter(const DasdDevice *device)
{
    DasdLink *best = NULL;
    uint64_t best_rank = UINT64_MAX;

    for (GList *item = device->waiters.head; item && best_rank > 0; item = item->next) {
        DasdLink *link = item->data;
        uint64_t rank = device_link_rank(&link->base);

        if (may_use(link) && rank < best_rank) {
            best = link;
            best_rank = rank;
        }
    }
    return best;
}

void dasd_hand_on(DasdDevice *device)
{
    if (!device->holder && (device->holder = next_waiter(device))) {
        stop_waiting(device->holder);
        device_link_wake(&device->holder->base);
    }
    if (device->hosts)
        hosts_review(device->hosts);
}

void dasd_free_device(DasdLink *link)
{
    DasdDevice *device = link->device;

    stop_waiting(link);
    if (device->hosts)
        hosts_forget(device->hosts, link);
    else if (device->holder != link)
        return;
    if (device->holder == link)
        device->holder = NULL;
    dasd_hand_on(device);
}

bool dasd_claim_device(DasdLink *link)
{
    DasdDevice *device = link->device;

    if (may_use(link) && (!device->holder || device->holder == link)) {
        device->holder = link;
        return true;
    }
    if (device->holder == link) /* its turn came, but then an Unconditional Reserve */
        dasd_free_device(link);
    if (!link->waits)
        g_queue_push_tail_link(&device->waiters, &link->waiter);
    link->waits = true;
    if (device->hosts)
        hosts_review(device->hosts);
    return false;
}

void dasd_set_reserve(DasdDevice *device, uint32_t guest)
{
    device->reserved_by = guest;
    dasd_hand_on(device);
}
