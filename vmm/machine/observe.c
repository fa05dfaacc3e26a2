/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a guest's devices have done. */
#include "vmm/machine/attachment.h"

/* Returns the channel programs that it added. */
static uint64_t add_counters(Subchannel *sch, unsigned first_slot, SubchannelCounters *sum)
{
    SubchannelCounters counters = subchannel_counters(sch);

    for (unsigned slot = 0; first_slot + slot < CSS_PATH_SLOTS; slot++)
        sum->ios_by_slot[first_slot + slot] += counters.ios_by_slot[slot];
    sum->errors += counters.errors;
    sum->missed_revolutions += counters.missed_revolutions;
    sum->reconnects += counters.reconnects;
    sum->reconnects_other_path += counters.reconnects_other_path;
    return report_ios(&counters);
}

static void add_traffic(DiskTraffic *sum, DiskTraffic more)
{
    sum->reads += more.reads;
    sum->writes += more.writes;
    sum->bytes_read += more.bytes_read;
    sum->bytes_written += more.bytes_written;
    sum->errors += more.errors;
}

/* Of a disk's subchannels, the one that worked most tells its mode. */
static void observe_3390(const Devices *devices, DeviceReport *report)
{
    const Attachment *attachment = attachment_of(devices, &report->disk->ccw);
    DasdDevice *device = subsystem_device(devices->setup.io, report->disk->volume);
    PgStanding standing = { .mode = PG_UNGROUPED };
    uint64_t most = 0;

    for (unsigned slot = 0; slot < attachment->count; slot++) {
        DasdObservation seen = dasd_observe(attachment->links[slot]);
        uint64_t ios = add_counters(attachment->subchannels[slot], slot, &report->counters);

        if (ios >= most)
            standing = seen.standing;
        most = MAX(most, ios);
        report->spid_rejects += seen.spid_rejects;
        report->groups = seen.groups;
        report->busy |= seen.busy;
        add_traffic(&report->traffic, (DiskTraffic){ seen.reads, seen.writes, seen.bytes_read,
                                                     seen.bytes_written, 0 });
    }
    /* A rejected Set Path Group ID is an answer to a question, and is counted on its own. */
    report->counters.errors -= MIN(report->counters.errors, report->spid_rejects);
    report->traffic.errors = report->counters.errors;
    report->mode = standing.mode;
    report->identified = standing.mode != PG_UNGROUPED;
    report->id = standing.id;
    report->reserved = dasd_reserve_holder(device) == devices->setup.number + 1;
}

void devices_observe(const Devices *devices, GuestReport *report)
{
    for (guint i = 0; i < report->device_count; i++)
        observe_3390(devices, &report->devices[i]);
    for (guint i = 0; i < report->adapter_count; i++)
        adapter_observe(attachment_of(devices, &report->adapters[i].config->ccw)->adapter,
                        &report->adapters[i]);
}

void devices_add_traffic(const Devices *devices, const DiskConfig *disk, DiskTraffic *sum)
{
    const GPtrArray *adapters = devices->setup.config->adapters;
    DeviceReport volume = { .disk = disk };

    if (!disk->scsi) {
        observe_3390(devices, &volume);
        add_traffic(sum, volume.traffic);
    }
    for (guint i = 0; disk->scsi && i < adapters->len; i++) {
        const AdapterConfig *config = adapters->pdata[i];
        LunReport lun = { .disk = disk };

        adapter_observe(attachment_of(devices, &config->ccw)->adapter,
                        &(AdapterReport){ .config = config, .luns = &lun, .lun_count = 1 });
        add_traffic(sum, (DiskTraffic){ lun.seen.reads, lun.seen.writes, lun.seen.bytes_read,
                                        lun.seen.bytes_written, 0 });
    }
}
