/* SPDX-License-Identifier: GPL-2.0-or-later */
#include <inttypes.h>

#include "vmm/cli/report.h"
#include "vmm/cli/table.h"

#define DEVICE_HEADINGS "DEVICE|PATHS|I/O|GROUP MODE|IDENTIFIER"
#define DEVICE_COLUMNS  5

static void add_device_cells(Table *table, const DeviceReport *device)
{
    const PathList *paths = &device->planned->paths;
    g_autoptr(GString) chpids = g_string_new(NULL);

    for (unsigned slot = 0; slot < paths->count; slot++)
        g_string_append_printf(chpids, "%s%02x", slot ? " " : "", paths->chpids[slot]);
    if (device->disk->ssid)
        table_add(table, "%u.%04x", device->disk->ssid, device->disk->devno);
    else
        table_add(table, "%04x", device->disk->devno);
    table_add(table, "%s", chpids->str);
    table_add(table, "%s", device->planned->simulated ? "simulated" : "direct");
    table_add(table, "%s", pg_mode_name(device->mode));
    if (device->identified)
        table_add(table, "%s", pg_id_text(&device->id).text);
    else
        table_add(table, "%s", device->spid_rejects ? "(rejected)" : "-");
}

/* What concerns the whole guest stands in its first row only. */
static void add_outcome_cells(Table *table, const GuestReport *guest, bool first)
{
    if (!first) {
        table_add(table, "%s", "");
        table_add(table, "%s", "");
        return;
    }
    table_add(table, "%" PRIu64, guest->io_exits);
    if (guest->state != GUEST_EXITED)
        table_add(table, "%s", guest_state_name(guest->state));
    else if (guest->exit_code)
        table_add(table, "failed (%d)", guest->exit_code);
    else
        table_add(table, "ok");
}

static void add_row(Table *table, const GuestReport *guest, guint index)
{
    const DeviceReport *device = index < guest->device_count ? &guest->devices[index] : NULL;

    table_add(table, "%s", guest->planned->name);
    if (device)
        add_device_cells(table, device);
    for (unsigned i = 0; !device && i < DEVICE_COLUMNS; i++)
        table_add(table, "-");
    table_add(table, "%" PRIu64, device ? device_report_ios(device) : 0);
    add_outcome_cells(table, guest, index == 0);
}

void report_print_table(const Report *report, FILE *stream)
{
    g_autoptr(Table) table = table_new("GUEST|" DEVICE_HEADINGS "|>I/OS|>EXITS|RESULT");

    for (guint g = 0; g < report->guest_count; g++)
        for (guint d = 0; d < MAX(report->guests[g].device_count, 1); d++)
            add_row(table, &report->guests[g], d);

    flockfile(stream); /* guests may still be printing */
    fputc('\n', stream);
    table_print(table, stream);
    fprintf(stream, "method %s, %s engine, %.2f s\n", report->plan->method->name, report->engine,
            report->seconds);
    fflush(stream);
    funlockfile(stream);
}
