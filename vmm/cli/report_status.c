/* SPDX-License-Identifier: GPL-2.0-or-later */
/* All that an operator wants to know of a running machine. */
#include <inttypes.h>

#include "vmm/cli/report.h"
#include "vmm/cli/report_storage.h"
#include "vmm/cli/table.h"

static void print_after_gap(const Table *table, FILE *stream)
{
    fputc('\n', stream);
    table_print(table, stream);
}

static void add_options(Table *table, unsigned options)
{
    g_auto(GStrv) names = report_option_names(options);
    g_autofree char *text = g_strjoinv(" ", names);

    table_add(table, "%s", *text ? text : "-");
}

/* Only a guest that exists has vCPUs. */
static void print_run_control(const Report *report, FILE *stream)
{
    g_autoptr(Table) table = table_new("GUEST|>VCPUS|>OPERATING|>CHECKSTOPPED|>RESTARTS|OPTIONS");
    bool any = false;

    for (guint g = 0; g < report->guest_count; g++) {
        const GuestReport *guest = &report->guests[g];

        if (!guest->cpu_count)
            continue;
        any = true;
        table_add(table, "%s", guest->planned->name);
        table_add(table, "%u", guest->cpu_count);
        table_add(table, "%d", __builtin_popcountll(guest->cpus.operating));
        table_add(table, "%d", __builtin_popcountll(guest->cpus.checkstopped));
        table_add(table, "%u", guest->restarts);
        add_options(table, guest->options);
    }
    if (any)
        print_after_gap(table, stream);
}

static void print_paths(const Report *report, FILE *stream)
{
    g_autoptr(Table) table = table_new("PATH|STATE|USE|>IOP|>I/OS");

    for (unsigned chpid = 0; chpid < CSS_CHPIDS; chpid++) {
        const PathReport *path = &report->paths[chpid];

        if (!path->installed)
            continue;
        table_add(table, "%02x", chpid);
        table_add(table, "%s", path->working ? "working" : "failed");
        table_add(table, "%s", report->plan->shared[chpid] ? "shared" : "-");
        table_add(table, "%u", path->iop);
        table_add(table, "%" PRIu64, report_path_ios(report, (uint8_t)chpid));
    }
    print_after_gap(table, stream);
}

static void print_reserves(const Report *report, FILE *stream)
{
    g_autoptr(Table) table = table_new("UNIT|RESERVED VOLUME|HOLDER");
    bool any = false;

    for (guint g = 0; g < report->guest_count; g++) {
        for (guint d = 0; d < report->guests[g].device_count; d++) {
            const DiskConfig *disk = report->guests[g].devices[d].disk;

            if (!report->guests[g].devices[d].reserved)
                continue;
            any = true;
            table_add(table, "%s", disk->volume->unit->name);
            table_add(table, "%s", disk->volume->name);
            table_add(table, "%s", disk->domain->name);
        }
    }
    if (any)
        print_after_gap(table, stream);
    else
        fputs("\nno volume is reserved\n", stream);
}

static void print_iops(const Report *report, FILE *stream)
{
    g_autoptr(Table) table = table_new("IOP|STATE|>SPARED|>CPU SECONDS");

    for (unsigned i = 0; i < report->iop_count; i++) {
        table_add(table, "%u", i);
        table_add(table, "%s", report_iop_state(&report->iops[i]));
        table_add(table, "%u", report->iops[i].sparings);
        table_add(table, "%.2f", (double)report->iops[i].cpu_ns / NS_A_SECOND);
    }
    print_after_gap(table, stream);
}

void report_print_status(const Report *report, FILE *stream)
{
    report_print_table(report, stream);
    print_run_control(report, stream);
    print_paths(report, stream);
    if (report->plan->groups->len)
        fputc('\n', stream);
    report_print_vm_groups(report->plan, stream);
    print_reserves(report, stream);
    report_print_caches(report, stream);
    report_print_groups(report, stream);
    print_iops(report, stream);
    fprintf(stream, "spares left: %u\n", report->spares_left);
}
