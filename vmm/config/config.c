/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Joins the domains to the machine: each disk gets its volume and its paths. */
#include <string.h>
#include <sys/stat.h>

#include "vmm/config/readers.h"

#define NAMES_IN_A_HINT 12

typedef struct {
    MachineConfig *machine;
    Problems *problems;
    GHashTable *volumes_by_file; /* by device and inode, so that two names are one volume */
} Resolver;

char *file_identity(const char *path)
{
    struct stat status;

    if (stat(path, &status) < 0)
        return g_strdup(path);
    return g_strdup_printf("%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
}

static void check_image(const Resolver *resolver, const VolumeConfig *volume, const char *label)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(CkdImage) image = image_open(volume->file, STORE_PEEK, &error);
    bool missing = !g_file_test(volume->file, G_FILE_TEST_EXISTS);

    if (!image)
        problem(resolver->problems, volume->origin, "%s: %s%s", label, error->message,
                missing ? "; correct the path, or make it with 'chanvisor volume create'" : "");
    else if (volume->cylinders && volume->cylinders != image->cylinders)
        problem(resolver->problems, volume->origin,
                "%s: %s has %u cylinders, not %u; remove the attribute 'cylinders'", label,
                volume->file, image->cylinders, volume->cylinders);
}

static void register_machine_files(const Resolver *resolver)
{
    for (guint i = 0; i < resolver->machine->volumes->len; i++) {
        VolumeConfig *volume = resolver->machine->volumes->pdata[i];
        g_autofree char *label = g_strconcat("volume ", volume->name, NULL);
        g_autofree char *identity = volume->file ? file_identity(volume->file) : NULL;
        const VolumeConfig *twin;

        if (!identity)
            continue;
        check_image(resolver, volume, label);
        twin = g_hash_table_lookup(resolver->volumes_by_file, identity);
        if (twin)
            problem(resolver->problems, volume->origin,
                    "%s has the same file as volume %s; keep one, which guests can share", label,
                    twin->name);
        else
            g_hash_table_insert(resolver->volumes_by_file, g_steal_pointer(&identity), volume);
    }
}

static VolumeConfig *volume_by_file(const Resolver *resolver, const DiskConfig *disk)
{
    g_autofree char *identity = file_identity(disk->file);
    VolumeConfig *volume = g_hash_table_lookup(resolver->volumes_by_file, identity);
    MachineConfig *machine = resolver->machine;

    if (volume)
        return volume;
    if (!machine->units->len) {
        problem(resolver->problems, disk->origin,
                "%s needs a control unit; add a <control-unit> to "
                "the machine",
                disk->label);
        return NULL;
    }
    volume = machine_config_add_volume(machine, machine->units->pdata[0], disk->file, disk->origin);
    volume->file = g_strdup(disk->file);
    check_image(resolver, volume, disk->label);
    g_hash_table_insert(resolver->volumes_by_file, g_steal_pointer(&identity), volume);
    return volume;
}

void hint_name(GString *names, unsigned *count, const char *name)
{
    if (++*count <= NAMES_IN_A_HINT + 1)
        g_string_append_printf(names, "%s%s", names->len ? ", " : "",
                               *count > NAMES_IN_A_HINT ? "…" : name);
}

static VolumeConfig *volume_by_name(const Resolver *resolver, const DiskConfig *disk)
{
    const MachineConfig *machine = resolver->machine;
    const UnitConfig *unit = machine_config_find_unit(machine, disk->pool);
    VolumeConfig *volume =
        unit ? machine_config_find_volume(machine, unit, disk->volume_name) : NULL;
    g_autoptr(GString) names = NULL;
    unsigned count = 0;

    if (volume)
        return volume;
    names = g_string_new(NULL);
    for (guint i = 0; !unit && i < machine->units->len; i++)
        hint_name(names, &count, ((const UnitConfig *)machine->units->pdata[i])->name);
    for (guint i = 0; unit && i < machine->volumes->len; i++)
        if (((const VolumeConfig *)machine->volumes->pdata[i])->unit == unit)
            hint_name(names, &count, ((const VolumeConfig *)machine->volumes->pdata[i])->name);
    problem(resolver->problems, disk->origin,
            "%s: there is no %s '%s'%s%s (known: %s); correct the name, or add it to the --machine "
            "file",
            disk->label, unit ? "volume" : "control unit", unit ? disk->volume_name : disk->pool,
            unit ? " on " : "", unit ? unit->name : "", count ? names->str : "none");
    return NULL;
}

