/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a guest may ask about its adapter, and of the fabric's link and generic services. */
#include <string.h>

#include "iosub/fcp/adapter.h"
#include "iosub/store/iov.h"

#define FIRMWARE_VERSION 1
#define SPEED_2_GBIT     2 /* as the first FCP channels had it; nothing keeps to it */
#define MEGABYTE         1000000

FsfStatus fcp_exchange_config(Request *request)
{
    const FcpAdapter *adapter = request->adapter;
    FcpAdapterState state = fcp_adapter_state(adapter);
    FsfConfig *config = &request->qtcb.config;

    *config = (FsfConfig){
        .firmware_version = to_be32(FIRMWARE_VERSION),
        .highest_version = to_be32(FSF_VERSION),
        .lowest_version = to_be32(FSF_VERSION),
        .max_qtcb_size = to_be32(FSF_QTCB_WITH_LOG),
        .max_transfer = to_be32(QDIO_MAX_DATA_PAGES * QDIO_PAGE),
        .adapter_features =
            to_be32(FSF_FEATURE_LUN_SHARING | FSF_FEATURE_NOTIFICATION_LOST | FSF_FEATURE_HBA_API),
        .connection_features = to_be32(adapter->channel->npiv ? FSF_CONNECTION_NPIV : 0),
        .topology = to_be32(state.link_up ? FSF_TOPOLOGY_FABRIC : 0),
        .speed = to_be32(state.link_up ? SPEED_2_GBIT : 0),
        .status_reads = to_be16(FSF_STATUS_READS),
        .s_id = to_be32(state.port_id),
        .parameters = fcp_port_parameters(state.wwpn),
        .granted_luns = to_be32(state.grants),
    };
    g_snprintf((char *)config->serial, sizeof(config->serial), "chanvisor %02x",
               adapter->channel->chpid);
    return state.link_up ? FSF_GOOD : FSF_CONFIG_INCOMPLETE;
}

static void store_counters(const FcpAdapter *adapter, Be64 *counters)
{
    FcpLunState sum = { 0 };

    for (guint i = 0; i < adapter->grants->len; i++) {
        FcpLunState lun = fcp_adapter_lun_state(adapter, i);

        sum.reads += lun.reads;
        sum.writes += lun.writes;
        sum.bytes_read += lun.bytes_read;
        sum.bytes_written += lun.bytes_written;
    }
    counters[FSF_COUNT_LINK_FAILURES] = to_be64(adapter->channel->link_failures);
    counters[FSF_COUNT_INPUT_REQUESTS] = to_be64(sum.reads);
    counters[FSF_COUNT_OUTPUT_REQUESTS] = to_be64(sum.writes);
    counters[FSF_COUNT_CONTROL_REQUESTS] = to_be64(adapter->command_count - sum.reads - sum.writes);
    counters[FSF_COUNT_INPUT_MEGABYTES] = to_be64(sum.bytes_read / MEGABYTE);
    counters[FSF_COUNT_OUTPUT_MEGABYTES] = to_be64(sum.bytes_written / MEGABYTE);
}

FsfStatus fcp_exchange_port(Request *request)
{
    FcpAdapterState state = fcp_adapter_state(request->adapter);

    request->qtcb.port = (FsfPort){
        .wwpn = to_be64(state.wwpn),
        .id = to_be32(state.port_id),
        .type = to_be32(FSF_PORT_N_PORT),
        .state = to_be32(state.link_up ? FSF_PORT_ONLINE : FSF_PORT_LINK_DOWN),
        .speeds = to_be32(SPEED_2_GBIT),
        .max_frame = to_be32(FC_FRAME_PAYLOAD),
    };
    store_counters(request->adapter, request->qtcb.port.counters);
    return state.link_up ? FSF_GOOD : FSF_CONFIG_INCOMPLETE;
}

/* Copies the payload from the first data entry, whose length is what counts. */
static FsfStatus take_payload(const Request *request, size_t least,
                              uint8_t payload[FC_FRAME_PAYLOAD])
{
    if (from_be32(request->qtcb.support.service_class) != FSF_CLASS)
        return FSF_BAD_CLASS;
    if (request->first_length > FC_FRAME_PAYLOAD)
        return FSF_REQUEST_TOO_LARGE;
    if (request->first_length < least)
        return FSF_PAYLOAD_MISMATCH;
    memcpy(payload, request->pieces[0].iov_base, request->first_length);
    return FSF_GOOD;
}

static FsfStatus give_reply(Request *request, const Reply *reply)
{
    request->qtcb.support.response_length = to_be32((uint32_t)reply->length);
    if (reply->length > request->length - request->first_length)
        return FSF_RESPONSE_TOO_LARGE;
    iov_scatter(request->pieces, request->first_length, reply->bytes, reply->length);
    return FSF_GOOD;
}

FsfStatus fcp_pass_els(Request *request)
{
    Initiator *initiator = request->adapter->initiator;
    const FcpTarget *target =
        fcp_reach(initiator, from_be32(request->qtcb.support.d_id) & FC_ID_MASK);
    uint8_t payload[FC_FRAME_PAYLOAD];
    FsfStatus status = take_payload(request, sizeof(Be32), payload);
    Reply reply;

    if (status != FSF_GOOD)
        return status;
    if (fcp_els_is_channels_own(payload[0]))
        return FSF_ELS_REJECTED;
    if (!target)
        return fcp_advise(request, FSF_ADVICE_TEST_LINK);
    fcp_send_els(target->fabric, &initiator->port, &target->port, payload, request->first_length,
                 &reply);
    return give_reply(request, &reply);
}

FsfStatus fcp_pass_generic(Request *request)
{
    uint8_t payload[FC_FRAME_PAYLOAD];
    FsfStatus status;
    Reply reply;

    if ((status = fcp_find_port(request)) != FSF_GOOD ||
        (status = take_payload(request, sizeof(FcCtHeader), payload)) != FSF_GOOD)
        return status;
    if (!request->port->login)
        return FSF_PORT_BOXED;
    if (request->port->target)
        return FSF_GENERIC_REJECTED;
    fcp_ask_name_server(request->adapter->initiator, payload, request->first_length, &reply);
    return give_reply(request, &reply);
}
