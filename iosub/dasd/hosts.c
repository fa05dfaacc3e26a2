/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/dasd/hosts.h"

#include <stdatomic.h>

#include "iosub/store/net/volume.h"

G_STATIC_ASSERT(SLOTS_TRACK_SIZE == TRACK_SLOT_SIZE);

struct DasdHosts {
    DasdDevice *device;
    Iop *iop;
    Steward *steward;
    StewardJob job; /* for the volume's transfer */

    IopTask hear;
    atomic_bool hear_posted;
    bool listening;
    StewardNews news;
    StewardWant want;
    GPtrArray *seizers; /* DasdLink */
    GPtrArray *askers;
};

static bool is_ours(const DasdHosts *hosts)
{
    return hosts->news.held && steward_now() < hosts->news.lease_end;
}

bool hosts_permit(const DasdHosts *hosts, const DasdLink *link)
{
    const DasdDevice *device = hosts->device;

    return hosts->news.failure ||
           (is_ours(hosts) &&
            (!hosts->news.recalled || device->reserved_by || device->holder == link));
}

bool hosts_have_failed(const DasdHosts *hosts)
{
    return hosts->news.failure != 0;
}

static StewardWant want_of(const DasdHosts *hosts)
{
    if (hosts->news.held)
        return STEWARD_WANTS_NOTHING;
    if (hosts->seizers->len)
        return STEWARD_WANTS_NOW;
    return hosts->device->waiters.length ? STEWARD_WANTS_TURN : STEWARD_WANTS_NOTHING;
}

void hosts_review(DasdHosts *hosts)
{
    DasdDevice *device = hosts->device;
    bool recalled = hosts->news.held && hosts->news.recalled;

    if (recalled && hosts->seizers->len && is_ours(hosts))
        recalled = false; /* its Unconditional Reserve is about to run */
    if (recalled && hosts->news.robbed)
        device->reserved_by = 0;
    steward_set_reserved(hosts->steward, device->reserved_by != 0);
    if (recalled && !device->holder && !device->reserved_by) {
        volume_uncache(&device->volume);
        hosts->news.held = false;
        steward_yield(hosts->steward);
    }
    if (hosts->want != want_of(hosts))
        steward_want(hosts->steward, hosts->want = want_of(hosts));
}

static DeviceStatus await_news(DasdHosts *hosts, GPtrArray *line, DasdLink *link)
{
    if (!g_ptr_array_find(line, link, NULL))
        g_ptr_array_add(line, link);
    hosts_review(hosts);
    return DEVICE_WORKING;
}

void hosts_forget(DasdHosts *hosts, DasdLink *link)
{
    g_ptr_array_remove(hosts->seizers, link);
    g_ptr_array_remove(hosts->askers, link);
}

DeviceStatus hosts_seize(DasdHosts *hosts, DasdLink *link)
{
    if (!hosts->news.failure && !is_ours(hosts))
        return await_news(hosts, hosts->seizers, link);
    hosts_forget(hosts, link);
    return hosts->news.failure ? dasd_volume_status(link, VOLUME_FAILED) | DEVICE_REFUSED : 0;
}

DeviceStatus hosts_ask(DasdHosts *hosts, DasdLink *link, bool *reserved_elsewhere)
{
    bool concerns_others = !hosts->news.failure && !is_ours(hosts);

    if (concerns_others && !link->chain.question)
        link->chain.question = steward_ask(hosts->steward);
    if (concerns_others && hosts->news.answered < link->chain.question)
        return await_news(hosts, hosts->askers, link);
    hosts_forget(hosts, link);
    *reserved_elsewhere = concerns_others && hosts->news.reserved_elsewhere;
    return 0;
}

static void wake(void *link, void *unused G_GNUC_UNUSED)
{
    device_link_wake(&((DasdLink *)link)->base);
}

static void hear(IopTask *task)
{
    DasdHosts *hosts = CONTAINER_OF(task, DasdHosts, hear);
    DasdDevice *device = hosts->device;
    bool was_held = hosts->news.held;

    hosts->hear_posted = false;
    if (!hosts->listening)
        return;
    hosts->news = steward_news(hosts->steward);
    if (!was_held && hosts->news.held && hosts->news.recalled && is_ours(hosts)) {
        /* However late we hear of our turn, one chain runs in it. */
        hosts->news.recalled = false;
        dasd_hand_on(device);
        hosts->news.recalled = true;
    }
    g_ptr_array_foreach(hosts->seizers, wake, NULL);
    g_ptr_array_foreach(hosts->askers, wake, NULL);
    if (hosts->news.failure == REMOTE_FENCED)
        device->reserved_by = 0;
    dasd_hand_on(device);
}

static void on_news(void *context)
{
    DasdHosts *hosts = context;

    if (!atomic_exchange(&hosts->hear_posted, true))
        iop_post(hosts->iop, &hosts->hear);
}

static Transfer *transfer_of(StewardJob *job)
{
    return &CONTAINER_OF(job, DasdHosts, job)->device->volume.transfer;
}

/* Every kind of write goes through to the store, so none lives in this host alone. */
static int move_track(Slots *slots, void *job)
{
    const Transfer *transfer = transfer_of(job);
    Track *track = transfer->track;

    if (transfer->kind == TRANSFER_STAGE)
        return slots_read(slots, track->number, 0, track->bytes, TRACK_SLOT_SIZE);
    return slots_update(slots, track->number, transfer->offset, track->bytes, transfer->length);
}

static void end_transfer(StewardJob *job)
{
    const DasdHosts *hosts = CONTAINER_OF(job, DasdHosts, job);
    Transfer *transfer = transfer_of(job);

    transfer_conclude(transfer, &hosts->device->unit->setup.alerts,
                      job->error ? remote_strerror(job->error) : NULL);
    iop_post(hosts->iop, &transfer->ended);
}

static void start_transfer(Volume *volume)
{
    DasdHosts *hosts = CONTAINER_OF(volume, DasdDevice, volume)->hosts;

    steward_submit(hosts->steward, &hosts->job);
}

static void start_listening(void *data)
{
    DasdHosts *hosts = data;

    hosts->listening = true;
    hosts->news = steward_news(hosts->steward);
}

static void stop_listening(void *hosts)
{
    ((DasdHosts *)hosts)->listening = false;
}

DasdHosts *hosts_join(DasdDevice *device, GError **error)
{
    const DasdUnitSetup *unit = &device->unit->setup;
    DasdHosts *hosts = g_new(DasdHosts, 1);

    *hosts = (DasdHosts){ .device = device,
                          .iop = unit->iop,
                          .job = { move_track, end_transfer, 0 },
                          .hear.run = hear,
                          .seizers = g_ptr_array_new(),
                          .askers = g_ptr_array_new() };
    hosts->steward =
        net_volume_share(device->volume.image->remote,
                         &(StewardSetup){ unit->sysid, unit->alerts, on_news, hosts }, error);
    if (!hosts->steward) {
        hosts_leave(hosts);
        return NULL;
    }
    device->volume.start_remote = start_transfer;
    iop_call(hosts->iop, start_listening, hosts);
    return hosts;
}

void hosts_leave(DasdHosts *hosts)
{
    iop_call(hosts->iop, stop_listening, hosts);
    net_volume_unshare(hosts->device->volume.image->remote);
    iop_flush(hosts->iop);
    g_ptr_array_unref(hosts->seizers);
    g_ptr_array_unref(hosts->askers);
    g_free(hosts);
}