static void resolve_paths(const Resolver *resolver, DiskConfig *disk)
{
    const UnitConfig *unit = disk->volume->unit;
    const GByteArray *chpids = unit->chpids;
    g_autoptr(GString) known = g_string_new(NULL);

    if (!chpids->len)
        return;
    if (!disk->ccw.paths.count) {
        disk->ccw.paths.count = (uint8_t)MIN(chpids->len, CSS_PATH_SLOTS);
        memcpy(disk->ccw.paths.chpids, chpids->data, disk->ccw.paths.count);
    }
    for (guint i = 0; i < chpids->len; i++)
        g_string_append_printf(known, " %02x", chpids->data[i]);
    for (unsigned i = 0; i < disk->ccw.paths.count; i++)
        if (!memchr(chpids->data, disk->ccw.paths.chpids[i], chpids->len))
            problem(resolver->problems, disk->ccw.paths_origin,
                    "%s: CHPID %02x does not lead to its control unit, %s; choose among%s",
                    disk->label, disk->ccw.paths.chpids[i], unit->name, known->str);
}

static void resolve_disk(const Resolver *resolver, DiskConfig *disk)
{
    VolumeConfig *volume =
        disk->file ? volume_by_file(resolver, disk) : volume_by_name(resolver, disk);
    const DiskConfig *last;

    if (disk->ccw.wwpn)
        problem(resolver->problems, disk->ccw.paths_origin,
                "%s is a 3390, which has no WWPN; remove the attribute 'wwpn'", disk->label);
    if (!volume)
        return;
    last = volume->disks->len ? volume->disks->pdata[volume->disks->len - 1] : NULL;
    if (last && last->domain == disk->domain) {
        problem(resolver->problems, disk->origin, "%s is the same volume as %s; remove one",
                disk->label, last->label);
        return;
    }
    disk->volume = volume;
    g_ptr_array_add(volume->disks, disk);
    volume->writable |= !disk->read_only;
    volume->durable |= !disk->read_only && !disk->unsafe_cache;
    resolve_paths(resolver, disk);
}

static void check_sharing(const VolumeConfig *volume, Problems *problems)
{
    for (guint i = 0; volume->disks->len > 1 && i < volume->disks->len; i++) {
        const DiskConfig *disk = volume->disks->pdata[i];
        const DiskConfig *other = volume->disks->pdata[i == 0];

        if (!disk->shareable && !disk->read_only)
            problem(problems, disk->origin,
                    "%s: %s uses volume %s too; add <shareable/> or <readonly/> to this disk",
                    disk->label, other->origin.file, volume->name);
    }
}

static void resolve(const SystemConfig *config, Problems *problems)
{
    g_autoptr(GHashTable) files = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    Resolver resolver = { config->machine, problems, files };

    register_machine_files(&resolver);
    luns_check_machine(config->machine, problems);
    for (guint i = 0; i < config->domains->len; i++) {
        DomainConfig *domain = config->domains->pdata[i];

        for (guint d = 0; d < domain->disks->len; d++)
            resolve_disk(&resolver, domain->disks->pdata[d]);
        luns_resolve(config->machine, domain, problems);
    }
    for (guint i = 0; i < config->machine->volumes->len; i++)
        check_sharing(config->machine->volumes->pdata[i], problems);
}

static void read_domains(SystemConfig *config, const SystemRequest *request, Problems *problems)
{
    g_autoptr(GHashTable) names = g_hash_table_new(g_str_hash, g_str_equal);
    g_autoptr(GError) error = NULL;
    g_autoptr(Libvirt) libvirt = libvirt_open(&error);

    if (!libvirt)
        problem(problems, (Origin){ 0 }, "%s", error->message);
    for (char **path = request->domain_files; libvirt && *path; path++) {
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
    read_domains(config, request, problems);
    if (!config->machine)
        return NULL;
    if (method)
        config->machine->method = method;
    resolve(config, problems);
    tuning_resolve(config, problems);
    return problems_count(problems) ? NULL : g_steal_pointer(&config);
}

void config_free(SystemConfig *config)
{
    g_ptr_array_unref(config->domains);
    g_clear_pointer(&config->machine, machine_config_free);
    g_free(config);
}

Plan *config_plan(const SystemConfig *config)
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
    plan_solve(plan);
    return plan;
}
