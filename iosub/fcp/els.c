/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Extended link services: how ports and the login server answer them. */
#include <string.h>

#include "iosub/fcp/fabric.h"

#define VERSIONS            0x2020 /* FC-PH-3 is the highest and the lowest */
#define BUFFER_CREDIT       16
#define SEQUENCES           255
#define OFFSET_CATEGORIES   0x0002 /* solicited data has relative offsets */
#define ERROR_TIMEOUT_MS    2000
#define RESOURCE_TIMEOUT_MS 10000
#define CLASS_3             2

typedef struct {
    const Port *port; /* that answers */
    const uint8_t *request;
    size_t length;
    Reply *reply;
} Question;

typedef struct {
    void (*answer)(const Question *question);
    uint8_t min_length;
    bool channels_own; /* it changes a login or a registration, which guests share */
} ElsRow;

FcParameters fcp_port_parameters(uint64_t wwpn)
{
    return (FcParameters){
        .versions = to_be16(VERSIONS),
        .credit = to_be16(BUFFER_CREDIT),
        .receive_size = to_be16(FC_FRAME_PAYLOAD),
        .sequences = to_be32(SEQUENCES << 16 | OFFSET_CATEGORIES),
        .error_timeout = to_be32(ERROR_TIMEOUT_MS),
        .wwpn = to_be64(wwpn),
        .wwnn = to_be64(fcp_node_name(wwpn)),
        .classes[CLASS_3] = { .options = to_be16(FC_CLASS_VALID),
                              .receive_size = to_be16(FC_FRAME_PAYLOAD),
                              .sequences = to_be16(SEQUENCES),
                              .open_sequences = to_be16(1) },
    };
}

FcLogin fcp_login_accept(const Port *port)
{
    return (FcLogin){ .code = FC_ELS_ACCEPT, .parameters = fcp_port_parameters(port->wwpn) };
}

static void reply_with(const Question *question, const void *payload, size_t length)
{
    memcpy(question->reply->bytes, payload, length);
    question->reply->length = length;
}

static void reject(const Question *question, uint8_t reason)
{
    reply_with(question, &(FcReject){ .code = FC_ELS_REJECT, .reason = reason }, sizeof(FcReject));
}

static void accept_plainly(const Question *question)
{
    reply_with(question, (uint8_t[4]){ FC_ELS_ACCEPT }, 4);
}

static void accept_echo(const Question *question)
{
    reply_with(question, question->request, question->length);
    question->reply->bytes[0] = FC_ELS_ACCEPT;
}

static void accept_port_login(const Question *question)
{
    FcLogin accept = fcp_login_accept(question->port);

    reply_with(question, &accept, sizeof(accept));
}

static void accept_process_login(const Question *question)
{
    FcProcessLogin accept;

    memcpy(&accept, question->request, sizeof(accept));
    accept.code = FC_ELS_ACCEPT;
    accept.flags |= FC_PRLI_DONE;
    accept.parameters = to_be32(FC_PRLI_TARGET | FC_PRLI_NO_READ_READY);
    reply_with(question, &accept, sizeof(accept));
}

static void accept_address_discovery(const Question *question)
{
    FcAddresses accept = { .code = FC_ELS_ACCEPT,
                           .wwpn = to_be64(question->port->wwpn),
                           .wwnn = to_be64(fcp_node_name(question->port->wwpn)),
                           .id = to_be32(question->port->id) };

    reply_with(question, &accept, sizeof(accept));
}

static void accept_node_id(const Question *question)
{
    FcNodeId accept = { .code = FC_ELS_ACCEPT,
                        .common_length = 2 * sizeof(Be64),
                        .wwpn = to_be64(question->port->wwpn),
                        .wwnn = to_be64(fcp_node_name(question->port->wwpn)) };

    reply_with(question, &accept, sizeof(accept));
}

static const ElsRow rows[256] = {
    [FC_ELS_PLOGI] = { accept_port_login, .channels_own = true },
    [FC_ELS_FLOGI] = { .channels_own = true },
    [FC_ELS_LOGO] = { accept_plainly, .channels_own = true },
    [FC_ELS_ECHO] = { accept_echo, .min_length = 4 },
    [FC_ELS_PRLI] = { accept_process_login, .channels_own = true },
    [FC_ELS_PRLO] = { .channels_own = true },
    [FC_ELS_FDISC] = { .channels_own = true },
    [FC_ELS_ADISC] = { accept_address_discovery, .min_length = sizeof(FcAddresses) },
    [FC_ELS_RSCN] = { accept_plainly, .channels_own = true },
    [FC_ELS_SCR] = { accept_plainly, .channels_own = true },
    [FC_ELS_RNID] = { accept_node_id, .min_length = 8 },
    [FC_ELS_RLIR] = { accept_plainly, .channels_own = true },
    /* Wireshark reads this accept as it does the request, so it repeats the registration. */
    [FC_ELS_LIRR] = { accept_echo, .channels_own = true },
};

bool fcp_els_is_channels_own(uint8_t code)
{
    return rows[code].channels_own;
}

void fcp_send_els(const FcpFabric *fabric, Port *from, const Port *to, const void *request,
                  size_t length, Reply *reply)
{
    Reply unwanted;
    Question question = { to, request, length, reply ? reply : &unwanted };
    const ElsRow *row = &rows[question.request[0]];
    Exchange exchange;

    if (!row->answer)
        reject(&question, FC_REJECT_UNSUPPORTED);
    else if (length < row->min_length)
        reject(&question, FC_REJECT_LOGICAL_ERROR);
    else
        row->answer(&question);
    if (!fabric->sink)
        return;
    exchange = fcp_exchange_open(from, to->id);
    fcp_capture(fabric, &exchange, FC_FRAME_ELS_REQUEST, request, length);
    fcp_capture(fabric, &exchange, FC_FRAME_ELS_REPLY, question.reply->bytes,
                question.reply->length);
}

static FcLogin fabric_login_accept(const Initiator *initiator)
{
    FcLogin accept = fcp_login_accept(&(Port){ .wwpn = fcp_switch_port_name(initiator->port.id) });

    accept.parameters.features =
        to_be16(FC_FEATURE_FABRIC | (initiator->channel->npiv ? FC_FEATURE_NPIV_GRANTED : 0));
    accept.parameters.sequences = to_be32(RESOURCE_TIMEOUT_MS);
    accept.parameters.wwnn = to_be64(FCP_FABRIC_NAME);
    return accept;
}

/* The port asks from address 0, and learns its own from where the accept is sent. */
void fcp_send_fabric_login(Initiator *initiator)
{
    const FcpChannel *channel = initiator->channel;
    FcLogin request = { .code = initiator == &channel->initiator ? FC_ELS_FLOGI : FC_ELS_FDISC,
                        .parameters = fcp_port_parameters(initiator->port.wwpn) };
    FcLogin accept = fabric_login_accept(initiator);
    Exchange exchange;

    if (!channel->fabric->sink)
        return;
    request.parameters.features = to_be16(channel->npiv ? FC_FEATURE_NPIV_ASKED : 0);
    exchange = fcp_exchange_open(&channel->fabric->controller, FC_ID_LOGIN_SERVER);
    exchange.originator = 0;
    fcp_capture(channel->fabric, &exchange, FC_FRAME_ELS_REQUEST, &request, sizeof(request));
    exchange.originator = initiator->port.id;
    fcp_capture(channel->fabric, &exchange, FC_FRAME_ELS_REPLY, &accept, sizeof(accept));
}
