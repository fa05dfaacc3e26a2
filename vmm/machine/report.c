/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/machine/report.h"

static void foresee_adapters(GuestReport *guest, const DomainConfig *domain, const Plan *plan)
{
    guest->adapter_count = domain->adapters->len;
    guest->adapters = g_new0(AdapterReport, guest->adapter_count);
    for (guint a = 0; a < guest->adapter_count; a++) {
        AdapterReport *adapter = &guest->adapters[a];

        adapter->config = domain->adapters->pdata[a];
        adapter->simulated = plan->adapters_simulated;
        adapter->luns = g_new0(LunReport, domain->scsi_disks->len);
        for (guint d = 0; d < domain->scsi_disks->len; d++)
            if (adapter_reaches(adapter->config, domain->scsi_disks->pdata[d]))
                adapter->luns[adapter->lun_count++].disk = domain->scsi_disks->pdata[d];
    }
}

static void foresee_guest(GuestReport *guest, const DomainConfig *domain, const PlanGuest *planned)
{
    guest->planned = planned;
    guest->device_count = planned->subchannels->len;
    guest->devices = g_new0(DeviceReport, guest->device_count);
    for (guint i = 0; i < guest->device_count; i++) {
        const PlanSubchannel *sub = planned->subchannels->pdata[i];

        guest->devices[i] = (DeviceReport){ .disk = domain->disks->pdata[i],
                                            .planned = sub,
                                            .mode = sub->mode,
                                            .identified = sub->identified,
                                            .id = sub->id };
    }
}

Report *report_new(const SystemConfig *config, const Plan *plan)
{
    Report *report = g_new0(Report, 1);

    report->config = config;
    report->plan = plan;
    report->guest_count = plan->guests->len;
    report->guests = g_new0(GuestReport, report->guest_count);
    for (guint i = 0; i < report->guest_count; i++) {
        foresee_guest(&report->guests[i], config->domains->pdata[i], plan->guests->pdata[i]);
        foresee_adapters(&report->guests[i], config->domains->pdata[i], plan);
    }
    return report;
}

void report_free(Report *report)
{
    for (guint i = 0; i < report->guest_count; i++) {
        for (guint a = 0; a < report->guests[i].adapter_count; a++)
            g_free(report->guests[i].adapters[a].luns);
        g_free(report->guests[i].adapters);
        g_free(report->guests[i].devices);
        g_free(report->guests[i].crash);
    }
    for (guint i = 0; i < report->unit_count; i++)
        g_free(report->units[i].groups);
    g_free(report->units);
    g_free(report->guests);
    g_free(report);
}

uint64_t report_ios(const SubchannelCounters *counters)
{
    uint64_t ios = 0;

    for (unsigned slot = 0; slot < CSS_PATH_SLOTS; slot++)
        ios += counters->ios_by_slot[slot];
    return ios;
}

const char *guest_state_name(GuestState state)
{
    static const char *const names[] = { "running",      "exited",  "crashed", "stopped",
                                         "checkstopped", "loading", "paused",  "defined" };

    return names[state];
}

GStrv report_option_names(unsigned options)
{
    g_autoptr(GStrvBuilder) chosen = g_strv_builder_new();
    g_auto(GStrv) names = g_strsplit(RUN_OPTION_NAMES, " ", -1);

    for (unsigned i = 0; names[i]; i++)
        if (options & 1U << i)
            g_strv_builder_add(chosen, names[i]);
    return g_strv_builder_end(chosen);
}

const char *report_iop_state(const IopObservation *iop)
{
    return iop->checkstopped ? "checkstopped" : "operating";
}

static uint64_t guest_path_ios(const GuestReport *guest, uint8_t chpid)
{
    uint64_t ios = 0;

    for (guint d = 0; d < guest->device_count; d++) {
        const DeviceReport *device = &guest->devices[d];

        for (unsigned slot = 0; slot < device->planned->paths.count; slot++)
            if (device->planned->paths.chpids[slot] == chpid)
                ios += device->counters.ios_by_slot[slot];
    }
    for (guint a = 0; a < guest->adapter_count; a++)
        if (guest->adapters[a].config->channel->chpid == chpid)
            ios += guest->adapters[a].seen.commands;
    return ios;
}

uint64_t report_path_ios(const Report *report, uint8_t chpid)
{
    uint64_t ios = 0;

    for (guint i = 0; i < report->guest_count; i++)
        ios += guest_path_ios(&report->guests[i], chpid);
    return ios;
}

const char *cpu_state_name(const GuestReport *guest, unsigned cpu)
{
    if (guest->cpus.checkstopped & cpu_bit(cpu))
        return "checkstopped";
    return guest->cpus.operating & cpu_bit(cpu) ? "operating" : "stopped";
}
