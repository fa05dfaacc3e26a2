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
    GHashTable *luns_by_file;
} Resolver;

char *file_identity(const char *path)
{
    struct stat status;

    if (net_is_url(path) || stat(path, &status) < 0)
        return net_display_name(path);
    return g_strdup_printf("%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
}

static void check_file(const Resolver *resolver, const VolumeConfig *volume, const char *label)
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

/* A server is asked only when a guest starts. */
static void check_image(const Resolver *resolver, const VolumeConfig *volume, const char *label)
{
    if (!net_is_url(volume->file))
        check_file(resolver, volume, label);
    else if (!resolver->machine->sysid)
        problem(resolver->problems, volume->origin,
                "%s is on a server, which needs a sysid other than 0; change the machine's", label);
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
    g_autofree char *name = net_display_name(disk->file);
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
    volume = machine_config_add_volume(machine, machine->units->pdata[0], name, disk->origin);
    volume->file = network_disk_place(&machine->network, disk, resolver->problems);
    volume->listed_in = machine->volumes;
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
    VolumeConfig *volume = unit ? g_hash_table_lookup(unit->volumes, disk->volume_name) : NULL;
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
    resolve_paths(resolver, disk);
}

bool domain_configs_are_rivals(const DomainConfig *one, const DomainConfig *other)
{
    return one->versioned ? strcmp(one->name, other->name) != 0 : one != other;
}

static const DiskConfig *find_rival(const DiskConfig *disk)
{
    for (guint i = 0; i < disk->volume->disks->len; i++) {
        const DiskConfig *other = disk->volume->disks->pdata[i];

        if (domain_configs_are_rivals(disk->domain, other->domain))
            return other;
    }
    return NULL;
}

static void check_sharing(const VolumeConfig *volume, Problems *problems)
{
    for (guint i = 0; i < volume->disks->len; i++) {
        const DiskConfig *disk = volume->disks->pdata[i];
        const DiskConfig *other = disk->shareable || disk->read_only ? NULL : find_rival(disk);

        if (other)
            problem(problems, disk->origin,
                    "%s: %s uses volume %s too; add <shareable/> or <readonly/> to this disk",
                    disk->label, other->origin.file, volume->name);
    }
}

static void resolve_domain(const Resolver *resolver, DomainConfig *domain)
{
    for (guint i = 0; i < domain->disks->len; i++)
        resolve_disk(resolver, domain->disks->pdata[i]);
    luns_resolve(resolver->machine, resolver->luns_by_file, domain, resolver->problems);
}

void volumes_resolve_all(const SystemConfig *config, Problems *problems)
{
    g_autoptr(GHashTable) files = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    g_autoptr(GHashTable) luns = luns_index_files(config->machine, problems);
    Resolver resolver = { config->machine, problems, files, luns };

    register_machine_files(&resolver);
    for (guint i = 0; i < config->domains->len; i++)
        resolve_domain(&resolver, config->domains->pdata[i]);
    for (guint i = 0; i < config->machine->volumes->len; i++)
        check_sharing(config->machine->volumes->pdata[i], problems);
}

void volumes_resolve_one(MachineConfig *machine, DomainConfig *domain, Problems *problems)
{
    g_autoptr(GHashTable) files = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    g_autoptr(GHashTable) luns = luns_index_files(machine, NULL);

    for (guint i = 0; i < machine->volumes->len; i++) {
        VolumeConfig *volume = machine->volumes->pdata[i];

        if (volume->file)
            g_hash_table_insert(files, file_identity(volume->file), volume);
    }
    resolve_domain(&(Resolver){ machine, problems, files, luns }, domain);
    for (guint i = 0; i < domain->disks->len; i++) {
        const DiskConfig *disk = domain->disks->pdata[i];

        if (disk->volume)
            check_sharing(disk->volume, problems);
    }
}
