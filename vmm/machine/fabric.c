/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/machine/fabric.h"

#include <string.h>

#include "iosub/scsi/target.h"

typedef struct {
    ScsiTarget *scsi;
    FcpTarget *port;
} Target;

typedef struct {
    ScsiLun *scsi;
    unsigned users;
    bool unsafe;
} Lun;

struct Fabric {
    FabricSetup setup;
    StoreQueue *queue;
    FcpFabric *fcp;
    FcpChannel *channels[CSS_CHPIDS];
    GHashTable *targets; /* by TargetConfig */
    GHashTable *luns;    /* by LunConfig */
};

static bool blame(Origin origin, GError **error)
{
    if (origin.file)
        g_prefix_error(error, "%s:%ld: ", origin.file, origin.line);
    return false;
}

static void target_free(void *data)
{
    Target *target = data;

    scsi_target_free(target->scsi);
    g_free(target);
}

static bool add_target(Fabric *fabric, TargetConfig *config, GError **error)
{
    Target *target = g_new(Target, 1);

    target->scsi = scsi_target_new(fabric->queue, config->wwpn, &fabric->setup.alerts);
    target->port = fcp_target_add(fabric->fcp, target->scsi, config->wwpn, error);
    g_hash_table_insert(fabric->targets, config, target);
    return target->port || blame(config->origin, error);
}

static bool add_channel(Fabric *fabric, const ChannelConfig *config, GError **error)
{
    FcpChannel **channel = &fabric->channels[config->chpid];

    *channel = fcp_channel_add(fabric->fcp, config->chpid, config->npiv, config->wwpn, error);
    return *channel || blame(config->origin, error);
}

/* A zone of guests alone has no port yet, but must already end the fabric's openness. */
static bool add_ports(Fabric *fabric, GError **error)
{
    const FabricConfig *config = fabric->setup.config;

    for (guint i = 0; i < config->zone_members->len; i++) {
        const ZoneMember *member = config->zone_members->pdata[i];

        fcp_fabric_zone(fabric->fcp, member->zone, member->wwpn);
    }
    for (guint i = 0; i < config->targets->len; i++)
        if (!add_target(fabric, config->targets->pdata[i], error))
            return false;
    for (guint i = 0; i < config->channels->len; i++)
        if (!add_channel(fabric, config->channels->pdata[i], error))
            return false;
    return true;
}

Fabric *fabric_new(const FabricSetup *setup, GError **error)
{
    Fabric *fabric = g_new0(Fabric, 1);

    fabric->setup = *setup;
    fabric->queue = store_queue_new(setup->iop);
    fabric->fcp = fcp_fabric_new(setup->iop, setup->frames);
    fabric->targets = g_hash_table_new_full(NULL, NULL, NULL, target_free);
    fabric->luns = g_hash_table_new_full(NULL, NULL, NULL, g_free);
    if (!add_ports(fabric, error))
        g_clear_pointer(&fabric, fabric_free);
    return fabric;
}

static void free_switch(void *fabric)
{
    fcp_fabric_free(((Fabric *)fabric)->fcp);
}

void fabric_free(Fabric *fabric)
{
    iop_call(fabric->setup.iop, free_switch, fabric);
    g_hash_table_unref(fabric->luns);
    g_hash_table_unref(fabric->targets);
    store_queue_free(fabric->queue);
    g_free(fabric);
}

Iop *fabric_iop(const Fabric *fabric)
{
    return fabric->setup.iop;
}

FcpChannel *fabric_channel(const Fabric *fabric, const ChannelConfig *config)
{
    return fabric->channels[config->chpid];
}

static Target *find_target(const Fabric *fabric, const TargetConfig *config)
{
    return g_hash_table_lookup(fabric->targets, config);
}

FcpTarget *fabric_target(const Fabric *fabric, const TargetConfig *config)
{
    return find_target(fabric, config)->port;
}

void fabric_zone_guest(Fabric *fabric, const char *guest, uint64_t wwpn)
{
    const GPtrArray *members = fabric->setup.config->zone_members;

    for (guint i = 0; i < members->len; i++) {
        const ZoneMember *member = members->pdata[i];

        if (g_strcmp0(member->guest, guest) == 0)
            fcp_fabric_zone(fabric->fcp, member->zone, wwpn);
    }
}

