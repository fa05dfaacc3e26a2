/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A control unit's parts, and its face to the channel subsystem. */
#include "iosub/css/css.h"
#include "iosub/dasd/hosts.h"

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

    if (link->chain.has_device)
        volume_release(&link->device->volume);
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

    if (!device)
        return;
    if (device->hosts)
        hosts_leave(device->hosts);
    volume_clear(&device->volume);
    g_free(device->backlog);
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
    dasd_make_cache(unit);
    unit->devices = g_ptr_array_new_with_free_func(device_free);
    unit->links = g_hash_table_new_full(NULL, NULL, g_free, NULL);
    return unit;
}

/* A chain keeps the device until its transfers have ended, so there is a holder. */
static void wake_holder(Volume *volume)
{
    device_link_wake(&CONTAINER_OF(volume, DasdDevice, volume)->holder->base);
}

/* The lowest address that is free. */
static uint32_t take_address(DasdUnit *unit, DasdDevice *device)
{
    guint address = unit->devices->len;

    if (unit->gaps && g_ptr_array_find(unit->devices, NULL, &address))
        unit->gaps--;
    else
        g_ptr_array_add(unit->devices, NULL);
    unit->devices->pdata[address] = device;
    return address;
}

DasdDevice *dasd_add_device(DasdUnit *unit, CkdImage *image, bool durable, GError **error)
{
    DasdDevice *device = g_new0(DasdDevice, 1);

    device->unit = unit;
    device->volume = (Volume){ .image = image,
                               .cache = unit->cache,
                               .stager = dasd_stager_for(unit, image),
                               .wake = wake_holder };
    if (!volume_init(&device->volume, durable, error) ||
        (image->remote && !(device->hosts = hosts_join(device, error)))) {
        device_free(device);
        return NULL;
    }
    device->address = take_address(unit, device);
    return device;
}

static void uncache(void *device)
{
    volume_uncache(&((DasdDevice *)device)->volume);
}

bool dasd_remove_device(DasdDevice *device, GError **error)
{
    DasdUnit *unit = device->unit;
    bool clean;

    iop_call(unit->setup.iop, uncache, device);
    clean = device->hosts || stager_remove(device->volume.stager, &device->volume.transfer, error);
    g_clear_pointer(&unit->devices->pdata[device->address], device_free);
    unit->gaps++;
    return clean;
}

typedef struct {
    DasdLink *link;
    const DasdLinkSetup *setup;
} Admission;

static void join_table(void *data)
{
    const Admission *admission = data;
    DasdLink *link = admission->link;

    link->member = pg_table_member(link->device->unit->groups, link->guest, link->device->address);
    if (admission->setup->stand_in_id)
        pg_member_simulate(link->member, admission->setup->stand_in_id);
    if (admission->setup->grouping_off)
        pg_switch_grouping(link->member, false);
}

DeviceLink *dasd_add_link(DasdDevice *device, const DasdLinkSetup *setup)
{
    DasdLink *link = g_new0(DasdLink, 1);

    link->base.ops = &device->unit->ops;
    link->device = device;
    link->guest = setup->guest;
    link->read_only = setup->read_only || !device->volume.image->writable;
    link->waiter.data = link;
    iop_call(device->unit->setup.iop, join_table, &(Admission){ link, setup });
    g_hash_table_add(device->unit->links, link);
    return &link->base;
}

static void leave_table(void *link)
{
    pg_member_release(((DasdLink *)link)->member);
}

void dasd_remove_link(DeviceLink *link)
{
    const DasdUnit *unit = ((DasdLink *)link)->device->unit;

    iop_call(unit->setup.iop, leave_table, link);
    g_hash_table_remove(unit->links, link);
}

bool dasd_unit_close(DasdUnit *unit, GError **error)
{
    bool clean = dasd_close_cache(unit, error);

    g_hash_table_unref(unit->links);
    g_ptr_array_unref(unit->devices);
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

typedef struct {
    const DasdDevice *device;
    uint32_t guest;
} Holder;

static void copy_holder(void *data)
{
    Holder *holder = data;

    holder->guest = holder->device->reserved_by;
}

uint32_t dasd_reserve_holder(DasdDevice *device)
{
    Holder holder = { .device = device };

    iop_call(device->unit->setup.iop, copy_holder, &holder);
    return holder.guest;
}
