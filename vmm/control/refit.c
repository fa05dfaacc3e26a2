/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Attaches devices to a guest that runs, and detaches them. The handshakes agree throughout. */
#include "vmm/control/planning.h"

typedef struct {
    Machine *machine;
    Guest *guest;
    DomainConfig *own;
} Refit;

static GPtrArray *list_for(const DomainConfig *domain, const DiskConfig *disk)
{
    return disk->scsi ? domain->scsi_disks : domain->disks;
}

static void move(void *device, GPtrArray *from, GPtrArray *to)
{
    guint index = 0;

    g_ptr_array_find(from, device, &index);
    g_ptr_array_add(to, g_ptr_array_steal_index(from, index));
}

static DiskConfig *disk_only_in(const DomainConfig *one, const DomainConfig *other)
{
    for (guint i = 0; i < domain_config_disk_count(one); i++)
        if (!domain_config_disk(other, domain_config_disk_at(one, i)->target))
            return domain_config_disk_at(one, i);
    return NULL;
}

static AdapterConfig *adapter_only_in(const DomainConfig *one, const DomainConfig *other)
{
    for (guint i = 0; i < one->adapters->len; i++)
        if (!domain_config_adapter(other, ((const AdapterConfig *)one->adapters->pdata[i])->index))
            return one->adapters->pdata[i];
    return NULL;
}

static void drop_adapter(const Refit *refit, AdapterConfig *adapter)
{
    g_ptr_array_remove(refit->own->adapters, adapter);
    machine_replan(refit->machine);
}

static bool attach_adapter(const Refit *refit, AdapterConfig *adapter, GError **error)
{
    move(adapter, adapter->domain->adapters, refit->own->adapters);
    adapter->domain = refit->own;
    machine_replan(refit->machine);
    if (devices_attach_adapter(refit->guest->devices, adapter, error))
        return true;
    drop_adapter(refit, adapter);
    return false;
}

static void drop_disk(const Refit *refit, DiskConfig *disk)
{
    machine_release_disk(refit->machine, disk);
    g_ptr_array_remove(list_for(refit->own, disk), disk);
    machine_replan(refit->machine);
}

static bool attach_disk(const Refit *refit, DiskConfig *disk, GError **error)
{
    const PlanSubchannel *planned = NULL;

    move(disk, list_for(disk->domain, disk), list_for(refit->own, disk));
    disk->domain = refit->own;
    machine_replan(refit->machine);
    if (!disk->scsi)
        planned = refit->guest->setup.planned->subchannels->pdata[refit->own->disks->len - 1];
    if (!machine_check_joining(refit->machine, refit->own, "get this disk", error) ||
        !machine_hold_disk(refit->machine, disk, planned, error) ||
        !devices_attach_disk(refit->guest->devices, disk, planned, error)) {
        drop_disk(refit, disk);
        return false;
    }
    machine_replan(refit->machine);
    return true;
}

static void detach_disk(const Refit *refit, DiskConfig *disk)
{
    devices_detach_disk(refit->guest->devices, disk);
    drop_disk(refit, disk);
}

/* A guest's first SCSI disk brings an adapter along. */
static bool attach_new(const Refit *refit, const DomainConfig *wanted, GError **error)
{
    DiskConfig *disk = disk_only_in(wanted, refit->own);
    AdapterConfig *adapter = adapter_only_in(wanted, refit->own);

    if (disk && !attach_disk(refit, disk, error))
        return false;
    if (!adapter || attach_adapter(refit, adapter, error))
        return true;
    if (disk)
        detach_disk(refit, disk);
    return false;
}

bool machine_refit(Machine *machine, Guest *guest, DomainConfig *wanted, GError **error)
{
    const GPtrArray *domains = machine->setup.config->domains;
    const Refit refit = { machine, guest,
                          domains->pdata[machine_index_of(machine, guest->setup.config)] };
    GuestState state = guest_state(guest);
    DiskConfig *old_disk = disk_only_in(refit.own, wanted);
    AdapterConfig *old_adapter = adapter_only_in(refit.own, wanted);

    if (state != GUEST_RUNNING && state != GUEST_PAUSED)
        return error_set(error, "guest %s is %s; try again when it runs", refit.own->name,
                         guest_state_name(state));
    if (old_disk && old_disk == refit.own->boot_disk)
        return error_set(error,
                         "guest %s was loaded from %s, and needs it to restart; stop the "
                         "guest, and detach it with --config",
                         refit.own->name, old_disk->label);
    if (old_disk) {
        detach_disk(&refit, old_disk);
    } else if (old_adapter) {
        devices_detach_adapter(guest->devices, old_adapter);
        drop_adapter(&refit, old_adapter);
    } else {
        return attach_new(&refit, wanted, error);
    }
    return true;
}
