/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The plan of a machine whose guests come and go. What a disk in use was given never changes. */
#include "vmm/control/planning.h"
#include "handshake/inherit.h"
#include "vmm/guest/together.h"

guint machine_index_of(const Machine *machine, const DomainConfig *domain)
{
    guint index = 0;

    if (!g_ptr_array_find(machine->setup.config->domains, domain, &index))
        g_assert_not_reached();
    return index;
}

const PlanGuest *machine_planned(const Machine *machine, const DomainConfig *domain)
{
    return machine->plan->guests->pdata[machine_index_of(machine, domain)];
}

static void mark_held(const Machine *machine, const DomainConfig *domain, const PlanGuest *planned)
{
    for (guint i = 0; i < domain->disks->len; i++) {
        const PlanSubchannel *given = g_hash_table_lookup(machine->held, domain->disks->pdata[i]);

        if (given)
            plan_hold(planned->subchannels->pdata[i], given);
    }
}

void machine_replan(Machine *machine)
{
    const GPtrArray *domains = machine->setup.config->domains;
    Plan *old = machine->own_plan;
    Plan *plan = config_draft_plan(machine->setup.config);

    for (guint i = 0; i < domains->len; i++)
        mark_held(machine, domains->pdata[i], plan->guests->pdata[i]);
    plan_solve(plan);
    machine->plan = machine->own_plan = plan;
    host_for_each_guest(guest, &machine->host)
        guest_replan(guest, plan, machine_planned(machine, guest->setup.config));
    if (old)
        plan_free(old);
}

static char *list_names(const GPtrArray *guests)
{
    GString *names = g_string_new(NULL);

    for (guint i = 0; i < guests->len; i++)
        g_string_append_printf(names, "%s%s", i ? ", " : "",
                               ((const PlanGuest *)guests->pdata[i])->name);
    return g_string_free(names, FALSE);
}

bool machine_check_joining(const Machine *machine, const DomainConfig *domain, const char *step,
                           GError **error)
{
    g_auto(Obstacles) found =
        inherit_find_obstacles(machine->plan, machine_planned(machine, domain));
    g_autofree char *to_stop = list_names(found.to_stop);
    g_autofree char *neighbours = list_names(found.neighbours);

    return !found.to_stop->len ||
           error_set(error,
                     "guest %s cannot %s now: %s (its paths are in use by %s); stop %s first",
                     domain->name, step, found.reason, neighbours, to_stop);
}

bool machine_hold_disk(Machine *machine, const DiskConfig *disk, const PlanSubchannel *planned,
                       GError **error)
{
    if (!subsystem_open_disk(&machine->host.io, disk, error))
        return false;
    g_hash_table_insert(machine->held, (void *)disk,
                        planned ? g_memdup2(planned, sizeof(*planned)) : NULL);
    return true;
}

void machine_release_disk(Machine *machine, const DiskConfig *disk)
{
    g_autoptr(GError) error = NULL;

    if (!g_hash_table_remove(machine->held, disk) ||
        subsystem_close_disk(&machine->host.io, disk, &error))
        return;
    operator_tell(&machine->setup.alerts, "%s", error->message);
    machine->unclean = true;
}
