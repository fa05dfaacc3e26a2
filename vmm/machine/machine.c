/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/machine/machine.h"

#include "vmm/guest/together.h"

struct Machine {
    MachineSetup setup;
    GuestHost host;
    guint guests_ended;
    gint64 started; /* or 0 */
};

static void on_guest_changed(void *context, Guest *guest G_GNUC_UNUSED, GuestChange change)
{
    Machine *machine = context;

    if (change == GUEST_HAS_ENDED && ++machine->guests_ended == machine->setup.config->domains->len)
        machine->setup.all_ended(machine->setup.context);
}

static bool build(Machine *machine, GError **error)
{
    const GPtrArray *domains = machine->setup.config->domains;
    const Plan *plan = machine->setup.plan;
    Subsystem *io = &machine->host.io;

    if (!subsystem_build(io, machine->setup.config->machine, &machine->setup.alerts, error))
        return false;
    css_set_trace(io->css, &machine->setup.trace);
    if (!subsystem_start(io, error))
        return false;
    for (guint i = 0; i < domains->len; i++) {
        GuestSetup setup = { domains->pdata[i], plan, plan->guests->pdata[i], .number = i };

        if (!guest_new(&machine->host, &setup, error))
            return false;
    }
    return true;
}

Machine *machine_new(const MachineSetup *setup, GError **error)
{
    Machine *machine = g_new0(Machine, 1);

    machine->setup = *setup;
    machine->host = (GuestHost){ .machine = setup->config->machine,
                                 .engine = setup->engine,
                                 .console = setup->console,
                                 .alerts = setup->alerts,
                                 .changed = on_guest_changed,
                                 .context = machine };
    if (build(machine, error))
        return machine;
    machine_close(machine, NULL);
    return NULL;
}

void machine_start(Machine *machine)
{
    machine->started = g_get_monotonic_time();
    guests_start(&machine->host);
}

void machine_stop(Machine *machine)
{
    guests_destroy(&machine->host);
}

bool machine_close(Machine *machine, GError **error)
{
    bool clean;

    machine_stop(machine);
    while (machine->host.first_guest)
        guest_free(machine->host.first_guest);
    css_stop(machine->host.io.css);
    clean = subsystem_close(&machine->host.io, error);
    g_free(machine);
    return clean;
}

GuestHost *machine_host(Machine *machine)
{
    return &machine->host;
}

void machine_set_path_working(Machine *machine, uint8_t chpid, bool working)
{
    css_set_path_working(machine->host.io.css, chpid, working);
}

Report *machine_report(Machine *machine)
{
    Report *report = report_new(machine->setup.config, machine->setup.plan);

    report->engine = machine->setup.engine->name;
    if (machine->started)
        report->seconds = (double)(g_get_monotonic_time() - machine->started) / G_USEC_PER_SEC;
    host_for_each_guest(guest, &machine->host)
        guest_observe(guest, &report->guests[guest->setup.number]);
    return report;
}
