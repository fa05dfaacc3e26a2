/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What befalls links and targets, and how the guests learn of it. */
#include "iosub/fcp/adapter.h"

#define PORT_TYPE_N_PORT 0x01

static FcpAdapter *active_adapter(const FcpChannel *channel, unsigned unit)
{
    FcpAdapter *adapter = channel->adapters[unit];

    return adapter && adapter->phase == ADAPTER_ACTIVE ? adapter : NULL;
}

/* The channel accepts an ELS itself, and passes it on to each guest behind the port. */
static void deliver(Port *from, Initiator *to, const void *payload, size_t length)
{
    const FcpChannel *channel = to->channel;

    fcp_send_els(channel->fabric, from, &to->port, payload, length, NULL);
    for (unsigned unit = 0; unit < FCP_ADAPTERS_A_CHANNEL; unit++)
        if (channel->adapters[unit] && channel->adapters[unit]->initiator == to)
            fcp_notify(channel->adapters[unit], FSF_NOTICE_ELS, from->id, payload, length);
}

/* Visits the ports of a channel that are logged in. */
static void each_initiator(FcpChannel *channel, void (*visit)(Initiator *initiator, void *data),
                           void *data)
{
    if (channel->initiator.port.online)
        visit(&channel->initiator, data);
    for (unsigned unit = 0; unit < FCP_ADAPTERS_A_CHANNEL; unit++)
        if (channel->adapters[unit] && channel->adapters[unit]->own.port.online)
            visit(&channel->adapters[unit]->own, data);
}

static void box_ports(const FcpChannel *channel, const FcpTarget *target, Fate fate)
{
    for (unsigned unit = 0; unit < FCP_ADAPTERS_A_CHANNEL; unit++)
        if (channel->adapters[unit])
            fcp_ports_box(channel->adapters[unit], target, fate);
}

static void go_offline(Initiator *initiator, void *data G_GNUC_UNUSED)
{
    initiator->port.online = false;
}

void fcp_channel_set_link(FcpChannel *channel, bool up)
{
    if (up == channel->initiator.port.online)
        return;
    if (up) {
        fcp_initiator_log_in(&channel->initiator);
    } else {
        channel->link_failures++;
        each_initiator(channel, go_offline, NULL);
        box_ports(channel, NULL, FATE_LINK_DOWN);
    }
    for (unsigned unit = 0; unit < FCP_ADAPTERS_A_CHANNEL; unit++) {
        FcpAdapter *adapter = active_adapter(channel, unit);

        if (adapter && up && channel->npiv)
            fcp_initiator_log_in(&adapter->own);
        if (adapter)
            fcp_notify(adapter, up ? FSF_NOTICE_LINK_UP : FSF_NOTICE_LINK_DOWN, 0, NULL, 0);
    }
}

static void send_state_change(Initiator *initiator, void *data)
{
    const FcpTarget *target = data;
    FcStateChange change = { .code = FC_ELS_RSCN,
                             .page_length = sizeof(change.id),
                             .length = to_be16(sizeof(change)),
                             .id = to_be32(target->port.id) };

    if (fcp_zoned_together(initiator, target))
        deliver(&target->fabric->controller, initiator, &change, sizeof(change));
}

void fcp_target_set_present(FcpTarget *target, bool present)
{
    const GPtrArray *channels = target->fabric->channels;

    if (present == target->port.online)
        return;
    target->port.online = present;
    for (guint i = 0; i < channels->len; i++) {
        if (!present)
            box_ports(channels->pdata[i], target, FATE_BOXED);
        each_initiator(channels->pdata[i], send_state_change, target);
    }
}

/* A report comes only from a port that has had our LIRR: here, from the first of them. */
static void send_incident(Initiator *initiator, void *report)
{
    for (guint i = 0; i < initiator->logins->len; i++) {
        const Login *login = initiator->logins->pdata[i];

        if (login->nexus) {
            deliver(login->remote, initiator, report, sizeof(FcIncident));
            return;
        }
    }
}

void fcp_channel_report_incident(FcpChannel *channel)
{
    const Port *port = &channel->initiator.port;
    FcIncident report = {
        .code = FC_ELS_RLIR,
        .record_length = offsetof(FcIncident, qualifier) - offsetof(FcIncident, wwpn),
        .descriptor_length = sizeof(report) - offsetof(FcIncident, qualifier),
        .wwpn = to_be64(port->wwpn),
        .wwnn = to_be64(fcp_node_name(port->wwpn)),
        .port_type = PORT_TYPE_N_PORT,
        .connected_wwpn = to_be64(fcp_switch_port_name(port->id)),
        .connected_wwnn = to_be64(FCP_FABRIC_NAME),
        .fabric_name = to_be64(FCP_FABRIC_NAME),
        .port_number = to_be32(fcp_area(port->id)),
        .transaction = to_be32(++channel->fabric->incidents),
        .incident = FC_INCIDENT_BIT_ERRORS,
        .domain = to_be16(FCP_DOMAIN),
    };

    each_initiator(channel, send_incident, &report);
}
