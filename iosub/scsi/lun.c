/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A logical unit's life: added, opened, closed and removed, all from outside the IOP. */
#include <inttypes.h>
#include <string.h>

#include "iosub/scsi/internal.h"
#include "iosub/store/net/remote.h"

#define NAA_LOCALLY_ASSIGNED 3ULL

/* What the IOP is to take over when a medium comes or goes. It hands back the old ones. */
typedef struct {
    ScsiLun *lun;
    Medium *medium;
    bool writable;
    char *registry_file;
    ScsiRegistry saved; /* if it `persists` */
} Mount;

static void on_iop(const ScsiLun *lun, void (*function)(void *data), void *data)
{
    iop_call(store_queue_iop(lun->target->queue), function, data);
}

static uint64_t derive_wwn(uint64_t wwpn, const char *name)
{
    g_autofree char *text = g_strdup_printf("%016" PRIx64 "/%s", wwpn, name);
    g_autofree char *digest = g_compute_checksum_for_string(G_CHECKSUM_SHA256, text, -1);

    digest[15] = '\0';
    return NAA_LOCALLY_ASSIGNED << 60 | g_ascii_strtoull(digest, NULL, 16);
}

static bool is_serial(const char *text)
{
    for (const char *c = text; *c; c++)
        if (!g_ascii_isprint(*c))
            return false;
    return *text && strlen(text) <= SCSI_MAX_SERIAL;
}

static bool check_setup(const ScsiTarget *target, const ScsiLunSetup *setup, GError **error)
{
    const ScsiLun *other = scsi_target_lun(target, setup->number);

    if (setup->number >= SCSI_MAX_LUNS)
        return error_set(error, "LUN %s has the number %u; the highest is %d", setup->name,
                         setup->number, SCSI_MAX_LUNS - 1);
    if (other)
        return error_set(error, "LUNs %s and %s both have the number %u", other->name, setup->name,
                         setup->number);
    if (!setup->file && (!setup->size || setup->size % SCSI_BLOCK_SIZE))
        return error_set(error, "the size of LUN %s must be a positive multiple of %d bytes",
                         setup->name, SCSI_BLOCK_SIZE);
    if (setup->serial && !is_serial(setup->serial))
        return error_set(error, "the serial of LUN %s must be 1 to %d printable ASCII characters",
                         setup->name, SCSI_MAX_SERIAL);
    return true;
}

static void enter(void *data)
{
    ScsiLun *lun = data;

    scsi_target_set_lun(lun->target, lun->number, lun);
}

ScsiLun *scsi_lun_add(ScsiTarget *target, const ScsiLunSetup *setup, GError **error)
{
    uint64_t wwn = setup->wwn ? setup->wwn : derive_wwn(target->wwpn, setup->name);
    Medium *memory = NULL;
    ScsiLun *lun;

    if (!check_setup(target, setup, error))
        return NULL;
    if (!setup->file &&
        !(memory = medium_new_memory(target->queue, setup->name, setup->size, error)))
        return NULL;
    lun = g_new(ScsiLun, 1);
    *lun = (ScsiLun){
        .target = target,
        .number = setup->number,
        .name = g_strdup(setup->name),
        .file = g_strdup(setup->file),
        .serial = setup->serial ? g_strdup(setup->serial) : g_strdup_printf("%016" PRIx64, wwn),
        .wwn = wwn,
        .unsafe = setup->unsafe,
        .memory = memory,
        .blocks = memory ? memory->size / SCSI_BLOCK_SIZE : 0,
        .registry = scsi_registry_new(),
    };
    on_iop(lun, enter, lun);
    return lun;
}

static void pause_tasks(void *data)
{
    ((ScsiLun *)data)->paused = true;
}

static void resume_tasks(void *data)
{
    ScsiLun *lun = data;

    lun->paused = false;
    scsi_lun_dispatch(lun);
}

static void take_medium(void *data)
{
    Mount *mount = data;
    ScsiLun *lun = mount->lun;
    uint64_t blocks = mount->medium->size / SCSI_BLOCK_SIZE;

    if (lun->blocks && lun->blocks != blocks)
        scsi_attend_all(lun, NULL, ATTENTION_CAPACITY_CHANGED);
    lun->blocks = blocks;
    lun->medium = mount->medium;
    lun->writable = mount->writable;
    lun->registry_file = mount->registry_file;

    /* While the file was not ours, another process may have changed or dropped what is saved. */
    if (lun->file && (mount->saved.persists || lun->registry.persists)) {
        ScsiRegistry old = lun->registry;

        lun->registry = mount->saved;
        lun->registry.generation = old.generation;
        mount->saved = old;
    }
}

