/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A control unit's <cache> and its <raid-group> elements. */
#include <string.h>

#include "iosub/dasd/geometry.h"
#include "iosub/store/net/address.h"
#include "vmm/config/readers.h"

#define SMALLEST_CACHE (2 * CACHE_SLOT_SIZE)
#define LARGEST_CACHE  (UINT64_C(1) << 40)
#define LARGEST_DRIVE  (UINT64_C(16) << 40)
#define DRIVE_STEP     4096
#define ROOMY_DRIVE    (UINT64_C(1) << 30)

void raid_config_free(RaidConfig *group)
{
    g_ptr_array_unref(group->files);
    g_ptr_array_unref(group->labels);
    g_free(group->name);
    g_free(group);
}

static RaidConfig *find_group(const UnitConfig *unit, const char *name)
{
    for (guint i = 0; i < unit->groups->len; i++)
        if (strcmp(((RaidConfig *)unit->groups->pdata[i])->name, name) == 0)
            return unit->groups->pdata[i];
    return NULL;
}

/* A folder that is not there is a side that has failed, and is reported when it is needed. */
static void read_cache(const XmlFile *file, xmlNode *node, UnitConfig *unit)
{
    const char *folders[] = { xml_attribute(node, "log-a"), xml_attribute(node, "log-b") };
    uint64_t size = xml_size(file, node, "size", CACHE_SEGMENT_SIZE, LARGEST_CACHE,
                             unit->cache_slots * CACHE_SLOT_SIZE);

    xml_check_attributes(file, node, "size log-a log-b");
    xml_check_childless(file, node);
    if (size < SMALLEST_CACHE)
        xml_problem(file, node, "a cache needs at least 128KiB, for two tracks");
    unit->cache_slots = (unsigned)(size / CACHE_SLOT_SIZE);
    if (!folders[0] != !folders[1])
        xml_problem(file, node, "a duplexed log needs two folders; give both log-a and log-b");
    for (unsigned side = 0; side < REDO_SIDES && folders[0] && folders[1]; side++)
        unit->log_folders[side] = xml_absolute_path(file, folders[side]);
}

static void read_drives(const XmlFile *file, xmlNode *node, const char *kind, RaidConfig *group)
{
    xml_for_each_child(child, node) {
        const char *path = xml_is(child, kind) ? xml_required(file, child, "file") : NULL;

        if (!path)
            continue;
        xml_check_attributes(file, child, "file");
        xml_check_childless(file, child);
        g_ptr_array_add(group->labels, g_strdup(path));
        g_ptr_array_add(group->files, xml_absolute_path(file, path));
    }
}

static void read_group(const XmlFile *file, xmlNode *node, UnitConfig *unit)
{
    const char *name = xml_required(file, node, "name");
    const RaidConfig *twin = name ? find_group(unit, name) : NULL;
    RaidConfig *group = g_new(RaidConfig, 1);

    *group = (RaidConfig){
        .origin = xml_origin(file, node),
        .name = g_strdup(name ? name : ""),
        .unit = unit,
        .number = unit->groups->len,
        .drive_size = xml_size(file, node, "drive-size", DRIVE_STEP, LARGEST_DRIVE, 0),
        .error_limit = xml_number(file, node, "error-limit", 0, G_MAXINT, RAID_ERROR_LIMIT),
        .files = g_ptr_array_new_null_terminated(0, g_free, TRUE),
        .labels = g_ptr_array_new_with_free_func(g_free),
    };
    g_ptr_array_add(unit->groups, group);
    xml_check_attributes(file, node, "name level drive-size error-limit");
    if (twin)
        xml_problem(file, node, "the RAID group name '%s' is used on line %ld already; rename one",
                    name, twin->origin.line);
    xml_for_each_child(child, node)
        if (!xml_is(child, "drive") && !xml_is(child, "spare"))
            xml_unknown_element(file, child, "drive spare");
    read_drives(file, node, "drive", group);
    group->drives = group->files->len;
    read_drives(file, node, "spare", group);
    group->level = xml_choice(file, node, "level", "1 5", group->drives != 2) ? 5 : 1;
    if (group->files->len - group->drives > RAID_MAX_DRIVES)
        xml_problem(file, node, "a RAID group may have up to %d spares", RAID_MAX_DRIVES);
}

void storage_read(const XmlFile *file, xmlNode *node, UnitConfig *unit)
{
    const xmlNode *cache = xml_child(node, "cache");

    xml_for_each_child(child, node) {
        if (xml_is(child, "raid-group"))
            read_group(file, child, unit);
        else if (child == cache)
            read_cache(file, child, unit);
        else if (xml_is(child, "cache"))
            xml_problem(file, child, "a control unit has one <cache>; remove this one");
    }
}

