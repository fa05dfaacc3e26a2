/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/machine/storage.h"

#include "iosub/dasd/geometry.h"
#include "iosub/dasd/recovery.h"

#define NEW_RECORD_SIZE 4096
#define WRITE_SHARE     4 /* a quarter of the cache is for its RAID groups' write slots */

static unsigned write_slots_a_group(const UnitConfig *unit)
{
    return MAX(unit->cache_slots / WRITE_SHARE / MAX(unit->groups->len, 1), 1);
}

void storage_configure(const UnitConfig *unit, DasdUnitSetup *setup)
{
    unsigned write_slots = write_slots_a_group(unit) * unit->groups->len;

    setup->cache_tracks = unit->cache_slots - MIN(write_slots, unit->cache_slots - 1);
    for (unsigned side = 0; side < REDO_SIDES; side++)
        setup->log_folders[side] = unit->log_folders[side];
}

static VolumeFormat format_of(const VolumeConfig *volume)
{
    g_autofree char *volser = g_ascii_strup(volume->name, -1);
    VolumeFormat format = { .record_size = NEW_RECORD_SIZE };

    g_strlcpy(format.volser, volser, sizeof(format.volser));
    return format;
}

static bool provide_volumes(const MachineConfig *machine, const RaidConfig *group, Array *array,
                            GError **error)
{
    g_autofree ArrayVolume *wanted = g_new(ArrayVolume, machine->volumes->len);
    size_t count = 0;

    for (guint i = 0; i < machine->volumes->len; i++) {
        VolumeConfig *volume = machine->volumes->pdata[i];

        if (volume->group != group)
            continue;
        if (!volume->cylinders)
            volume->cylinders = array_cylinders(array, volume->name);
        if (!volume->cylinders)
            volume->cylinders = disk_models[0].cylinders;
        wanted[count++] = (ArrayVolume){ volume->name, volume->cylinders, format_of(volume) };
    }
    return array_provide(array, wanted, count, error);
}

Array *storage_open_group(const MachineConfig *machine, const RaidConfig *group,
                          const Operator *alerts, GError **error)
{
    RaidSetup setup = { .name = group->name,
                        .level = group->level,
                        .drive_size = group->drive_size,
                        .drives = group->drives,
                        .files = (const char *const *)group->files->pdata,
                        .error_limit = group->error_limit,
                        .may_create = true,
                        .alerts = *alerts };
    g_autoptr(Array) array = array_open(&setup, write_slots_a_group(group->unit), error);

    if (array && provide_volumes(machine, group, array, error))
        return g_steal_pointer(&array);
    g_prefix_error(error, "%s:%ld: ", group->origin.file, group->origin.line);
    return NULL;
}

CkdImage *storage_open_volume(const VolumeConfig *volume, Array *array, bool writable,
                              GError **error)
{
    VolumeFormat format = format_of(volume);

    if (volume->group)
        return array_open_volume(array, volume->name, writable, error);
    if (volume->file)
        return recovery_open(volume->file, writable ? STORE_WRITE : STORE_READ, error);
    return image_new_in_memory(volume->name, volume->cylinders, &format, error);
}

bool storage_is_lasting(const VolumeConfig *volume)
{
    return volume->file || volume->group;
}
