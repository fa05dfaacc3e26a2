/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A guest's subchannels: one for each disk, or one for each path of each disk. */
#include "vmm/machine/devices.h"

#include <string.h>

#include "handshake/answer.h"

typedef struct {
    Subchannel *subchannel;
    DeviceLink *link;
    unsigned disk;       /* its place among the disks, and the planned subchannels */
    unsigned first_slot; /* the first of the disk's paths that it has */
} GuestDevice;

struct Devices {
    DevicesSetup setup;
    CssImage *image;
    GuestDevice *list; /* by subchannel number */
    unsigned device_count;
};

static const PlanSubchannel *planned_disk(const Devices *devices, unsigned disk)
{
    return devices->setup.planned->subchannels->pdata[disk];
}

static unsigned subchannels_for(const Devices *devices, unsigned disk)
{
    return devices->setup.config->subchannel_per_path ? planned_disk(devices, disk)->paths.count
                                                      : 1;
}

static void attach(Devices *devices, unsigned guest_number, unsigned index, unsigned first_slot)
{
    const DiskConfig *disk = devices->setup.config->disks->pdata[index];
    const PlanSubchannel *planned = planned_disk(devices, index);
    DasdLinkSetup link = { .guest = guest_number + 1,
                           .read_only = disk->read_only,
                           .stand_in_id = planned->simulated ? &planned->id : NULL };
    SubchannelSetup setup = {
        .number = devices->device_count,
        .ssid = disk->ccw.ssid,
        .devno = disk->ccw.devno,
        .path_count = devices->setup.config->subchannel_per_path ? 1 : planned->paths.count,
        .chpids = planned->paths.chpids + first_slot,
        .simulated = planned->simulated,
        .starts_a_second = disk->iops_limit,
        .capped_with =
            first_slot ? devices->list[devices->device_count - first_slot].subchannel : NULL,
        .link = dasd_add_link(devices->setup.io->devices->pdata[disk->volume->number], &link),
    };

    devices->list[devices->device_count++] =
        (GuestDevice){ css_add_subchannel(devices->image, &setup), setup.link, index, first_slot };
}

static bool attach_all(Devices *devices, unsigned number, GError **error)
{
    const GPtrArray *disks = devices->setup.config->disks;
    CssImageSetup setup = { .name = devices->setup.config->name,
                            .storage = devices->setup.memory,
                            .interrupt = devices->setup.interrupt,
                            .context = devices->setup.context,
                            .weight = devices->setup.config->weight };

    for (guint i = 0; i < disks->len; i++)
        setup.subchannel_limit += subchannels_for(devices, i);
    if (setup.subchannel_limit > IO_SUBCHANNELS)
        return error_set(error, "it needs %u subchannels, and may have %d; remove disks or paths",
                         setup.subchannel_limit, IO_SUBCHANNELS);
    devices->image = css_add_image(devices->setup.io->css, &setup, error);
    if (!devices->image)
        return false;
    devices->list = g_new(GuestDevice, setup.subchannel_limit);
    for (guint i = 0; i < disks->len; i++)
        for (unsigned slot = 0; slot < subchannels_for(devices, i); slot++)
            attach(devices, number, i, slot);
    return true;
}

unsigned devices_subchannels_of(const Devices *devices, const DiskConfig *disk,
                                Subchannel *found[CSS_PATH_SLOTS])
{
    unsigned count = 0;

    for (unsigned i = 0; i < devices->device_count; i++)
        if (devices->setup.config->disks->pdata[devices->list[i].disk] == disk)
            found[count++] = devices->list[i].subchannel;
    return count;
}

/* The program borrows the first bytes of the guest's memory, which is still empty. */
static bool send_switch(const Devices *devices, Subchannel *sch)
{
    const Orb orb = { .flags = to_be16(ORB_FORMAT1), .lpm = 0xff };
    Ccw1 ccw = ccw1(CCW_SWITCH_GROUPING, 0, 1, CCW_SIZE);
    Irb irb;

    memcpy(devices->setup.memory.bytes, &ccw, CCW_SIZE);
    devices->setup.memory.bytes[CCW_SIZE] = GROUPING_OFF;
    css_run_program(sch, &orb, &irb, NULL, NULL);
    memset(devices->setup.memory.bytes, 0, CCW_SIZE + 1);
    return irb.scsw.device_status == DEVICE_DONE && !irb.scsw.subchannel_status;
}

