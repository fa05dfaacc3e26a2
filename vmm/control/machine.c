/* SPDX-License-Identifier: GPL-2.0-or-later */
#include <string.h>

#include "vmm/control/planning.h"
#include "vmm/guest/together.h"

static void ending_free(void *ending)
{
    g_free(((GuestEnding *)ending)->cause);
    g_free(ending);
}

static void release_disks(Machine *machine, const DomainConfig *domain)
{
    for (guint i = 0; i < domain_config_disk_count(domain); i++)
        machine_release_disk(machine, domain_config_disk_at(domain, i));
}

static void free_guest(Machine *machine, Guest *guest)
{
    const DomainConfig *domain = guest->setup.config;

    guest_free(guest);
    release_disks(machine, domain);
}

bool machine_close(Machine *machine, GError **error)
{
    bool clean;

    machine_stop(machine);
    while (machine->host.first_guest)
        free_guest(machine, machine->host.first_guest);
    css_stop(machine->host.io.css);
    clean = subsystem_close(&machine->host.io, error) &&
            (!machine->unclean || error_set(error, "not every disk could be left clean"));
    g_clear_pointer(&machine->own_plan, plan_free);
    g_hash_table_unref(machine->held);
    g_hash_table_unref(machine->endings);
    g_free(machine);
    return clean;
}

GuestHost *machine_host(Machine *machine)
{
    return &machine->host;
}

static int compare_names(const void *a, const void *b)
{
    return strcmp((*(DomainConfig *const *)a)->name, (*(DomainConfig *const *)b)->name);
}

void machine_enrol(Machine *machine, DomainConfig *domain)
{
    g_ptr_array_add(machine->setup.config->domains, domain);
    g_ptr_array_sort(machine->setup.config->domains, compare_names);
    machine_replan(machine);
}

void machine_withdraw(Machine *machine, DomainConfig *domain)
{
    g_hash_table_remove(machine->endings, domain);
    g_ptr_array_remove(machine->setup.config->domains, domain);
    machine_replan(machine);
}

/* The lowest, as the control units' tables grow with the highest. */
static unsigned free_number(const Machine *machine)
{
    g_autofree bool *taken = g_new0(bool, machine->setup.config->domains->len + 1);
    unsigned number = 0;

    host_for_each_guest(guest, &machine->host)
        taken[MIN(guest->setup.number, machine->setup.config->domains->len)] = true;
    while (taken[number])
        number++;
    return number;
}

static bool hold_disks(Machine *machine, const DomainConfig *domain, const PlanGuest *planned,
                       GError **error)
{
    for (guint i = 0; i < domain_config_disk_count(domain); i++)
        if (!machine_hold_disk(machine, domain_config_disk_at(domain, i),
                               i < domain->disks->len ? planned->subchannels->pdata[i] : NULL,
                               error))
            return false;
    return true;
}

static Guest *make_guest(Machine *machine, const DomainConfig *domain, ConsoleTap tap,
                         GError **error)
{
    const GuestSetup setup = { .config = domain,
                               .plan = machine->plan,
                               .planned = machine_planned(machine, domain),
                               .number = free_number(machine),
                               .tap = tap };
    Guest *guest = hold_disks(machine, domain, setup.planned, error)
                       ? guest_new(&machine->host, &setup, error)
                       : NULL;

    if (!guest)
        release_disks(machine, domain);
    return guest;
}

static bool make_all_guests(Machine *machine, GError **error)
{
    const GPtrArray *domains = machine->setup.config->domains;

    for (guint i = 0; i < domains->len; i++)
        if (!make_guest(machine, domains->pdata[i], (ConsoleTap){ 0 }, error))
            return false;
    return true;
}

static void on_guest_changed(void *context, Guest *guest, GuestChange change)
{
    Machine *machine = context;
    const MachineSetup *setup = &machine->setup;

    if (setup->changed)
        setup->changed(setup->context, guest, change);
    if (setup->all_ended && change == GUEST_HAS_ENDED &&
        ++machine->guests_ended == setup->config->domains->len)
        setup->all_ended(setup->context);
}

static bool start_io(Machine *machine, GError **error)
{
    Subsystem *io = &machine->host.io;

    if (!subsystem_build(io, machine->setup.config->machine, &machine->setup.alerts,
                         machine->setup.frames, error))
        return false;
    css_set_trace(io->css, &machine->setup.trace);
    return subsystem_start(io, error);
}

Machine *machine_new(const MachineSetup *setup, GError **error)
{
    Machine *machine = g_new(Machine, 1);

    *machine = (Machine){ .setup = *setup,
                          .started = g_get_monotonic_time(),
                          .plan = setup->plan,
                          .held = g_hash_table_new_full(NULL, NULL, NULL, g_free),
                          .endings = g_hash_table_new_full(NULL, NULL, NULL, ending_free) };
    machine->host = (GuestHost){ .machine = setup->config->machine,
                                 .engine = setup->engine,
                                 .console = setup->console,
                                 .alerts = setup->alerts,
                                 .dump_folder = setup->dump_folder,
                                 .changed = on_guest_changed,
                                 .context = machine };
    if (start_io(machine, error) && make_all_guests(machine, error))
        return machine;
    machine_close(machine, NULL);
    return NULL;
}

void machine_stop(Machine *machine)
{
    guests_destroy(&machine->host);
}

void machine_start(Machine *machine)
{
    machine->started = g_get_monotonic_time();
    guests_start(&machine->host);
}

Guest *machine_add_guest(Machine *machine, const DomainConfig *domain, ConsoleTap tap,
                         GError **error)
{
    Guest *guest = machine_check_joining(machine, domain, "start", error)
                       ? make_guest(machine, domain, tap, error)
                       : NULL;

    if (guest)
        machine_replan(machine);
    return guest;
}

void machine_remove_guest(Machine *machine, Guest *guest)
{
    const DomainConfig *domain = guest->setup.config;
    GuestEnding *ending;

    guest_destroy(guest);
    ending = g_memdup2(&guest->ending, sizeof(*ending));
    ending->cause = g_strdup(ending->cause);
    g_hash_table_insert(machine->endings, (void *)domain, ending);
    free_guest(machine, guest);
    machine_replan(machine);
}

static void recall_ending(const GuestEnding *ending, GuestReport *report)
{
    report->state = ending ? ending->state : GUEST_DEFINED;
    report->exit_code = ending ? ending->exit_code : 0;
    report->crash = ending ? g_strdup(ending->cause) : NULL;
}

Report *machine_report(Machine *machine)
{
    const GPtrArray *domains = machine->setup.config->domains;
    Report *report = report_new(machine->setup.config, machine->plan);
    g_autofree bool *exists = g_new0(bool, domains->len + 1);

    report->engine = machine->setup.engine->name;
    report->seconds = (double)(g_get_monotonic_time() - machine->started) / G_USEC_PER_SEC;
    host_for_each_guest(guest, &machine->host) {
        guint index = machine_index_of(machine, guest->setup.config);

        guest_observe(guest, &report->guests[index]);
        exists[index] = true;
    }
    for (guint i = 0; i < domains->len; i++)
        if (!exists[i])
            recall_ending(g_hash_table_lookup(machine->endings, domains->pdata[i]),
                          &report->guests[i]);
    report->spares_left = machine->host.machine->spares - machine->host.spares_used;
    subsystem_observe(&machine->host.io, report);
    return report;
}
