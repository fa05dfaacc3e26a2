/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A guest's subchannels: one for each adapter, and one for each 3390 or each of its paths. */
#include <string.h>

#include "handshake/answer.h"
#include "vmm/machine/attachment.h"

#define SPARE_SUBCHANNELS 256 /* for devices that are attached later */

static unsigned subchannels_for(const Devices *devices, const DiskConfig *disk)
{
    return devices->setup.config->subchannel_per_path ? disk->ccw.paths.count : 1;
}

static bool find_numbers(Devices *devices, unsigned count, uint32_t *first, GError **error)
{
    if (devices->announces)
        return css_image_find_room(devices->image, count, first) ||
               error_set(error,
                         "guest %s has no room for more subchannels; reset it first, or "
                         "detach a device",
                         devices->setup.config->name);
    *first = devices->next_number;
    devices->next_number += count;
    return true;
}

/* A guest that runs has no memory to lend for the command that switches grouping off. */
static DeviceLink *add_link(const Devices *devices, const DiskConfig *disk,
                            const PlanSubchannel *planned)
{
    const DasdLinkSetup setup = { .guest = devices->setup.number + 1,
                                  .read_only = disk->read_only,
                                  .stand_in_id = planned->simulated ? &planned->id : NULL,
                                  .grouping_off = planned->switched_off && devices->announces };

    return dasd_add_link(subsystem_device(devices->setup.io, disk->volume), &setup);
}

static bool attach_3390(Devices *devices, const DiskConfig *disk, const PlanSubchannel *planned,
                        GError **error)
{
    Attachment attachment = { .count = subchannels_for(devices, disk),
                              .switched_off = planned->switched_off };
    SubchannelInfo answer = answer_subchannel(planned);
    SubchannelSetup setup = { .announced = devices->announces,
                              .ssid = disk->ccw.ssid,
                              .devno = disk->ccw.devno,
                              .path_count = attachment.count > 1 ? 1 : planned->paths.count,
                              .chpids = planned->paths.chpids,
                              .simulated = planned->simulated,
                              .starts_a_second = disk->iops_limit };

    if (!find_numbers(devices, attachment.count, &setup.number, error))
        return false;
    answer.flags =
        (disk->shareable ? DEVICE_SHAREABLE : 0) | (disk->read_only ? DEVICE_READ_ONLY : 0);
    for (unsigned slot = 0; slot < attachment.count; slot++, setup.number++, setup.chpids++) {
        devices->answers[setup.number] = answer;
        setup.link = attachment.links[slot] = add_link(devices, disk, planned);
        attachment.subchannels[slot] = css_add_subchannel(devices->image, &setup);
        setup.capped_with = attachment.subchannels[0];
    }
    g_hash_table_insert(devices->attachments, (void *)&disk->ccw,
                        g_memdup2(&attachment, sizeof(attachment)));
    return true;
}

bool devices_attach_adapter(Devices *devices, const AdapterConfig *config, GError **error)
{
    const GPtrArray *disks = devices->setup.config->scsi_disks;
    Attachment attachment = { .count = 1 };
    SubchannelSetup setup = { .announced = devices->announces,
                              .ssid = config->ccw.ssid,
                              .devno = config->ccw.devno,
                              .path_count = 1,
                              .chpids = config->ccw.paths.chpids,
                              .simulated = devices->setup.adapters_simulated };

    if (!find_numbers(devices, 1, &setup.number, error) ||
        !(attachment.adapter = adapter_new(devices->setup.io->fabric, config, error)))
        return false;
    devices->answers[setup.number] = (SubchannelInfo){ 0 };
    for (guint i = 0; i < disks->len; i++)
        adapter_grant(attachment.adapter, disks->pdata[i]);
    setup.link = adapter_link(attachment.adapter);
    attachment.subchannels[0] = css_add_subchannel(devices->image, &setup);
    g_hash_table_insert(devices->attachments, (void *)&config->ccw,
                        g_memdup2(&attachment, sizeof(attachment)));
    return true;
}

static void tell_adapters(const Devices *devices, const DiskConfig *disk,
                          void (*tell)(Adapter *adapter, const DiskConfig *disk))
{
    const GPtrArray *adapters = devices->setup.config->adapters;

    for (guint i = 0; i < adapters->len; i++)
        tell(attachment_of(devices, &((AdapterConfig *)adapters->pdata[i])->ccw)->adapter, disk);
}

