/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The name server. Only targets register with it, and it shows those in the asker's zones. */
#include <string.h>

#include "iosub/fcp/fabric.h"

typedef struct {
    uint8_t reason; /* 0: accepted */
    uint8_t explanation;
} Verdict;

typedef struct {
    uint16_t command;
    size_t length; /* of the request, after its header */
    Verdict (*answer)(const Initiator *asker, const uint8_t *request, Reply *reply);
} QueryRow;

static void append(Reply *reply, const void *bytes, size_t length)
{
    memcpy(reply->bytes + reply->length, bytes, length);
    reply->length += length;
}

static Verdict get_id_by_name(const Initiator *asker, const uint8_t *request, Reply *reply)
{
    const GPtrArray *targets = asker->channel->fabric->targets;

    for (guint i = 0; i < targets->len; i++) {
        const FcpTarget *target = targets->pdata[i];
        Be32 id = to_be32(target->port.id);

        if (target->port.wwpn == load_be64(request) && fcp_can_reach(asker, target)) {
            append(reply, &id, sizeof(id));
            return (Verdict){ 0 };
        }
    }
    return (Verdict){ FC_REJECT_UNABLE, FC_CT_NO_SUCH_NAME };
}

/* A domain or area of 0 stands for all. */
static bool is_in_scope(const uint8_t *request, uint32_t id)
{
    return (!request[1] || request[1] == FCP_DOMAIN) &&
           (!request[2] || request[2] == fcp_area(id)) && request[3] == FC_FC4_FCP;
}

static Verdict get_names_by_type(const Initiator *asker, const uint8_t *request, Reply *reply)
{
    const GPtrArray *targets = asker->channel->fabric->targets;

    for (guint i = 0; i < targets->len; i++) {
        const FcpTarget *target = targets->pdata[i];
        FcPortEntry entry = { .id = to_be32(target->port.id), .wwpn = to_be64(target->port.wwpn) };

        if (is_in_scope(request, target->port.id) && fcp_can_reach(asker, target))
            append(reply, &entry, sizeof(entry));
    }
    if (reply->length == sizeof(FcCtHeader))
        return (Verdict){ FC_REJECT_UNABLE, FC_CT_NO_SUCH_TYPE };
    reply->bytes[reply->length - sizeof(FcPortEntry)] = FC_ENTRY_LAST >> 24;
    return (Verdict){ 0 };
}

static const QueryRow queries[] = {
    { FC_CT_GID_PN, 8, get_id_by_name },
    { FC_CT_GPN_FT, 4, get_names_by_type },
};

static Verdict answer(const Initiator *asker, const FcCtHeader *header, const uint8_t *request,
                      size_t length, Reply *reply)
{
    if (header->revision != FC_CT_REVISION)
        return (Verdict){ .reason = FC_CT_BAD_VERSION };
    if (header->service != FC_CT_DIRECTORY || header->subtype != FC_CT_NAME_SERVER)
        return (Verdict){ .reason = FC_REJECT_UNSUPPORTED };
    for (size_t i = 0; i < G_N_ELEMENTS(queries); i++)
        if (queries[i].command == from_be16(header->command))
            return length < queries[i].length ? (Verdict){ .reason = FC_CT_BAD_SIZE }
                                              : queries[i].answer(asker, request, reply);
    return (Verdict){ .reason = FC_REJECT_UNSUPPORTED };
}

/* Cuts the reply to the words that were asked for, and returns how many it lacks then. */
static uint16_t cut_to(Reply *reply, uint16_t most)
{
    size_t words = (reply->length - sizeof(FcCtHeader)) / 4;
    size_t lacking = most && words > most ? words - most : 0;

    reply->length -= lacking * 4;
    return (uint16_t)lacking;
}

void fcp_ask_name_server(Initiator *initiator, const uint8_t *request, size_t length, Reply *reply)
{
    const FcpFabric *fabric = initiator->channel->fabric;
    FcCtHeader asked;
    FcCtHeader header;
    Exchange exchange;
    Verdict verdict;

    memcpy(&asked, request, sizeof(asked));
    reply->length = sizeof(header);
    verdict = answer(initiator, &asked, request + sizeof(asked), length - sizeof(asked), reply);
    header = fc_name_server_header(verdict.reason ? FC_CT_REJECT : FC_CT_ACCEPT);
    header.reason = verdict.reason;
    header.explanation = verdict.explanation;
    header.size = to_be16(cut_to(reply, from_be16(asked.size)));
    memcpy(reply->bytes, &header, sizeof(header));
    if (!fabric->sink)
        return;
    exchange = fcp_exchange_open(&initiator->port, FC_ID_NAME_SERVER);
    fcp_capture(fabric, &exchange, FC_FRAME_CT_REQUEST, request, length);
    fcp_capture(fabric, &exchange, FC_FRAME_CT_REPLY, reply->bytes, reply->length);
}
