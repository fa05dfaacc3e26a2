/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/cli/json.h"
#include "vmm/cli/report.h"
#include "vmm/cli/report_storage.h"
#include "vmm/machine/path_table.h"

typedef struct {
    char text[5];
} Hex;

static Hex hex(unsigned value, int digits)
{
    Hex number;

    g_snprintf(number.text, sizeof(number.text), "%0*x", digits, value);
    return number;
}

static void put_pgid(JsonBuilder *json, bool identified, const PgId *id)
{
    PgIdText text = pg_id_text(id);

    json_put_string(json, "pgid", identified ? text.text : NULL);
}

static void put_guest_names(JsonBuilder *json, const GPtrArray *guests)
{
    json_open_array(json, "guests");
    for (guint i = 0; i < guests->len; i++)
        json_builder_add_string_value(json, ((const PlanGuest *)guests->pdata[i])->name);
    json_builder_end_array(json);
}

static void put_paths(JsonBuilder *json, const PathList *paths)
{
    json_open_array(json, "chpids");
    for (unsigned slot = 0; slot < paths->count; slot++)
        json_builder_add_string_value(json, hex(paths->chpids[slot], 2).text);
    json_builder_end_array(json);
}

static void add_conflict(JsonBuilder *json, const MachineConfig *machine, const Conflict *conflict)
{
    const UnitConfig *unit = conflict->unit ? machine->units->pdata[conflict->unit->number] : NULL;

    json_builder_begin_object(json);
    json_put_string(json, "chpid", hex(conflict->chpid, 2).text);
    json_put_string(json, "control_unit", unit ? unit->name : NULL);
    put_guest_names(json, conflict->guests);
    json_put_string(json, "reason", conflict->reason);
    json_builder_end_object(json);
}

static void add_group(JsonBuilder *json, const VmGroup *group)
{
    json_builder_begin_object(json);
    put_guest_names(json, group->guests);
    json_open_array(json, "chpids");
    for (unsigned chpid = 0; chpid < PLAN_CHPIDS; chpid++)
        if (group->shared[chpid])
            json_builder_add_string_value(json, hex(chpid, 2).text);
    json_builder_end_array(json);
    put_pgid(json, group->identified, &group->id);
    json_builder_end_object(json);
}

static void put_counters(JsonBuilder *json, const PathList *paths,
                         const SubchannelCounters *counters, uint64_t spid_rejects)
{
    json_put_count(json, "ios", report_ios(counters));
    json_put_count(json, "errors", counters->errors);
    json_put_count(json, "spid_rejects", spid_rejects);
    json_put_count(json, "reconnects", counters->reconnects);
    json_put_count(json, "reconnects_other_path", counters->reconnects_other_path);
    json_put_count(json, "missed_revolutions", counters->missed_revolutions);
    json_open_object(json, "ios_by_chpid");
    for (unsigned slot = 0; slot < paths->count; slot++)
        json_put_count(json, hex(paths->chpids[slot], 2).text, counters->ios_by_slot[slot]);
    json_builder_end_object(json);
}

static void put_subchannel(JsonBuilder *json, const CcwConfig *ccw, const char *kind,
                           bool simulated)
{
    json_put_string(json, "devno", hex(ccw->devno, 4).text);
    json_put_count(json, "ssid", ccw->ssid);
    json_put_string(json, "kind", kind);
    put_paths(json, &ccw->paths);
    json_put_string(json, "io", simulated ? "simulated" : "direct");
}

static void add_device(JsonBuilder *json, const DeviceReport *device, bool observed)
{
    json_builder_begin_object(json);
    put_subchannel(json, &device->disk->ccw, "eckd", device->planned->simulated);
    json_put_string(json, "volume", device->disk->volume->name);
    json_put_string(json, "mode", pg_mode_name(device->mode));
    put_pgid(json, device->identified, &device->id);
    if (observed) {
        put_counters(json, &device->planned->paths, &device->counters, device->spid_rejects);
        json_put_count(json, "bytes_read", device->traffic.bytes_read);
        json_put_count(json, "bytes_written", device->traffic.bytes_written);
    }
    json_builder_end_object(json);
}

static void add_lun(JsonBuilder *json, const LunReport *report, bool observed)
{
    const LunConfig *lun = report->disk->lun;

    json_builder_begin_object(json);
    json_put_string(json, "disk", report->disk->target);
    json_put_string(json, "name", lun->name);
    json_put_string(json, "target", lun->target->name);
    json_put_string(json, "wwpn", report_wwpn(lun->target->wwpn).text);
    json_put_count(json, "lun", lun->number);
    if (observed) {
        json_put_bool(json, "open", report->seen.open);
        json_put_count(json, "reads", report->seen.reads);
        json_put_count(json, "writes", report->seen.writes);
        json_put_count(json, "bytes_read", report->seen.bytes_read);
        json_put_count(json, "bytes_written", report->seen.bytes_written);
    }
    json_builder_end_object(json);
}

