/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A virtual adapter's life, and the LUNs that are granted to it. */
#include "iosub/fcp/adapter.h"

static guint hash_place(const void *data)
{
    const FcpGrant *grant = data;

    return g_direct_hash(grant->target) + grant->lun;
}

static gboolean is_same_place(const void *a, const void *b)
{
    const FcpGrant *left = a;
    const FcpGrant *right = b;

    return left->target == right->target && left->lun == right->lun;
}

FcpAdapter *fcp_adapter_add(FcpChannel *channel, const FcpAdapterSetup *setup, GError **error)
{
    FcpAdapter *adapter;
    uint8_t unit = 0;

    while (unit < FCP_ADAPTERS_A_CHANNEL && channel->adapters[unit])
        unit++;
    if (unit == FCP_ADAPTERS_A_CHANNEL) {
        error_set(error, "FCP channel %02x has %d subchannels, its limit; use another channel",
                  channel->chpid, FCP_ADAPTERS_A_CHANNEL);
        return NULL;
    }
    if (channel->npiv && !fcp_fabric_check_name(channel->fabric, setup->wwpn, error))
        return NULL;

    adapter = channel->adapters[unit] = g_new0(FcpAdapter, 1);
    adapter->link.ops = &fcp_device_ops;
    adapter->channel = channel;
    adapter->own =
        (Initiator){ { .wwpn = setup->wwpn, .id = channel->initiator.port.id + unit + 1 },
                     channel,
                     g_ptr_array_new() };
    adapter->initiator = channel->npiv ? &adapter->own : &channel->initiator;
    adapter->name = g_strdup(setup->name);
    adapter->unit = unit;
    adapter->due_link.data = adapter;
    adapter->grants = g_ptr_array_new_with_free_func(g_free);
    adapter->grant_places = g_hash_table_new(hash_place, is_same_place);
    adapter->open_luns = g_hash_table_new(NULL, NULL);
    adapter->open_ports = g_ptr_array_new_with_free_func(g_free);
    return adapter;
}

void fcp_adapter_remove(FcpAdapter *adapter)
{
    g_assert(adapter->phase == ADAPTER_IDLE);
    adapter->channel->adapters[adapter->unit] = NULL;
    g_ptr_array_unref(adapter->own.logins);
    g_hash_table_unref(adapter->grant_places);
    g_ptr_array_unref(adapter->grants);
    g_hash_table_unref(adapter->open_luns);
    g_ptr_array_unref(adapter->open_ports);
    g_free(adapter->name);
    g_free(adapter);
}

DeviceLink *fcp_adapter_link(FcpAdapter *adapter)
{
    return &adapter->link;
}

void fcp_adapter_start(FcpAdapter *adapter)
{
    adapter->phase = ADAPTER_ACTIVE;
    adapter->announces = adapter->knows_sequence = true;
    adapter->lost_notice = false;
    adapter->sequence = 0;
    if (adapter->channel->npiv && fcp_link_is_up(adapter))
        fcp_initiator_log_in(&adapter->own);
    fcp_queues_attend(adapter);
}

/* The LUNs stay ours until our last write has ended, so that it cannot overtake the next holder. */
bool fcp_adapter_stop(FcpAdapter *adapter)
{
    if (adapter->phase == ADAPTER_ACTIVE) {
        adapter->phase = ADAPTER_STOPPING;
        fcp_queues_halt(adapter);
    }
    if (fcp_commands_abort(adapter, NULL, NULL, FATE_ABORTED))
        return false;
    fcp_requests_drop(adapter);
    fcp_ports_close(adapter);
    fcp_initiator_log_out(&adapter->own);
    adapter->phase = ADAPTER_IDLE;
    return true;
}

Lun *fcp_find_grant(const FcpAdapter *adapter, const FcpTarget *target, unsigned number)
{
    return g_hash_table_lookup(adapter->grant_places,
                               &(FcpGrant){ .target = (FcpTarget *)target, .lun = number });
}

void fcp_adapter_grant(FcpAdapter *adapter, const FcpGrant *grant)
{
    Lun *lun = fcp_find_grant(adapter, grant->target, grant->lun);

    if (!lun) {
        lun = g_new0(Lun, 1);
        g_ptr_array_add(adapter->grants, lun);
    }
    lun->state.grant = *grant;
    g_hash_table_insert(adapter->grant_places, &lun->state.grant, lun);
}

bool fcp_adapter_revoke(FcpAdapter *adapter, const FcpTarget *target, unsigned lun)
{
    Lun *granted = fcp_find_grant(adapter, target, lun);

    if (!granted)
        return false;
    for (GList *link = adapter->commands.head; link; link = link->next) {
        Request *request = link->data;

        if (request->lun == granted)
            request->lun = NULL;
    }
    fcp_lun_close(adapter, granted);
    g_hash_table_remove(adapter->grant_places, &granted->state.grant);
    g_ptr_array_remove(adapter->grants, granted);
    return true;
}

FcpAdapterState fcp_adapter_state(const FcpAdapter *adapter)
{
    const Port *port = &adapter->initiator->port;

    return (FcpAdapterState){ .wwpn = port->wwpn,
                              .port_id = port->online ? port->id : 0,
                              .link_up = fcp_link_is_up(adapter),
                              .active = adapter->phase == ADAPTER_ACTIVE,
                              .commands = adapter->command_count,
                              .errors = adapter->error_count,
                              .grants = adapter->grants->len };
}

FcpLunState fcp_adapter_lun_state(const FcpAdapter *adapter, unsigned index)
{
    return ((const Lun *)adapter->grants->pdata[index])->state;
}