bool devices_attach_disk(Devices *devices, const DiskConfig *disk, const PlanSubchannel *planned,
                         GError **error)
{
    if (!disk->scsi)
        return attach_3390(devices, disk, planned, error);
    tell_adapters(devices, disk, adapter_grant);
    return true;
}

/* After its subchannels. */
static void attachment_free(void *data)
{
    Attachment *attachment = data;

    if (attachment->adapter)
        adapter_free(attachment->adapter);
    for (unsigned slot = 0; !attachment->adapter && slot < attachment->count; slot++)
        dasd_remove_link(attachment->links[slot]);
    g_free(attachment);
}

static void detach(Devices *devices, const CcwConfig *ccw)
{
    const Attachment *attachment = attachment_of(devices, ccw);

    for (unsigned slot = attachment->count; slot-- > 0;)
        css_remove_subchannel(attachment->subchannels[slot]);
    g_hash_table_remove(devices->attachments, ccw);
}

void devices_detach_adapter(Devices *devices, const AdapterConfig *config)
{
    detach(devices, &config->ccw);
}

void devices_detach_disk(Devices *devices, const DiskConfig *disk)
{
    if (disk->scsi)
        tell_adapters(devices, disk, adapter_revoke);
    else
        detach(devices, &disk->ccw);
}

static bool add_image(Devices *devices, GError **error)
{
    const DomainConfig *config = devices->setup.config;
    CssImageSetup setup = { .name = config->name,
                            .storage = devices->setup.memory,
                            .interrupt = devices->setup.interrupt,
                            .context = devices->setup.context,
                            .weight = config->weight };
    unsigned needed = config->adapters->len;

    for (guint i = 0; i < config->disks->len; i++)
        needed += subchannels_for(devices, config->disks->pdata[i]);
    if (needed > IO_SUBCHANNELS)
        return error_set(error, "it needs %u subchannels, and may have %d; remove disks or paths",
                         needed, IO_SUBCHANNELS);
    setup.subchannel_limit = MIN(needed + SPARE_SUBCHANNELS, IO_SUBCHANNELS);
    devices->answers = g_new0(SubchannelInfo, setup.subchannel_limit);
    devices->image = css_add_image(devices->setup.io->css, &setup, error);
    return devices->image != NULL;
}

static bool attach_all(Devices *devices, const PlanGuest *planned, GError **error)
{
    const GPtrArray *disks = devices->setup.config->disks;
    const GPtrArray *adapters = devices->setup.config->adapters;

    for (guint i = 0; i < disks->len; i++)
        if (!attach_3390(devices, disks->pdata[i], planned->subchannels->pdata[i], error))
            return false;
    for (guint i = 0; i < adapters->len; i++)
        if (!devices_attach_adapter(devices, adapters->pdata[i], error))
            return false;
    devices->announces = true;
    return true;
}

Devices *devices_new(const DevicesSetup *setup, GError **error)
{
    Devices *devices = g_new0(Devices, 1);

    devices->setup = *setup;
    devices->setup.planned = NULL; /* plans come and go */
    devices->attachments = g_hash_table_new_full(NULL, NULL, NULL, attachment_free);
    if (!add_image(devices, error) || !attach_all(devices, setup->planned, error))
        g_clear_pointer(&devices, devices_free);
    return devices;
}

void devices_free(Devices *devices)
{
    if (devices->image)
        css_remove_image(devices->image);
    g_hash_table_unref(devices->attachments);
    g_free(devices->answers);
    g_free(devices);
}

CssImage *devices_image(const Devices *devices)
{
    return devices->image;
}

SubchannelInfo devices_describe(const Devices *devices, const Subchannel *sch)
{
    return devices->answers[subchannel_sid(sch) & SID_NUMBER];
}

unsigned devices_subchannels_of(const Devices *devices, const DiskConfig *disk,
                                Subchannel *found[CSS_PATH_SLOTS])
{
    const Attachment *attachment = attachment_of(devices, &disk->ccw);

    memcpy(found, attachment->subchannels, sizeof(attachment->subchannels));
    return attachment->count;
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
    const GPtrArray *disks = devices->setup.config->disks;

    for (guint i = 0; i < disks->len; i++) {
        const DiskConfig *disk = disks->pdata[i];
        const Attachment *attachment = attachment_of(devices, &disk->ccw);

        if (attachment->switched_off && !send_switch(devices, attachment->subchannels[0]))
            return error_set(error, "%s: its control unit did not switch grouping off",
                             disk->label);
    }
    return true;
}
