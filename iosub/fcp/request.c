/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A request's life: the checks that all QTCBs share, its handler, and its answer. */
#include <stdatomic.h>
#include <string.h>

#include "iosub/fcp/adapter.h"
#include "iosub/store/iov.h"

/* All that an FCP command reads of its QTCB. */
#define COMMAND_PART (offsetof(Qtcb, io.command) + sizeof(FcpCommand))

typedef struct {
    FsfStatus (*run)(Request *request);
    bool needs_link;
} CommandRow;

static const CommandRow commands[] = {
    [FSF_FCP_COMMAND] = { fcp_send_command, .needs_link = true },
    [FSF_ABORT] = { fcp_abort_command, .needs_link = false },
    [FSF_OPEN_PORT] = { fcp_open_port, .needs_link = true },
    [FSF_OPEN_LUN] = { fcp_open_lun, .needs_link = true },
    [FSF_CLOSE_LUN] = { fcp_close_lun, .needs_link = false },
    [FSF_CLOSE_PORT] = { fcp_close_port, .needs_link = false },
    [FSF_CLOSE_PHYSICAL_PORT] = { fcp_close_physical_port, .needs_link = false },
    [FSF_SEND_ELS] = { fcp_pass_els, .needs_link = true },
    [FSF_SEND_GENERIC] = { fcp_pass_generic, .needs_link = true },
    [FSF_EXCHANGE_CONFIG] = { fcp_exchange_config, .needs_link = false },
    [FSF_EXCHANGE_PORT] = { fcp_exchange_port, .needs_link = false },
};

/* An adapter keeps its requests for reuse, so it allocates only while its depth grows. */
Request *fcp_request_new(FcpAdapter *adapter)
{
    GList *spare = g_queue_pop_head_link(&adapter->spare);
    Request *request = spare ? spare->data : g_new(Request, 1);

    request->link = (GList){ .data = request };
    request->adapter = adapter;
    request->id = 0;
    request->fate = FATE_NONE;
    request->has_waited = false;
    request->first_length = request->length = request->piece_count = 0;
    adapter->held++;
    return request;
}

static Request **bucket_of(const Request *request)
{
    return &request->adapter->buckets[request->id * 0x9e3779b97f4a7c15 >> 56];
}

bool fcp_request_register(Request *request)
{
    Request **bucket = bucket_of(request);
    const Request *other = *bucket;

    while (other && other->id != request->id)
        other = other->same_bucket;
    request->same_bucket = *bucket;
    *bucket = request;
    return !other;
}

void fcp_request_free(Request *request)
{
    Request **at = bucket_of(request);

    while (*at && *at != request)
        at = &(*at)->same_bucket;
    if (*at)
        *at = request->same_bucket;
    request->adapter->held--;
    g_queue_push_head_link(&request->adapter->spare, &request->link);
}

void fcp_requests_drop(FcpAdapter *adapter)
{
    GQueue *lists[] = { &adapter->waiters, &adapter->status_reads, &adapter->answered };

    for (size_t i = 0; i < G_N_ELEMENTS(lists); i++)
        while (lists[i]->head)
            fcp_request_free(g_queue_pop_head_link(lists[i])->data);
    while (adapter->spare.head)
        g_free(g_queue_pop_head_link(&adapter->spare)->data);
}

static void queue_response(Request *request)
{
    g_queue_push_tail_link(&request->adapter->answered, &request->link);
    fcp_queues_attend(request->adapter);
}

/* What a driver meets in the ordinary course of recovery is no error. */
static bool is_error(FsfProtocolStatus protocol, FsfStatus status)
{
    switch (status) {
    case FSF_GOOD:
        return protocol != FSF_PROTOCOL_GOOD && protocol != FSF_PROTOCOL_LINK_DOWN;
    case FSF_PORT_ALREADY_OPEN:
    case FSF_LUN_ALREADY_OPEN:
    case FSF_NO_SUCH_COMMAND:
    case FSF_PORT_BOXED:
    case FSF_CONFIG_INCOMPLETE:
    case FSF_ADAPTER_STATUS:
        return false;
    default:
        return true;
    }
}

static bool is_command(const Request *request)
{
    return from_be32(request->qtcb.header.command) == FSF_FCP_COMMAND;
}

/* A command's FCP_RSP is stored already, so only the statuses of its QTCB need go back. */
void fcp_request_answer(Request *request, FsfProtocolStatus protocol, FsfStatus status)
{
    Qtcb *home = request->home;

    request->adapter->error_count += is_error(protocol, status);
    if (!is_command(request))
        *home = request->qtcb;
    home->prefix.status = to_be32(status == FSF_GOOD ? protocol : FSF_PROTOCOL_STATUS);
    home->prefix.qualifier = request->qtcb.prefix.qualifier;
    home->header.status = to_be32(status);
    home->header.qualifier = request->qtcb.header.qualifier;
    queue_response(request);
}