static bool create_file(const LunConfig *config, GError **error)
{
    g_autoptr(Store) store = NULL;

    if (!config->file || !config->size || g_file_test(config->file, G_FILE_TEST_EXISTS))
        return true;
    store = store_create_file(config->file, config->size, error);
    return store && store->ops->sync(store, error) && store_sync_directory(config->file, error);
}

/* Only if every guest that may write to it says so. */
static bool is_unsafe(const LunConfig *config)
{
    bool unsafe = false;

    for (guint i = 0; i < config->disks->len; i++) {
        const DiskConfig *disk = config->disks->pdata[i];

        if (!disk->read_only && !disk->unsafe_cache)
            return false;
        unsafe |= disk->unsafe_cache;
    }
    return unsafe;
}

/* The first disk to use a LUN gives it its identity. */
static Lun *add_lun(Fabric *fabric, const DiskConfig *disk, GError **error)
{
    LunConfig *config = disk->lun;
    ScsiLunSetup setup = { .name = config->name,
                           .number = config->number,
                           .file = config->file,
                           .size = config->size,
                           .unsafe = config->file && is_unsafe(config),
                           .wwn = disk->wwn,
                           .serial = disk->serial };
    ScsiLun *scsi = NULL;
    Lun *lun;

    if (create_file(config, error))
        scsi = scsi_lun_add(find_target(fabric, config->target)->scsi, &setup, error);
    if (!scsi)
        return NULL;
    lun = g_new(Lun, 1);
    *lun = (Lun){ .scsi = scsi, .unsafe = setup.unsafe };
    g_hash_table_insert(fabric->luns, config, lun);
    return lun;
}

static bool let_go_if_unused(Fabric *fabric, const LunConfig *config, GError **error)
{
    const Lun *lun = g_hash_table_lookup(fabric->luns, config);
    ScsiLun *scsi = lun->scsi;

    if (lun->users || !config->file)
        return true;
    g_hash_table_remove(fabric->luns, config);
    return scsi_lun_remove(scsi, error);
}

bool fabric_open_lun(Fabric *fabric, const DiskConfig *disk, GError **error)
{
    Lun *lun = g_hash_table_lookup(fabric->luns, disk->lun);

    if (!lun && !(lun = add_lun(fabric, disk, error)))
        return blame(disk->origin, error);
    if (lun->unsafe && !disk->read_only && !disk->unsafe_cache) {
        error_set(error,
                  "%s: another guest has its LUN with cache='unsafe'; stop that guest, or "
                  "give this disk the same",
                  disk->label);
    } else if (scsi_lun_open(lun->scsi, !disk->read_only, error)) {
        lun->users++;
        return true;
    }
    let_go_if_unused(fabric, disk->lun, NULL);
    return blame(disk->origin, error);
}

bool fabric_close_lun(Fabric *fabric, const DiskConfig *disk, GError **error)
{
    Lun *lun = g_hash_table_lookup(fabric->luns, disk->lun);
    bool clean = scsi_lun_close(lun->scsi, error);

    lun->users--;
    return let_go_if_unused(fabric, disk->lun, clean ? error : NULL) && clean;
}

typedef struct {
    FcpChannel *channel;
    LinkEvent event;
} LinkChange;

static void change_link(void *data)
{
    const LinkChange *change = data;

    if (change->event == LINK_INCIDENT)
        fcp_channel_report_incident(change->channel);
    else
        fcp_channel_set_link(change->channel, change->event == LINK_UP);
}

void fabric_link_event(Fabric *fabric, const ChannelConfig *channel, LinkEvent event)
{
    iop_call(fabric->setup.iop, change_link,
             &(LinkChange){ fabric_channel(fabric, channel), event });
}

typedef struct {
    FcpTarget *port;
    bool present;
} TargetChange;

static void change_target(void *data)
{
    const TargetChange *change = data;

    fcp_target_set_present(change->port, change->present);
}

void fabric_set_target_present(Fabric *fabric, const TargetConfig *target, bool present)
{
    iop_call(fabric->setup.iop, change_target,
             &(TargetChange){ fabric_target(fabric, target), present });
}