void storage_read_volume(const XmlFile *file, const xmlNode *node, VolumeConfig *volume)
{
    const char *name = xml_attribute(node, "raid-group");
    const GPtrArray *groups = volume->unit->groups;
    g_autoptr(GString) known = g_string_new(NULL);
    unsigned count = 0;

    volume->bound = xml_choice(file, node, "bind", "no yes", false);
    if (volume->bound && volume->file && net_is_url(volume->file))
        xml_problem(file, node,
                    "volume %s is on a server, where other hosts may change it; remove 'bind'",
                    volume->name);
    if (!name)
        return;
    volume->group = find_group(volume->unit, name);
    if (!xml_attribute(node, "cylinders"))
        volume->cylinders = 0;
    for (guint i = 0; !volume->group && i < groups->len; i++)
        hint_name(known, &count, ((const RaidConfig *)groups->pdata[i])->name);
    if (!volume->group)
        xml_problem(file, node, "there is no RAID group '%s' on %s (known: %s); correct the name",
                    name, volume->unit->name, count ? known->str : "none");
    else if (volume->file)
        xml_problem(file, node,
                    "volume %s cannot be both in a file and on a RAID group; keep one, and copy "
                    "the file with 'chanvisor volume import'",
                    volume->name);
}

/* Equal for two names of one file, also if it is yet to be created. */
static char *drive_identity(const char *path)
{
    g_autofree char *folder = g_path_get_dirname(path);
    g_autofree char *name = g_path_get_basename(path);
    g_autofree char *place = file_identity(folder);

    return store_file_exists(path) ? file_identity(path) : g_strconcat(place, "/", name, NULL);
}

static void check_files(const RaidConfig *group, GHashTable *seen, Problems *problems)
{
    for (guint i = 0; i < group->files->len; i++)
        if (!g_hash_table_add(seen, drive_identity(group->files->pdata[i])))
            problem(problems, group->origin,
                    "RAID group %s: %s is a drive already; give each drive a file of its own",
                    group->name, (const char *)group->labels->pdata[i]);
}

static bool is_new(const RaidConfig *group)
{
    for (guint i = 0; i < group->files->len; i++)
        if (store_file_exists(group->files->pdata[i]))
            return false;
    return true;
}

/* Returns the tracks that its volumes take, and tells of the first that is beyond `capacity`. */
static uint64_t check_fit(const MachineConfig *machine, const RaidConfig *group, uint32_t capacity,
                          Problems *problems)
{
    uint32_t unstated = is_new(group) ? disk_models[0].cylinders : 0;
    uint32_t stripe = group->level == 1 ? 1 : group->drives - 1;
    uint64_t taken = 0;

    for (guint i = 0; i < machine->volumes->len; i++) {
        const VolumeConfig *volume = machine->volumes->pdata[i];
        uint32_t cylinders = volume->cylinders ? volume->cylinders : unstated;
        uint64_t before = taken;

        if (volume->group != group)
            continue;
        taken += (uint64_t)(cylinders * ECKD_HEADS + stripe - 1) / stripe * stripe;
        if (before <= capacity && taken > capacity)
            problem(problems, volume->origin,
                    "volume %s does not fit: it has %u cylinders, and RAID group %s has room for "
                    "%u more, of %u on %u drives of %g MiB; make it smaller, or the drives larger",
                    volume->name, cylinders, group->name,
                    (unsigned)(capacity - before) / ECKD_HEADS, capacity / ECKD_HEADS,
                    group->drives, (double)group->drive_size / (1 << 20));
    }
    return taken;
}

/* Before any file is made, as a group's size is for good. */
static void check_size(const MachineConfig *machine, RaidConfig *group, Problems *problems)
{
    g_autoptr(GError) error = NULL;
    uint64_t size = group->drive_size ? group->drive_size : ROOMY_DRIVE;
    uint32_t capacity = raid_capacity(group->level, group->drives, size, &error);
    uint64_t needed =
        error ? 0 : check_fit(machine, group, group->drive_size ? capacity : G_MAXUINT32, problems);

    if (group->drive_size == 0 && is_new(group)) {
        while (!error && capacity < needed)
            capacity = raid_capacity(group->level, group->drives, size *= 2, &error);
        group->drive_size = size;
    }
    if (error)
        problem(problems, group->origin, "RAID group %s: %s", group->name, error->message);
}

void storage_check(const MachineConfig *machine, Problems *problems)
{
    g_autoptr(GHashTable) seen = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);

    for (guint u = 0; u < machine->units->len; u++) {
        const GPtrArray *groups = ((const UnitConfig *)machine->units->pdata[u])->groups;

        for (guint i = 0; i < groups->len; i++) {
            check_files(groups->pdata[i], seen, problems);
            check_size(machine, groups->pdata[i], problems);
        }
    }
}