/* An adapter has every field of a 3390 but `volume`. */
static void add_adapter(JsonBuilder *json, const AdapterReport *adapter, bool observed)
{
    const CcwConfig *ccw = &adapter->config->ccw;
    SubchannelCounters counters = { .ios_by_slot = { adapter->seen.commands },
                                    .errors = adapter->seen.errors };

    json_builder_begin_object(json);
    put_subchannel(json, ccw, "fcp", adapter->simulated);
    json_put_string(json, "mode", pg_mode_name(PG_UNGROUPED));
    json_put_string(json, "pgid", NULL);
    json_put_string(json, "wwpn", report_wwpn(ccw->wwpn).text);
    json_put_bool(json, "npiv", adapter->config->channel->npiv);
    if (observed) {
        json_put_string(json, "link", adapter->seen.link_up ? "up" : "down");
        put_counters(json, &ccw->paths, &counters, 0);
    }
    json_open_array(json, "luns");
    for (unsigned i = 0; i < adapter->lun_count; i++)
        add_lun(json, &adapter->luns[i], observed);
    json_builder_end_array(json);
    json_builder_end_object(json);
}

static void put_run_control(JsonBuilder *json, const GuestReport *guest)
{
    g_auto(GStrv) options = report_option_names(guest->options);

    json_open_array(json, "vcpus");
    for (unsigned cpu = 0; cpu < guest->cpu_count; cpu++)
        json_builder_add_string_value(json, cpu_state_name(guest, cpu));
    json_builder_end_array(json);
    json_put_count(json, "restarts", guest->restarts);
    json_open_array(json, "run_control");
    for (unsigned i = 0; options[i]; i++)
        json_builder_add_string_value(json, options[i]);
    json_builder_end_array(json);
}

static void put_outcome(JsonBuilder *json, const GuestReport *guest)
{
    json_put_string(json, "state", guest_state_name(guest->state));
    json_builder_set_member_name(json, "exit_code");
    if (guest->state == GUEST_EXITED)
        json_builder_add_int_value(json, guest->exit_code);
    else
        json_builder_add_null_value(json);
    json_put_string(json, "crash", guest->crash);
    json_put_count(json, "io_exits", guest->io_exits);
    put_run_control(json, guest);
}

static void add_guest(JsonBuilder *json, const GuestReport *guest, bool observed)
{
    json_builder_begin_object(json);
    json_put_string(json, "name", guest->planned->name);
    if (observed)
        put_outcome(json, guest);
    json_open_array(json, "devices");
    for (guint i = 0; i < guest->device_count; i++)
        add_device(json, &guest->devices[i], observed);
    for (guint i = 0; i < guest->adapter_count; i++)
        add_adapter(json, &guest->adapters[i], observed);
    json_builder_end_array(json);
    json_builder_end_object(json);
}

static void add_path_group(JsonBuilder *json, const PathTableRow *row)
{
    json_builder_begin_object(json);
    json_put_string(json, "control_unit", row->unit->name);
    json_put_string(json, "chpid", hex(row->entry.chpid, 2).text);
    put_pgid(json, true, &row->entry.id);
    json_put_string(json, "guest", row->guest->name);
    json_put_string(json, "mode", pg_mode_name(row->entry.mode));
    json_open_array(json, "volumes");
    for (guint i = 0; i < row->devices->len; i++)
        json_builder_add_string_value(
            json, ((const DeviceReport *)row->devices->pdata[i])->disk->volume->name);
    json_builder_end_array(json);
    json_builder_end_object(json);
}

static void put_path_groups(JsonBuilder *json, const Report *report)
{
    g_autoptr(GPtrArray) rows = path_table_rows(report);

    json_open_array(json, "path_groups");
    for (guint i = 0; i < rows->len; i++)
        add_path_group(json, rows->pdata[i]);
    json_builder_end_array(json);
}

static void add_method_remedy(JsonBuilder *json, const MethodRemedy *remedy)
{
    json_builder_begin_object(json);
    json_put_string(json, "method", remedy->method->name);
    json_put_count(json, "simulated", remedy->simulated);
    json_put_count(json, "ungrouped", remedy->ungrouped);
    json_builder_end_object(json);
}

