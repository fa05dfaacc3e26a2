/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A whole system: read from its files, joined by one more domain, and turned into a plan. */
#include "vmm/config/limits.h"
#include "vmm/config/readers.h"

static void read_domains(SystemConfig *config, const SystemRequest *request, Problems *problems)
{
    g_autoptr(GHashTable) names = g_hash_table_new(g_str_hash, g_str_equal);
    g_autoptr(GError) error = NULL;
    g_autoptr(Libvirt) libvirt = libvirt_open(&error);

    if (!libvirt)
        problem(problems, (Origin){ 0 }, "%s", error->message);
    for (char **path = request->domain_files; libvirt && *path && !problems_overflow(problems);
         path++) {
        DomainConfig *domain = domain_config_read(*path, libvirt, request->to_run, problems);
        const DomainConfig *twin;

        if (!domain)
            continue;
        g_ptr_array_add(config->domains, domain);
        if (domain->name && (twin = g_hash_table_lookup(names, domain->name)))
            problem(problems, domain->origin,
                    "the name '%s' is used in %s already; rename one guest", domain->name,
                    twin->origin.file);
        else if (domain->name)
            g_hash_table_insert(names, domain->name, domain);
    }
}

SystemConfig *config_load(const SystemRequest *request, Problems *problems)
{
    g_autoptr(SystemConfig) config = g_new0(SystemConfig, 1);
    const Method *method = request->method ? method_find(request->method) : NULL;
    g_autofree char *known = method_list_names(", ");

    if (request->method && !method)
        problem(problems, (Origin){ 0 }, "there is no method '%s'; use one of: %s", request->method,
                known);
    config->domains = g_ptr_array_new_with_free_func((GDestroyNotify)domain_config_free);
    config->machine = request->machine_file ? machine_config_read(request->machine_file, problems)
                                            : machine_config_default();
    if (limits_check_guests(g_strv_length(request->domain_files), problems))
        read_domains(config, request, problems);
    if (!config->machine)
        return NULL;
    if (method)
        config->machine->method = method;
    volumes_resolve_all(config, problems);
    tuning_resolve(config, problems);
    return problems_count(problems) ? NULL : g_steal_pointer(&config);
}

void config_free(SystemConfig *config)
{
    g_ptr_array_unref(config->domains);
    g_clear_pointer(&config->machine, machine_config_free);
    g_free(config);
}

Plan *config_draft_plan(const SystemConfig *config)
{
    Plan *plan = plan_new(config->machine->method, config->machine->sysid);

    for (guint i = 0; i < config->machine->units->len; i++) {
        const UnitConfig *unit = config->machine->units->pdata[i];

        plan_add_unit(plan, unit->plain, unit->chpids->data, unit->chpids->len);
    }
    for (guint i = 0; i < config->domains->len; i++) {
        const DomainConfig *domain = config->domains->pdata[i];
        PlanGuest *guest = plan_add_guest(plan, domain->name, domain->os_type, domain->composes);

        for (guint d = 0; d < domain->disks->len; d++) {
            const DiskConfig *disk = domain->disks->pdata[d];

            plan_add_subchannel(plan, guest, plan->units->pdata[disk->volume->unit->number],
                                disk->volume->number, &disk->ccw.paths);
        }
        for (guint a = 0; a < domain->adapters->len; a++)
            guest->adapter_on[((AdapterConfig *)domain->adapters->pdata[a])->channel->chpid] = true;
    }
    return plan;
}

Plan *config_plan(const SystemConfig *config)
{
    Plan *plan = config_draft_plan(config);

    plan_solve(plan);
    return plan;
}

const DiskConfig *config_planned_disk(const SystemConfig *config, guint index)
{
    DomainConfig *const *domain = (DomainConfig *const *)config->domains->pdata;

    for (; index >= (*domain)->disks->len; domain++)
        index -= (*domain)->disks->len;
    return (*domain)->disks->pdata[index];
}

static bool is_in_conflict(const Plan *plan, const PlanGuest *guest)
{
    for (guint i = 0; i < plan->conflicts->len; i++)
        if (g_ptr_array_find(((Conflict *)plan->conflicts->pdata[i])->guests, guest, NULL))
            return true;
    return false;
}

/* Others may be in conflict among themselves, as after a change of the method. */
bool config_admit(const SystemConfig *config, DomainConfig *domain, Problems *problems)
{
    g_autoptr(GPtrArray) domains = g_ptr_array_new();
    const SystemConfig trial = { config->machine, domains };
    g_autoptr(Plan) plan = NULL;
    Remedies *remedies;

    domain->versioned = true;
    g_ptr_array_add(domains, domain);
    volumes_resolve_one(config->machine, domain, problems);
    tuning_resolve(&trial, problems);
    if (problems_count(problems))
        return false;
    for (guint i = 0; i < config->domains->len; i++)
        if (domain_configs_are_rivals(config->domains->pdata[i], domain))
            g_ptr_array_add(domains, config->domains->pdata[i]);
    if (!limits_check_guests(domains->len, problems))
        return false;
    plan = config_plan(&trial);
    if (!is_in_conflict(plan, plan->guests->pdata[0]))
        return true;
    remedies = remedies_find(plan);
    config_explain_conflicts(&trial, plan, remedies, problems);
    remedies_free(remedies);
    return false;
}
