/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A control unit's parts, and its face to the channel subsystem. */
#include "iosub/css/css.h"
#include "iosub/dasd/internal.h"

static DeviceStatus commit(DeviceLink *base)
{
    DasdLink *link = (DasdLink *)base;

    if (!link->chain.has_device)
        return 0;
    return dasd_volume_status(link, volume_commit(&link->device->volume));
}

static void end_chain(DeviceLink *base)
{
    DasdLink *link = (DasdLink *)base;

    link->chain = (Chain){ 0 };
    dasd_free_device(link);
}

static uint8_t reconnection_paths(DeviceLink *base, const Pmcw *pmcw, unsigned from)
{
    const DasdLink *link = (const DasdLink *)base;
    uint8_t slots = css_bit(from);

    for (unsigned slot = 0; slot < CSS_PATH_SLOTS && !link->chain.single_path; slot++)
        if ((pmcw->pim & css_bit(slot)) &&
            pg_may_reconnect(link->member, pmcw->chpids[from], pmcw->chpids[slot]))
            slots |= css_bit(slot);
    return slots;
}

static void path_lost(DeviceLink *base, uint8_t chpid)
{
    pg_leave(((DasdLink *)base)->member, chpid);
}

static void reset(DeviceLink *base)
{
    DasdLink *link = (DasdLink *)base;

    pg_leave_all(link->member);
    link->has_sense = false;
    if (link->device->reserved_by == link->guest)
        dasd_set_reserve(link->device, 0);
}

static const DeviceOps dasd_ops = {
    .execute = dasd_execute,
    .commit = commit,
    .end_chain = end_chain,
    .take_sense = dasd_take_sense,
    .reconnection_paths = reconnection_paths,
    .path_lost = path_lost,
    .reset = reset,
    .command_name = dasd_command_name,
    .describe_sense = dasd_describe_sense,
};

static void device_free(void *data)
{
    DasdDevice *device = data;

    volume_clear(&device->volume);
    g_free(device);
}

DasdUnit *dasd_unit_new(const DasdUnitSetup *setup)
{
    DasdUnit *unit = g_new0(DasdUnit, 1);

    unit->setup = *setup;
    unit->ops = dasd_ops;
    if (setup->timing)
        unit->ops.execute = dasd_execute_timed;
    unit->groups = pg_table_new(setup->extension);
    unit->cache = cache_new(setup->cache_tracks);
    unit->stager = stager_new(setup->iop, &setup->alerts);
    unit->devices = g_ptr_array_new_with_free_func(device_free);
    unit->links = g_ptr_array_new_with_free_func(g_free);
    return unit;
}

/* A chain keeps the device until its transfers have ended, so there is a holder. */
static void wake_holder(Volume *volume)
{
    device_link_wake(&CONTAINER_OF(volume, DasdDevice, volume)->holder->base);
}

DasdDevice *dasd_add_device(DasdUnit *unit, CkdImage *image, bool durable)
{
    DasdDevice *device = g_new0(DasdDevice, 1);

    device->unit = unit;
    device->address = unit->devices->len;
    device->volume = (Volume){
        .image = image, .cache = unit->cache, .stager = unit->stager, .wake = wake_holder
    };
    volume_init(&device->volume, durable);
    g_ptr_array_add(unit->devices, device);
    return device;
}

DeviceLink *dasd_add_link(DasdDevice *device, const DasdLinkSetup *setup)
{
    DasdLink *link = g_new0(DasdLink, 1);

    link->base.ops = &device->unit->ops;
    link->device = device;
    link->guest = setup->guest;
    link->read_only = setup->read_only || !device->volume.image->writable;
    link->member = pg_table_member(device->unit->groups, setup->guest, device->address);
    link->waiter.data = link;
    if (setup->stand_in_id)
        pg_member_simulate(link->member, setup->stand_in_id);
    g_ptr_array_add(device->unit->links, link);
    return &link->base;
}

bool dasd_unit_start(DasdUnit *unit, GError **error)
{
    return stager_start(unit->stager, error);
}

bool dasd_unit_close(DasdUnit *unit, GError **error)
{
    bool clean = stager_close(unit->stager, error);

    g_ptr_array_unref(unit->links);
    g_ptr_array_unref(unit->devices);
    cache_free(unit->cache);
    pg_table_free(unit->groups);
    g_free(unit);
    return clean;
}

typedef struct {
    const DasdLink *link;
    DasdObservation observed;
} Inquiry;

static void copy_observation(void *data)
{
    Inquiry *inquiry = data;
    const DasdLink *link = inquiry->link;
    const DasdDevice *device = link->device;

    inquiry->observed = link->observed;
    inquiry->observed.groups = pg_entries(link->member);
    inquiry->observed.busy = device->holder == link || device->reserved_by == link->guest;
}

DasdObservation dasd_observe(DeviceLink *link)
{
    Inquiry inquiry = { .link = (const DasdLink *)link };

    iop_call(inquiry.link->device->unit->setup.iop, copy_observation, &inquiry);
    return inquiry.observed;
}
