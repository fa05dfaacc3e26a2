/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/machine/disks.h"

#include <sys/stat.h>

#include "iosub/store/net/remote.h"

#define CYLINDER_CAPACITY ((uint64_t)15 * 12 * 4096)
#define STAT_BLOCK_SIZE   512

static bool measure_remote(const char *url, DiskSizes *sizes, GError **error)
{
    g_autoptr(Remote) remote = remote_open(url, false, 0, error);

    if (remote)
        sizes->physical = sizes->allocation = remote->size;
    return remote != NULL;
}

static bool measure_file(const char *path, DiskSizes *sizes, GError **error)
{
    struct stat status;

    if (net_is_url(path))
        return measure_remote(path, sizes, error);
    if (stat(path, &status) < 0)
        return error_set_errno(error, "cannot measure %s", path);
    sizes->physical = (uint64_t)status.st_size;
    sizes->allocation = (uint64_t)status.st_blocks * STAT_BLOCK_SIZE;
    return true;
}

/* A file that the machine is to create may not be there yet. */
static bool measure_lun(const LunConfig *lun, DiskSizes *sizes, GError **error)
{
    *sizes = (DiskSizes){ lun->size, lun->size, lun->file ? 0 : lun->size };
    if (!lun->file || (lun->size && !g_file_test(lun->file, G_FILE_TEST_EXISTS)))
        return true;
    if (!measure_file(lun->file, sizes, error))
        return false;
    sizes->capacity = sizes->physical;
    return true;
}

static bool measure_volume(const VolumeConfig *volume, DiskSizes *sizes, GError **error)
{
    g_autoptr(CkdImage) image = volume->file ? image_open(volume->file, STORE_PEEK, error) : NULL;

    if (volume->file && !image)
        return false;
    sizes->capacity = (image ? image->cylinders : volume->cylinders) * CYLINDER_CAPACITY;
    sizes->physical = sizes->allocation = sizes->capacity;
    return !volume->file || measure_file(volume->file, sizes, error);
}

bool disk_measure(const DiskConfig *disk, DiskSizes *sizes, GError **error)
{
    return disk->scsi ? measure_lun(disk->lun, sizes, error)
                      : measure_volume(disk->volume, sizes, error);
}