static void add_path_change(JsonBuilder *json, const DiskConfig *disk, const PathList *paths)
{
    json_builder_begin_object(json);
    json_put_string(json, "guest", disk->domain->name);
    json_put_string(json, "devno", hex(disk->ccw.devno, 4).text);
    json_put_count(json, "ssid", disk->ccw.ssid);
    put_paths(json, paths);
    json_builder_end_object(json);
}

static void put_remedies(JsonBuilder *json, const Report *report, const Remedies *remedies)
{
    json_open_object(json, "remedies");
    json_open_array(json, "methods");
    for (guint i = 0; i < remedies->methods->len; i++)
        add_method_remedy(json, &g_array_index(remedies->methods, MethodRemedy, i));
    json_builder_end_array(json);
    json_open_array(json, "paths");
    for (guint i = 0; i < report->plan->subchannels->len; i++) {
        const PathList *paths = remedies_new_paths(remedies, report->plan, i);

        if (paths)
            add_path_change(json, config_planned_disk(report->config, i), paths);
    }
    json_builder_end_array(json);
    json_builder_end_object(json);
}

static void put_path_states(JsonBuilder *json, const Report *report)
{
    json_open_array(json, "paths");
    for (unsigned chpid = 0; chpid < CSS_CHPIDS; chpid++) {
        if (!report->paths[chpid].installed)
            continue;
        json_builder_begin_object(json);
        json_put_string(json, "chpid", hex(chpid, 2).text);
        json_put_string(json, "state", report->paths[chpid].working ? "working" : "failed");
        json_put_bool(json, "shared", report->plan->shared[chpid]);
        json_put_count(json, "iop", report->paths[chpid].iop);
        json_put_count(json, "ios", report_path_ios(report, (uint8_t)chpid));
        json_builder_end_object(json);
    }
    json_builder_end_array(json);
}

static void add_reserve(JsonBuilder *json, const DiskConfig *disk)
{
    json_builder_begin_object(json);
    json_put_string(json, "control_unit", disk->volume->unit->name);
    json_put_string(json, "volume", disk->volume->name);
    json_put_string(json, "holder", disk->domain->name);
    json_builder_end_object(json);
}

static void put_reserves(JsonBuilder *json, const Report *report)
{
    json_open_array(json, "reserves");
    for (guint g = 0; g < report->guest_count; g++)
        for (guint d = 0; d < report->guests[g].device_count; d++)
            if (report->guests[g].devices[d].reserved)
                add_reserve(json, report->guests[g].devices[d].disk);
    json_builder_end_array(json);
}

static void put_iops(JsonBuilder *json, const Report *report)
{
    json_open_array(json, "iops");
    for (unsigned i = 0; i < report->iop_count; i++) {
        json_builder_begin_object(json);
        json_put_string(json, "state", report_iop_state(&report->iops[i]));
        json_put_count(json, "sparings", report->iops[i].sparings);
        json_put_double(json, "cpu_seconds", (double)report->iops[i].cpu_ns / NS_A_SECOND);
        json_builder_end_object(json);
    }
    json_builder_end_array(json);
}

char *report_json(const Report *report, const Remedies *remedies)
{
    g_autoptr(JsonBuilder) json = json_begin();
    const Plan *plan = report->plan;

    json_put_string(json, "method", plan->method->name);
    if (report->engine) {
        json_put_string(json, "engine", report->engine);
        json_put_double(json, "seconds", report->seconds);
    }
    json_put_bool(json, "feasible", plan->conflicts->len == 0);
    json_open_array(json, "conflicts");
    for (guint i = 0; i < plan->conflicts->len; i++)
        add_conflict(json, report->config->machine, plan->conflicts->pdata[i]);
    json_builder_end_array(json);
    if (remedies && plan->conflicts->len)
        put_remedies(json, report, remedies);
    json_open_array(json, "vm_groups");
    for (guint i = 0; i < plan->groups->len; i++)
        add_group(json, plan->groups->pdata[i]);
    json_builder_end_array(json);
    json_open_array(json, "guests");
    for (guint i = 0; i < report->guest_count; i++)
        add_guest(json, &report->guests[i], report->engine != NULL);
    json_builder_end_array(json);
    if (report->engine) {
        put_path_groups(json, report);
        put_path_states(json, report);
        put_reserves(json, report);
        report_put_units(json, report);
        put_iops(json, report);
        json_put_count(json, "spares_left", report->spares_left);
    }
    return json_end(json);
}

void report_print_json(const Report *report, const Remedies *remedies)
{
    g_autofree char *text = report_json(report, remedies);

    fputs(text, stdout);
}
