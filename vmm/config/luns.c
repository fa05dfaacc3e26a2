/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Joins a domain to the fabric: each adapter gets its channel, and each SCSI disk its LUN. */
#include <string.h>

#include "iosub/fcp/fcp.h"
#include "iosub/scsi/target.h"
#include "vmm/config/readers.h"

/* Images that a guest would destroy by taking them for raw blocks. */
static const struct {
    const char *magic;
    const char *advice;
} foreign_images[] = {
    { "CKD_", "is a 3390 volume; give its disk bus='virtio'" },
    { "QFI\xfb", "is a qcow image; convert it with 'qemu-img convert -O raw'" },
};

static void check_file(const LunConfig *lun, const char *label, Problems *problems)
{
    bool missing = !g_file_test(lun->file, G_FILE_TEST_EXISTS);
    g_autoptr(GError) error = NULL;
    g_autoptr(Store) store = NULL;
    char magic[4] = "";

    if (net_is_url(lun->file) || (missing && lun->size))
        return;
    if (!(store = store_open_file(lun->file, STORE_PEEK, &error))) {
        problem(problems, lun->origin, "%s: %s%s", label, error->message,
                missing ? "; correct the path, or make it with 'truncate -s SIZE FILE'" : "");
        return;
    }
    store->ops->read(store, 0, magic, sizeof(magic), NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(foreign_images); i++)
        if (memcmp(magic, foreign_images[i].magic, sizeof(magic)) == 0) {
            problem(problems, lun->origin, "%s: %s %s", label, lun->file, foreign_images[i].advice);
            return;
        }
    if (!store->size || store->size % SCSI_BLOCK_SIZE || (lun->size && lun->size != store->size))
        problem(problems, lun->origin, "%s: %s has %" G_GUINT64_FORMAT " bytes; %s", label,
                lun->file, store->size,
                lun->size ? "remove the attribute 'size', which says otherwise"
                          : "make that a multiple of 512 above 0, with 'truncate -s'");
}

static void index_lun(LunConfig *lun, GHashTable *files, Problems *problems)
{
    g_autofree char *label = g_strconcat("LUN ", lun->name, NULL);
    char *identity = file_identity(lun->file);
    const LunConfig *twin = g_hash_table_lookup(files, identity);

    g_hash_table_insert(files, identity, lun);
    if (!problems)
        return;
    check_file(lun, label, problems);
    if (twin)
        problem(problems, lun->origin,
                "%s has the same file as LUN %s; keep one, which guests can share", label,
                twin->name);
}

GHashTable *luns_index_files(const MachineConfig *machine, Problems *problems)
{
    GHashTable *files = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);

    for (guint t = 0; t < machine->fabric.targets->len; t++) {
        const GPtrArray *luns = ((const TargetConfig *)machine->fabric.targets->pdata[t])->luns;

        for (guint i = 0; i < luns->len; i++)
            if (((const LunConfig *)luns->pdata[i])->file)
                index_lun(luns->pdata[i], files, problems);
    }
    return files;
}

static LunConfig *lun_by_file(const MachineConfig *machine, GHashTable *files,
                              const DiskConfig *disk, Problems *problems)
{
    g_autofree char *identity = file_identity(disk->file);
    LunConfig *lun = g_hash_table_lookup(files, identity);
    g_autofree char *name = net_display_name(disk->file);

    if (lun)
        return lun;
    lun = target_config_add_lun(machine->fabric.targets->pdata[0], name, disk->origin);
    lun->file = network_disk_place(&machine->network, disk, problems);
    lun->given = true;
    check_file(lun, disk->label, problems);
    g_hash_table_insert(files, g_steal_pointer(&identity), lun);
    return lun;
}

static LunConfig *lun_by_name(const FabricConfig *fabric, const DiskConfig *disk,
                              Problems *problems)
{
    const TargetConfig *target = fabric_config_target(fabric, disk->pool);
    LunConfig *lun = target ? target_config_lun(target, disk->volume_name) : NULL;
    g_autoptr(GString) names = NULL;
    unsigned count = 0;

    if (lun)
        return lun;
    names = g_string_new(NULL);
    for (guint i = 0; !target && i < fabric->targets->len; i++)
        hint_name(names, &count, ((const TargetConfig *)fabric->targets->pdata[i])->name);
    for (guint i = 0; target && i < target->luns->len; i++)
        hint_name(names, &count, ((const LunConfig *)target->luns->pdata[i])->name);
    problem(problems, disk->origin,
            "%s: there is no %s '%s'%s%s (known: %s); correct the name, or add it to the --machine "
            "file",
            disk->label, target ? "LUN" : "FCP target", target ? disk->volume_name : disk->pool,
            target ? " on " : "", target ? target->name : "", count ? names->str : "none");
    return NULL;
}

