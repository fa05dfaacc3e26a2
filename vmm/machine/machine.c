/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/machine/machine.h"

#include <glib-unix.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "vmm/guest/guest.h"

struct Machine {
    MachineSetup setup;
    GuestHost host;
    GPtrArray *guests;
    guint ended_watch;
    gint64 started; /* 0 while the gate is shut */
};

/* A crash is told when it happens, since the other guests may go on for long. */
static gboolean on_guest_ended(int fd, GIOCondition condition G_GNUC_UNUSED, void *data)
{
    Machine *machine = data;
    bool all_ended = true;
    eventfd_t count;

    eventfd_read(fd, &count);
    for (guint i = 0; i < machine->guests->len; i++) {
        Guest *guest = machine->guests->pdata[i];

        if (guest->has_thread && guest->ended) {
            guest_join(guest);
            if (guest->crash)
                operator_tell(&machine->setup.alerts, "guest %s crashed: %s", guest->config->name,
                              guest->crash->message);
        }
        all_ended &= !guest->has_thread;
    }
    if (all_ended)
        machine->setup.all_ended(machine->setup.context);
    return G_SOURCE_CONTINUE;
}

static bool watch_guests(Machine *machine, GError **error)
{
    machine->host.ended = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (machine->host.ended < 0)
        return error_set_errno(error, "cannot make an eventfd");
    machine->ended_watch = g_unix_fd_add(machine->host.ended, G_IO_IN, on_guest_ended, machine);
    return true;
}

static bool build(Machine *machine, GError **error)
{
    const GPtrArray *domains = machine->setup.config->domains;
    Subsystem *io = &machine->host.io;

    if (!subsystem_build(io, machine->setup.config->machine, &machine->setup.alerts, error) ||
        !watch_guests(machine, error))
        return false;
    css_set_trace(io->css, &machine->setup.trace);
    for (guint i = 0; i < domains->len; i++) {
        g_ptr_array_add(machine->guests, g_new(Guest, 1));
        if (!guest_init(machine->guests->pdata[i], &machine->host, domains->pdata[i], i, error))
            return false;
    }
    if (!subsystem_start(io, error))
        return false;
    for (guint i = 0; i < machine->guests->len; i++)
        if (!guest_start(machine->guests->pdata[i], error))
            return false;
    return true;
}

Machine *machine_new(const MachineSetup *setup, GError **error)
{
    Machine *machine = g_new0(Machine, 1);

    machine->setup = *setup;
    machine->host =
        (GuestHost){ .plan = setup->plan, .engine = setup->engine, .console = setup->console };
    machine->guests = g_ptr_array_new_with_free_func((GDestroyNotify)guest_free);
    pthread_rwlock_init(&machine->host.start_gate, NULL);
    pthread_rwlock_wrlock(&machine->host.start_gate);
    if (build(machine, error))
        return machine;
    machine_close(machine, NULL);
    return NULL;
}

void machine_start(Machine *machine)
{
    machine->started = g_get_monotonic_time();
    pthread_rwlock_unlock(&machine->host.start_gate);
}

void machine_stop(Machine *machine)
{
    for (guint i = 0; i < machine->guests->len; i++)
        guest_request_stop(machine->guests->pdata[i]);
    if (!machine->started)
        machine_start(machine); /* their threads only have to see the request */
    for (guint i = 0; i < machine->guests->len; i++)
        guest_join(machine->guests->pdata[i]);
}

bool machine_close(Machine *machine, GError **error)
{
    bool clean;

    machine_stop(machine);
    css_stop(machine->host.io.css);
    g_ptr_array_unref(machine->guests);
    clean = subsystem_close(&machine->host.io, error);
    if (machine->ended_watch) {
        g_source_remove(machine->ended_watch);
        close(machine->host.ended);
    }
    pthread_rwlock_destroy(&machine->host.start_gate);
    g_free(machine);
    return clean;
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
    for (guint i = 0; i < machine->guests->len; i++)
        guest_observe(machine->guests->pdata[i], &report->guests[i]);
    return report;
}
