/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/machine/adapter.h"

struct Adapter {
    Fabric *fabric;
    const AdapterConfig *config;
    FcpAdapter *fcp;
};

/* The arguments of whichever function runs on the IOP. */
typedef struct {
    const Adapter *adapter;
    const DiskConfig *disk;
    AdapterReport *report;
} Errand;

static void send_on(void (*function)(void *errand), Errand errand)
{
    iop_call(fabric_iop(errand.adapter->fabric), function, &errand);
}

typedef struct {
    Adapter *adapter;
    GError **error;
} Login;

static void add_to_channel(void *data)
{
    const Login *login = data;
    Adapter *adapter = login->adapter;
    const AdapterConfig *config = adapter->config;
    FcpAdapterSetup setup = { config->domain->name, config->ccw.wwpn };

    if (config->channel->npiv)
        fabric_zone_guest(adapter->fabric, setup.name, setup.wwpn);
    adapter->fcp =
        fcp_adapter_add(fabric_channel(adapter->fabric, config->channel), &setup, login->error);
}

Adapter *adapter_new(Fabric *fabric, const AdapterConfig *config, GError **error)
{
    Adapter *adapter = g_new(Adapter, 1);

    *adapter = (Adapter){ fabric, config, NULL };
    iop_call(fabric_iop(fabric), add_to_channel, &(Login){ adapter, error });
    if (adapter->fcp)
        return adapter;
    g_prefix_error(error, "%s: ", config->label);
    g_free(adapter);
    return NULL;
}

static void remove_from_channel(void *errand)
{
    fcp_adapter_remove(((const Errand *)errand)->adapter->fcp);
}

void adapter_free(Adapter *adapter)
{
    send_on(remove_from_channel, (Errand){ .adapter = adapter });
    g_free(adapter);
}

DeviceLink *adapter_link(const Adapter *adapter)
{
    return fcp_adapter_link(adapter->fcp);
}

static FcpGrant grant_for(const Adapter *adapter, const DiskConfig *disk)
{
    return (FcpGrant){ .target = fabric_target(adapter->fabric, disk->lun->target),
                       .lun = disk->lun->number,
                       .read_only = disk->read_only,
                       .shareable = disk->shareable || disk->read_only };
}

static void grant(void *data)
{
    const Errand *errand = data;
    FcpGrant granted = grant_for(errand->adapter, errand->disk);

    fcp_adapter_grant(errand->adapter->fcp, &granted);
}

void adapter_grant(Adapter *adapter, const DiskConfig *disk)
{
    if (adapter_reaches(adapter->config, disk))
        send_on(grant, (Errand){ .adapter = adapter, .disk = disk });
}

static void revoke_grant(void *data)
{
    const Errand *errand = data;
    FcpGrant granted = grant_for(errand->adapter, errand->disk);

    fcp_adapter_revoke(errand->adapter->fcp, granted.target, granted.lun);
}

void adapter_revoke(Adapter *adapter, const DiskConfig *disk)
{
    if (adapter_reaches(adapter->config, disk))
        send_on(revoke_grant, (Errand){ .adapter = adapter, .disk = disk });
}

static void observe_lun(const Adapter *adapter, unsigned grants, LunReport *report)
{
    FcpGrant wanted = grant_for(adapter, report->disk);

    for (unsigned i = 0; i < grants; i++) {
        FcpLunState state = fcp_adapter_lun_state(adapter->fcp, i);

        if (state.grant.target == wanted.target && state.grant.lun == wanted.lun)
            report->seen = state;
    }
}

static void observe(void *data)
{
    const Errand *errand = data;
    AdapterReport *report = errand->report;

    report->seen = fcp_adapter_state(errand->adapter->fcp);
    for (unsigned i = 0; i < report->lun_count; i++)
        observe_lun(errand->adapter, report->seen.grants, &report->luns[i]);
}

void adapter_observe(const Adapter *adapter, AdapterReport *report)
{
    send_on(observe, (Errand){ .adapter = adapter, .report = report });
}