static void resolve_disk(const MachineConfig *machine, GHashTable *files, DiskConfig *disk,
                         Problems *problems)
{
    LunConfig *lun = disk->file ? lun_by_file(machine, files, disk, problems)
                                : lun_by_name(&machine->fabric, disk, problems);
    const DiskConfig *last = lun && lun->disks->len ? lun->disks->pdata[lun->disks->len - 1] : NULL;

    if (last && last->domain == disk->domain) {
        problem(problems, disk->origin,
                "%s is the same LUN as %s; keep one, with no <address> if every adapter is to "
                "reach it",
                disk->label, last->label);
    } else if (lun) {
        disk->lun = lun;
        g_ptr_array_add(lun->disks, disk);
    }
}

static ChannelConfig *find_channel(const FabricConfig *fabric, const CcwConfig *ccw,
                                   Problems *problems)
{
    g_autoptr(GString) known = g_string_new(NULL);

    if (!ccw->paths.count)
        return fabric->channels->pdata[0];
    if (ccw->paths.count == 1 && fabric_config_channel(fabric, ccw->paths.chpids[0]))
        return fabric_config_channel(fabric, ccw->paths.chpids[0]);
    for (guint i = 0; i < fabric->channels->len; i++)
        g_string_append_printf(known, " %02x",
                               ((ChannelConfig *)fabric->channels->pdata[i])->chpid);
    problem(problems, ccw->paths_origin,
            "%s: an adapter is on exactly one FCP channel; choose among%s", ccw->label, known->str);
    return NULL;
}

static unsigned count_beside(const ChannelConfig *channel, const DomainConfig *domain)
{
    unsigned count = 0;

    for (guint i = 0; i < channel->adapters->len; i++) {
        const DomainConfig *owner = ((const AdapterConfig *)channel->adapters->pdata[i])->domain;

        count += owner == domain || domain_configs_are_rivals(owner, domain);
    }
    return count;
}

static void resolve_adapter(const MachineConfig *machine, AdapterConfig *adapter,
                            Problems *problems)
{
    CcwConfig *ccw = &adapter->ccw;
    ChannelConfig *channel = adapter->channel = find_channel(&machine->fabric, ccw, problems);

    if (!channel)
        return;
    g_ptr_array_add(channel->adapters, adapter);
    if (count_beside(channel, adapter->domain) == FCP_ADAPTERS_A_CHANNEL + 1)
        problem(problems, ccw->origin,
                "%s: FCP channel %02x has %d subchannels already, which is its limit; add an "
                "<fcp-channel>, and name it in <cv:device chpids>",
                ccw->label, channel->chpid, FCP_ADAPTERS_A_CHANNEL);
    if (ccw->wwpn && !channel->npiv)
        warning(problems, ccw->paths_origin,
                "%s: its wwpn has no effect, as FCP channel %02x lacks npiv='yes'", ccw->label,
                channel->chpid);
    ccw->paths = (PathList){ 1, { channel->chpid } };
    if (!channel->npiv)
        ccw->wwpn = channel->wwpn;
    else if (!ccw->wwpn)
        ccw->wwpn = wwpn_derive(machine->sysid, "adapter %u of %s", adapter->index,
                                adapter->domain->name ? adapter->domain->name : "");
}

void luns_resolve(MachineConfig *machine, GHashTable *files, DomainConfig *domain,
                  Problems *problems)
{
    if (domain->adapters->len && !machine->fabric.channels->len) {
        const AdapterConfig *first = domain->adapters->pdata[0];

        problem(problems, first->ccw.origin,
                "%s needs an FCP channel; add <fcp-channel chpid='50'/> to the machine",
                first->label);
        return;
    }
    for (guint i = 0; i < domain->adapters->len; i++)
        resolve_adapter(machine, domain->adapters->pdata[i], problems);
    for (guint i = 0; i < domain->scsi_disks->len; i++)
        resolve_disk(machine, files, domain->scsi_disks->pdata[i], problems);
}
