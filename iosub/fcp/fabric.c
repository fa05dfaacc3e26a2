/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The switch: what is plugged into it, and who may see whom. */
#include <inttypes.h>

#include "iosub/fcp/adapter.h"

static void free_channel(void *data)
{
    FcpChannel *channel = data;

    for (unsigned unit = 0; unit < FCP_ADAPTERS_A_CHANNEL; unit++)
        if (channel->adapters[unit])
            fcp_adapter_remove(channel->adapters[unit]);
    g_ptr_array_unref(channel->initiator.logins);
    g_free(channel);
}

static void free_zone(void *zone)
{
    g_hash_table_unref(zone);
}

FcpFabric *fcp_fabric_new(Iop *iop, FcpFrameSink *sink)
{
    FcpFabric *fabric = g_new(FcpFabric, 1);

    *fabric = (FcpFabric){
        .iop = iop,
        .poller = { .poll = fcp_queues_poll, .fd = -1 },
        .sink = sink,
        .channels = g_ptr_array_new_with_free_func(free_channel),
        .targets = g_ptr_array_new_with_free_func(g_free),
        .zones = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, free_zone),
        .name_server = { .wwpn = FCP_FABRIC_NAME, .id = FC_ID_NAME_SERVER, .online = true },
        .controller = { .wwpn = FCP_FABRIC_NAME, .id = FC_ID_CONTROLLER, .online = true },
    };
    iop_add_poller(iop, &fabric->poller);
    return fabric;
}

void fcp_fabric_free(FcpFabric *fabric)
{
    iop_remove_poller(fabric->iop, &fabric->poller);
    g_ptr_array_unref(fabric->channels);
    g_ptr_array_unref(fabric->targets);
    g_hash_table_unref(fabric->zones);
    g_free(fabric);
}

void fcp_fabric_zone(FcpFabric *fabric, const char *zone, uint64_t wwpn)
{
    GHashTable *members = g_hash_table_lookup(fabric->zones, zone);

    if (!members) {
        members = g_hash_table_new_full(g_int64_hash, g_int64_equal, g_free, NULL);
        g_hash_table_insert(fabric->zones, g_strdup(zone), members);
    }
    g_hash_table_add(members, g_memdup2(&wwpn, sizeof(wwpn)));
}

bool fcp_zoned_together(const Initiator *initiator, const FcpTarget *target)
{
    GHashTable *zones = target->fabric->zones;
    GHashTableIter each;
    void *members;

    for (g_hash_table_iter_init(&each, zones); g_hash_table_iter_next(&each, NULL, &members);)
        if (g_hash_table_contains(members, &target->port.wwpn) &&
            (g_hash_table_contains(members, &initiator->port.wwpn) ||
             g_hash_table_contains(members, &initiator->channel->initiator.port.wwpn)))
            return true;
    return g_hash_table_size(zones) == 0;
}

bool fcp_can_reach(const Initiator *initiator, const FcpTarget *target)
{
    return target->port.online && fcp_zoned_together(initiator, target);
}

/* The target that answers the initiator at that address, or NULL. */
FcpTarget *fcp_reach(const Initiator *initiator, uint32_t id)
{
    const GPtrArray *targets = initiator->channel->fabric->targets;

    for (guint i = 0; i < targets->len; i++) {
        FcpTarget *target = targets->pdata[i];

        if (target->port.id == id)
            return fcp_can_reach(initiator, target) ? target : NULL;
    }
    return NULL;
}

static bool channel_has_name(const FcpChannel *channel, uint64_t wwpn)
{
    for (unsigned unit = 0; unit < FCP_ADAPTERS_A_CHANNEL; unit++)
        if (channel->adapters[unit] && channel->adapters[unit]->initiator->port.wwpn == wwpn)
            return true;
    return channel->initiator.port.wwpn == wwpn;
}

bool fcp_fabric_check_name(const FcpFabric *fabric, uint64_t wwpn, GError **error)
{
    bool taken = false;

    for (guint i = 0; i < fabric->channels->len; i++)
        taken |= channel_has_name(fabric->channels->pdata[i], wwpn);
    for (guint i = 0; i < fabric->targets->len; i++)
        taken |= ((const FcpTarget *)fabric->targets->pdata[i])->port.wwpn == wwpn;
    return !taken ||
           error_set(error, "WWPN %016" PRIx64 " is on the fabric already; choose another", wwpn);
}

static bool plug_in(const FcpFabric *fabric, uint64_t wwpn, Port *port, GError **error)
{
    unsigned area = fabric->channels->len + fabric->targets->len + 1;

    *port = (Port){ .wwpn = wwpn, .id = FCP_DOMAIN << 16 | area << 8 };
    if (area > FC_SWITCH_PORTS)
        return error_set(error, "the switch has %d ports; use fewer FCP channels or targets",
                         FC_SWITCH_PORTS);
    return fcp_fabric_check_name(fabric, wwpn, error);
}

FcpChannel *fcp_channel_add(FcpFabric *fabric, uint8_t chpid, bool npiv, uint64_t wwpn,
                            GError **error)
{
    FcpChannel *channel;
    Port port;

    if (!plug_in(fabric, wwpn, &port, error))
        return NULL;
    channel = g_new0(FcpChannel, 1);
    channel->initiator = (Initiator){ port, channel, g_ptr_array_new() };
    channel->fabric = fabric;
    channel->chpid = chpid;
    channel->npiv = npiv;
    g_ptr_array_add(fabric->channels, channel);
    fcp_channel_set_link(channel, true);
    return channel;
}

FcpTarget *fcp_target_add(FcpFabric *fabric, ScsiTarget *scsi, uint64_t wwpn, GError **error)
{
    FcpTarget *target;
    Port port;

    if (!plug_in(fabric, wwpn, &port, error))
        return NULL;
    target = g_new(FcpTarget, 1);
    *target = (FcpTarget){ port, fabric, scsi };
    g_ptr_array_add(fabric->targets, target);
    fcp_target_set_present(target, true);
    return target;
}