static void give_medium(void *data)
{
    Mount *mount = data;
    ScsiLun *lun = mount->lun;

    mount->medium = g_steal_pointer(&lun->medium);
    mount->registry_file = g_steal_pointer(&lun->registry_file);
    lun->sync_error = 0;
    lun->complaints = 0;
    if (!lun->users) {
        lun->modes = (ScsiModes){ 0 };
        lun->reserver = NULL;
    }
}

static bool open_file(Mount *mount, GError **error)
{
    const ScsiLun *lun = mount->lun;
    g_autofree char *registry_file = g_strconcat(lun->file, ".reservations", NULL);
    Medium *medium = medium_open_file(lun->target->queue, lun->file,
                                      mount->writable ? STORE_WRITE : STORE_READ, error);

    if (!medium)
        return false;
    if (medium->size < SCSI_BLOCK_SIZE) {
        error_set(error, "%s is smaller than one block of %d bytes", lun->file, SCSI_BLOCK_SIZE);
    } else if (scsi_registry_load(&mount->saved, registry_file, error)) {
        mount->medium = medium;
        if (mount->writable && g_file_test(lun->file, G_FILE_TEST_IS_REGULAR))
            mount->registry_file = g_steal_pointer(&registry_file);
        return true;
    }
    medium->ops->close(medium, false, NULL);
    return false;
}

static bool open_url(Mount *mount, GError **error)
{
    mount->medium = medium_open_url(mount->lun->target->queue, mount->lun->file,
                                    mount->writable ? STORE_WRITE : STORE_READ, error);
    return mount->medium != NULL;
}

static bool mount_medium(ScsiLun *lun, bool writable, GError **error)
{
    Mount mount = { lun, lun->memory, writable, NULL, scsi_registry_new() };
    bool opened = lun->memory || (net_is_url(lun->file) ? open_url : open_file)(&mount, error);

    if (opened)
        on_iop(lun, take_medium, &mount);
    scsi_registry_clear(&mount.saved);
    return opened;
}

/* Leaves the LUN paused. */
static bool unmount_medium(ScsiLun *lun, GError **error)
{
    Mount mount = { .lun = lun };

    on_iop(lun, pause_tasks, lun);
    scsi_target_drain(lun->target, &lun->running.length);
    on_iop(lun, give_medium, &mount);
    g_free(mount.registry_file);
    if (!mount.medium || mount.medium == lun->memory)
        return true;
    return mount.medium->ops->close(mount.medium, lun->writable && !lun->unsafe, error);
}

/* Our own shared lock would stand in the way, so the readers wait while the file is reopened. */
static bool make_writable(ScsiLun *lun, GError **error)
{
    g_autoptr(GError) lost = NULL;
    bool writable;

    unmount_medium(lun, NULL);
    writable = mount_medium(lun, true, error);
    if (!writable && !mount_medium(lun, false, &lost))
        operator_tell(&lun->target->alerts, "LUN %s is not ready: %s", lun->name, lost->message);
    on_iop(lun, resume_tasks, lun);
    return writable;
}

bool scsi_lun_open(ScsiLun *lun, bool writer, GError **error)
{
    if (!lun->medium && !mount_medium(lun, writer, error))
        return false;
    if (writer && !lun->writable && !make_writable(lun, error))
        return false;
    lun->users++;
    return true;
}

bool scsi_lun_close(ScsiLun *lun, GError **error)
{
    bool synced;

    g_assert(lun->users > 0);
    if (--lun->users)
        return true;
    synced = unmount_medium(lun, error);
    on_iop(lun, resume_tasks, lun);
    return synced;
}

static void leave(void *data)
{
    ScsiLun *lun = data;

    scsi_lun_abort(lun, NULL, NULL);
    scsi_target_set_lun(lun->target, lun->number, NULL);
}

bool scsi_lun_remove(ScsiLun *lun, GError **error)
{
    bool synced;

    on_iop(lun, leave, lun);
    synced = unmount_medium(lun, error);
    if (lun->memory)
        lun->memory->ops->close(lun->memory, false, NULL);
    scsi_registry_clear(&lun->registry);
    g_free(lun->name);
    g_free(lun->file);
    g_free(lun->serial);
    g_free(lun);
    return synced;
}
