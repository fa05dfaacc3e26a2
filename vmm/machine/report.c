/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/machine/report.h"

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
    for (guint i = 0; i < report->guest_count; i++)
        foresee_guest(&report->guests[i], config->domains->pdata[i], plan->guests->pdata[i]);
    return report;
}

void report_free(Report *report)
{
    for (guint i = 0; i < report->guest_count; i++) {
        g_free(report->guests[i].devices);
        g_free(report->guests[i].crash);
    }
    g_free(report->guests);
    g_free(report);
}

uint64_t device_report_ios(const DeviceReport *device)
{
    uint64_t ios = 0;

    for (unsigned slot = 0; slot < CSS_PATH_SLOTS; slot++)
        ios += device->counters.ios_by_slot[slot];
    return ios;
}

const char *guest_state_name(GuestState state)
{
    static const char *const names[] = { "running", "exited", "crashed", "stopped" };

    return names[state];
}