FsfStatus fcp_advise(Request *request, FsfAdvice advice)
{
    request->qtcb.header.qualifier.words[0] = to_be32(advice);
    return FSF_ADAPTER_STATUS;
}

static const CommandRow *row_of(const Request *request)
{
    uint32_t command = from_be32(request->qtcb.header.command);

    return command < G_N_ELEMENTS(commands) && commands[command].run ? &commands[command] : NULL;
}

static void dispatch(Request *request)
{
    FsfStatus status = row_of(request)->run(request);

    if (status == FSF_WAIT) {
        request->has_waited = true;
        g_queue_push_tail_link(&request->adapter->waiters, &request->link);
    } else if (status != FSF_UNDER_WAY) {
        fcp_request_answer(request, FSF_PROTOCOL_GOOD, status);
    }
}

void fcp_requests_resume(FcpAdapter *adapter)
{
    for (guint count = adapter->waiters.length; count; count--)
        dispatch(g_queue_pop_head_link(&adapter->waiters)->data);
}

static void copy_qtcb(Request *request)
{
    memcpy(&request->qtcb, request->home, COMMAND_PART);
    atomic_signal_fence(memory_order_seq_cst); /* from here on, only the copy */
    if (!is_command(request))
        memcpy((uint8_t *)&request->qtcb + COMMAND_PART, (uint8_t *)request->home + COMMAND_PART,
               sizeof(Qtcb) - COMMAND_PART);
    atomic_signal_fence(memory_order_seq_cst);
    request->qtcb.prefix.qualifier = request->qtcb.header.qualifier = (FsfQualifier){ 0 };
}

/* The count goes on from whatever number came, so one slip fails one request. */
static bool is_in_sequence(Request *request)
{
    FcpAdapter *adapter = request->adapter;
    FsfPrefix *prefix = &request->qtcb.prefix;
    bool expected = !adapter->knows_sequence || from_be32(prefix->sequence) == adapter->sequence;

    if (!expected)
        prefix->qualifier.words[0] = to_be32(adapter->sequence);
    adapter->sequence = from_be32(prefix->sequence) + 1;
    adapter->knows_sequence = true;
    return expected;
}

static FsfProtocolStatus check_protocol(Request *request, bool duplicate)
{
    const Qtcb *qtcb = &request->qtcb;
    const CommandRow *row = row_of(request);

    if (!is_in_sequence(request))
        return FSF_PROTOCOL_SEQUENCE;
    if (from_be32(qtcb->prefix.version) != FSF_VERSION)
        return FSF_PROTOCOL_VERSION;
    if (duplicate)
        return FSF_PROTOCOL_DUPLICATE_ID;
    if (row && from_be32(qtcb->prefix.type) != fsf_type_of(from_be32(qtcb->header.command)))
        return FSF_PROTOCOL_TYPE;
    if (row && row->needs_link && !fcp_link_is_up(request->adapter))
        return FSF_PROTOCOL_LINK_DOWN;
    return FSF_PROTOCOL_GOOD;
}

void fcp_request_run(Request *request, bool duplicate, bool malformed)
{
    FsfProtocolStatus protocol;

    copy_qtcb(request);
    protocol = check_protocol(request, duplicate);
    if (protocol != FSF_PROTOCOL_GOOD)
        fcp_request_answer(request, protocol, FSF_GOOD);
    else if (malformed)
        fcp_request_answer(request, protocol, FSF_SBAL_MISMATCH);
    else if (!row_of(request))
        fcp_request_answer(request, protocol, FSF_UNKNOWN_COMMAND);
    else
        dispatch(request);
}

void fcp_notify(FcpAdapter *adapter, FsfNotice type, uint32_t sender, const void *payload,
                size_t length)
{
    size_t size = offsetof(FsfStatusBuffer, payload) + length;
    FsfStatusBuffer buffer = { .type = to_be32(type),
                               .length = to_be32((uint32_t)size),
                               .designator = fcp_designator(adapter),
                               .d_id = to_be32(sender),
                               .service_class = to_be32(FSF_CLASS) };
    Request *request;

    if (adapter->phase != ADAPTER_ACTIVE)
        return;
    adapter->lost_notice = !adapter->status_reads.head;
    if (adapter->lost_notice)
        return;
    request = g_queue_pop_head_link(&adapter->status_reads)->data;
    if (length)
        memcpy(buffer.payload, payload, length);
    iov_scatter(request->pieces, 0, &buffer, size);
    queue_response(request);
}

void fcp_request_await_notice(Request *request)
{
    FcpAdapter *adapter = request->adapter;

    g_queue_push_tail_link(&adapter->status_reads, &request->link);
    if (adapter->lost_notice)
        fcp_notify(adapter, FSF_NOTICE_LOST, 0, NULL, 0);
}
