/* SPDX-License-Identifier: GPL-2.0-or-later */
#include <inttypes.h>

#include "vmm/cli/report.h"
#include "vmm/cli/table.h"
#include "vmm/machine/path_table.h"

#define DEVICE_HEADINGS  "DEVICE|PATHS|I/O|GROUP MODE|IDENTIFIER"
#define DEVICE_COLUMNS   5
#define ADAPTER_HEADINGS "GUEST|ADAPTER|CHANNEL|I/O|WWPN|LUNS"

static const char *why_no_identifier(const DeviceReport *device, bool observed)
{
    if (observed ? device->spid_rejects > 0 : device->planned->rejected)
        return "(rejected)";
    if (device->planned->switched_off)
        return "(switched off)";
    return device->mode == PG_UNGROUPED ? "-" : "(its own)";
}

/* `device` is NULL for a guest that has none. */
static void add_device_cells(Table *table, const DeviceReport *device, bool observed)
{
    if (!device) {
        for (unsigned i = 0; i < DEVICE_COLUMNS; i++)
            table_add(table, "-");
        return;
    }
    table_add(table, "%s", report_devno(&device->disk->ccw).text);
    table_add(table, "%s", path_list_text(&device->planned->paths).text);
    table_add(table, "%s", device->planned->simulated ? "simulated" : "direct");
    table_add(table, "%s", pg_mode_name(device->mode));
    if (device->identified)
        table_add(table, "%s", pg_id_text(&device->id).text);
    else
        table_add(table, "%s", why_no_identifier(device, observed));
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
    add_device_cells(table, device, true);
    table_add(table, "%" PRIu64, device ? report_ios(&device->counters) : 0);
    add_outcome_cells(table, guest, index == 0);
}

/* A guest that has only adapters is in their table alone. */
static unsigned device_rows(const GuestReport *guest)
{
    return guest->adapter_count ? guest->device_count : MAX(guest->device_count, 1);
}

static void add_adapter_row(Table *table, const GuestReport *guest, guint index, bool observed)
{
    const AdapterReport *adapter = &guest->adapters[index];
    const CcwConfig *ccw = &adapter->config->ccw;
    g_autofree char *luns = report_luns(adapter);

    table_add(table, "%s", guest->planned->name);
    table_add(table, "%s", report_devno(ccw).text);
    table_add(table, "%s", path_list_text(&ccw->paths).text);
    table_add(table, "%s", adapter->simulated ? "simulated" : "direct");
    table_add(table, "%s", report_wwpn(ccw->wwpn).text);
    table_add(table, "%s", luns);
    if (!observed)
        return;
    table_add(table, "%s", adapter->seen.link_up ? "up" : "down");
    table_add(table, "%" PRIu64, adapter->seen.commands);
    add_outcome_cells(table, guest, index == 0 && !guest->device_count);
}

/* Prints those of the two tables that have rows, with a blank line between. */
static void print_with_adapters(Table *devices, const Report *report, FILE *stream)
{
    bool observed = report->engine != NULL;
    g_autoptr(Table) adapters =
        table_new(observed ? ADAPTER_HEADINGS "|LINK|>I/OS|>EXITS|RESULT" : ADAPTER_HEADINGS);
    bool has_devices = false;
    bool has_adapters = false;

    for (guint g = 0; g < report->guest_count; g++) {
        has_devices |= device_rows(&report->guests[g]) > 0;
        has_adapters |= report->guests[g].adapter_count > 0;
        for (guint a = 0; a < report->guests[g].adapter_count; a++)
            add_adapter_row(adapters, &report->guests[g], a, observed);
    }
    if (has_devices || !has_adapters)
        table_print(devices, stream);
    if (has_devices && has_adapters)
        fputc('\n', stream);
    if (has_adapters)
        table_print(adapters, stream);
}

/* A guest that is checkstopped as a whole says so in its row. */
static void print_checkstopped_cpus(const GuestReport *guest, FILE *stream)
{
    for (unsigned cpu = 0; guest->state != GUEST_CHECKSTOPPED && cpu < guest->cpu_count; cpu++)
        if (guest->cpus.checkstopped & cpu_bit(cpu))
            fprintf(stream, "vCPU %u of guest %s is checkstopped\n", cpu, guest->planned->name);
}

