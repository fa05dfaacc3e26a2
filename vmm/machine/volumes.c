/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The open volumes and LUNs. A file is open while a guest has it; memory keeps its data. */
#include "vmm/machine/storage.h"
#include "vmm/machine/subsystem.h"

typedef struct {
    DasdDevice *device;
    unsigned users;
    bool writable;
    bool durable;
} OpenVolume;

static bool wants_durability(const DiskConfig *disk)
{
    return !disk->read_only && !disk->unsafe_cache;
}

/* It is opened as all its disks need it, also those of guests that do not run yet. */
static OpenVolume *open_volume(Subsystem *io, const VolumeConfig *volume, GError **error)
{
    OpenVolume open = { 0 };
    Array *array = volume->group ? subsystem_array(io, volume->group) : NULL;
    CkdImage *image;

    for (guint i = 0; i < volume->disks->len; i++) {
        open.writable |= !((const DiskConfig *)volume->disks->pdata[i])->read_only;
        open.durable |= wants_durability(volume->disks->pdata[i]);
    }
    if ((image = storage_open_volume(volume, array, open.writable, error)))
        open.device =
            dasd_add_device(io->units->pdata[volume->unit->number], image, open.durable, error);
    if (open.device && volume->bound && !dasd_bind_device(open.device, error))
        dasd_remove_device(g_steal_pointer(&open.device), NULL);
    if (!open.device) {
        g_prefix_error(error, "%s:%ld: ", volume->origin.file, volume->origin.line);
        return NULL;
    }
    g_hash_table_insert(io->volumes, (void *)volume, g_memdup2(&open, sizeof(open)));
    return g_hash_table_lookup(io->volumes, volume);
}

static bool suits(const OpenVolume *open, const DiskConfig *disk, GError **error)
{
    const char *name = disk->volume->name;

    if (!storage_is_lasting(disk->volume))
        return true;
    if (!open->writable && !disk->read_only)
        return error_set(error,
                         "%s: running guests have %s open for reading only; stop them "
                         "first, or add <readonly/>",
                         disk->label, name);
    if (!open->durable && wants_durability(disk))
        return error_set(error,
                         "%s: running guests have %s open with cache='unsafe'; stop them "
                         "first, or give this disk the same",
                         disk->label, name);
    return true;
}

bool subsystem_open_disk(Subsystem *io, const DiskConfig *disk, GError **error)
{
    OpenVolume *open = g_hash_table_lookup(io->volumes, disk->volume);

    if (disk->scsi)
        return fabric_open_lun(io->fabric, disk, error);
    if (open ? !suits(open, disk, error) : !(open = open_volume(io, disk->volume, error)))
        return false;
    open->users++;
    return true;
}

bool subsystem_close_disk(Subsystem *io, const DiskConfig *disk, GError **error)
{
    OpenVolume *open = g_hash_table_lookup(io->volumes, disk->volume);
    DasdDevice *device;

    if (disk->scsi)
        return fabric_close_lun(io->fabric, disk, error);
    if (--open->users || !storage_is_lasting(disk->volume))
        return true;
    device = open->device;
    g_hash_table_remove(io->volumes, disk->volume);
    return dasd_remove_device(device, error);
}

DasdDevice *subsystem_device(const Subsystem *io, const VolumeConfig *volume)
{
    return ((const OpenVolume *)g_hash_table_lookup(io->volumes, volume))->device;
}