bool devices_switch_grouping_off(const Devices *devices, GError **error)
{
    for (unsigned i = 0; i < devices->device_count; i++) {
        const GuestDevice *device = &devices->list[i];
        const DiskConfig *disk = devices->setup.config->disks->pdata[device->disk];

        if (device->first_slot == 0 && planned_disk(devices, device->disk)->switched_off &&
            !send_switch(devices, device->subchannel))
            return error_set(error, "guest %s: %s: its control unit did not switch grouping off",
                             devices->setup.config->name, disk->label);
    }
    return true;
}

/* Returns the channel programs that it added. */
static uint64_t add_counters(const GuestDevice *device, SubchannelCounters *sum)
{
    SubchannelCounters counters = subchannel_counters(device->subchannel);
    uint64_t ios = 0;

    for (unsigned slot = 0; device->first_slot + slot < CSS_PATH_SLOTS; slot++) {
        sum->ios_by_slot[device->first_slot + slot] += counters.ios_by_slot[slot];
        ios += counters.ios_by_slot[slot];
    }
    sum->errors += counters.errors;
    sum->missed_revolutions += counters.missed_revolutions;
    sum->reconnects += counters.reconnects;
    sum->reconnects_other_path += counters.reconnects_other_path;
    return ios;
}

/* Of a disk's subchannels, the one that worked most tells its mode. */
static void observe_disk(const GuestDevice *devices, unsigned count, DeviceReport *report)
{
    PgStanding standing = { .mode = PG_UNGROUPED };
    uint64_t most = 0;

    for (unsigned i = 0; i < count; i++) {
        DasdObservation seen = dasd_observe(devices[i].link);
        uint64_t ios = add_counters(&devices[i], &report->counters);

        if (ios >= most)
            standing = seen.standing;
        most = MAX(most, ios);
        report->spid_rejects += seen.spid_rejects;
        report->groups = seen.groups;
        report->busy |= seen.busy;
    }
    /* A rejected Set Path Group ID is an answer to a question, and is counted on its own. */
    report->counters.errors -= MIN(report->counters.errors, report->spid_rejects);
    report->mode = standing.mode;
    report->identified = standing.mode != PG_UNGROUPED;
    report->id = standing.id;
}

void devices_observe(const Devices *devices, GuestReport *report)
{
    const GuestDevice *next = devices->list;

    for (guint i = 0; i < report->device_count; i++) {
        observe_disk(next, subchannels_for(devices, i), &report->devices[i]);
        next += subchannels_for(devices, i);
    }
}

Devices *devices_new(const DevicesSetup *setup, GError **error)
{
    Devices *devices = g_new0(Devices, 1);

    devices->setup = *setup;
    if (!attach_all(devices, setup->number, error))
        g_clear_pointer(&devices, devices_free);
    return devices;
}

void devices_free(Devices *devices)
{
    if (devices->image)
        css_remove_image(devices->image);
    for (unsigned i = 0; i < devices->device_count; i++)
        dasd_remove_link(devices->list[i].link);
    g_free(devices->list);
    g_free(devices);
}

CssImage *devices_image(const Devices *devices)
{
    return devices->image;
}

SubchannelInfo devices_describe(const Devices *devices, const Subchannel *sch)
{
    unsigned index = devices->list[subchannel_sid(sch) & SID_NUMBER].disk;
    SubchannelInfo info = answer_subchannel(planned_disk(devices, index));
    const DiskConfig *disk = devices->setup.config->disks->pdata[index];

    info.flags =
        (disk->shareable ? DEVICE_SHAREABLE : 0) | (disk->read_only ? DEVICE_READ_ONLY : 0);
    return info;
}