void report_print_table(const Report *report, FILE *stream)
{
    g_autoptr(Table) table = table_new("GUEST|" DEVICE_HEADINGS "|>I/OS|>EXITS|RESULT");

    for (guint g = 0; g < report->guest_count; g++)
        for (guint d = 0; d < device_rows(&report->guests[g]); d++)
            add_row(table, &report->guests[g], d);

    flockfile(stream); /* guests may still be printing */
    fputc('\n', stream);
    print_with_adapters(table, report, stream);
    for (guint g = 0; g < report->guest_count; g++)
        print_checkstopped_cpus(&report->guests[g], stream);
    fprintf(stream, "method %s, %s engine, %.2f s\n", report->plan->method->name, report->engine,
            report->seconds);
    fflush(stream);
    funlockfile(stream);
}

static void add_path_group_row(Table *table, const PathTableRow *row)
{
    g_autoptr(GString) devices = g_string_new(NULL);

    for (guint i = 0; i < row->devices->len; i++) {
        const DeviceReport *device = row->devices->pdata[i];

        g_string_append_printf(devices, "%s(%s,%d)", i ? " " : "", device->disk->volume->name,
                               device->busy);
    }
    table_add(table, "%s", row->unit->name);
    table_add(table, "%02x", row->entry.chpid);
    table_add(table, "%s", pg_id_text(&row->entry.id).text);
    table_add(table, "%s", row->guest->name);
    table_add(table, "%s", pg_mode_name(row->entry.mode));
    table_add(table, "%s", devices->str);
}

void report_print_path_groups(const Report *report, FILE *stream)
{
    g_autoptr(Table) table = table_new("UNIT|PATH|IDENTIFIER|VM|MODE|DEVICES (0 FREE, 1 BUSY)");
    g_autoptr(GPtrArray) rows = path_table_rows(report);

    for (guint i = 0; i < rows->len; i++)
        add_path_group_row(table, rows->pdata[i]);
    flockfile(stream);
    fputc('\n', stream);
    table_print(table, stream);
    fflush(stream);
    funlockfile(stream);
}

static void add_plan_row(Table *table, const Plan *plan, const GuestReport *guest, guint index)
{
    const DeviceReport *device = index < guest->device_count ? &guest->devices[index] : NULL;

    table_add(table, "%s", guest->planned->name);
    table_add(table, "%u", guest->planned->os_type);
    if (guest->planned->group)
        table_add(table, "%u", report_group_number(plan, guest->planned->group));
    else
        table_add(table, "-");
    table_add(table, "%s", device ? device->disk->volume->name : "-");
    add_device_cells(table, device, false);
}

static void print_vm_group(const VmGroup *group, unsigned number, FILE *stream)
{
    fprintf(stream, "VM-group %u:", number);
    for (guint i = 0; i < group->guests->len; i++)
        fprintf(stream, "%s %s", i ? "," : "", ((const PlanGuest *)group->guests->pdata[i])->name);
    fputs("; shared paths", stream);
    for (unsigned chpid = 0; chpid < PLAN_CHPIDS; chpid++)
        if (group->shared[chpid])
            fprintf(stream, " %02x", chpid);
    if (group->identified)
        fprintf(stream, "; identifier %s", pg_id_text(&group->id).text);
    fputc('\n', stream);
}

void report_print_vm_groups(const Plan *plan, FILE *stream)
{
    for (guint i = 0; i < plan->groups->len; i++)
        print_vm_group(plan->groups->pdata[i], i + 1, stream);
}

void report_print_plan(const Report *report, FILE *stream)
{
    g_autoptr(Table) table = table_new("GUEST|TYPE|VM-GROUP|VOLUME|" DEVICE_HEADINGS);
    const Plan *plan = report->plan;

    for (guint g = 0; g < report->guest_count; g++)
        for (guint d = 0; d < device_rows(&report->guests[g]); d++)
            add_plan_row(table, plan, &report->guests[g], d);
    print_with_adapters(table, report, stream);
    fputc('\n', stream);
    report_print_vm_groups(plan, stream);
    fprintf(stream, "method %s: %s\n", plan->method->name, plan->method->summary);
}
