/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The adapter's end of the queues: SBALs become requests, and identifiers go back. Each entry is
 * copied once, and of an SLSB only the state of the next buffer is believed.
 */
#include <stdatomic.h>
#include <string.h>

#include "iosub/fcp/adapter.h"

/* So that one guest cannot hold up a pass. A turn ends with the request that reaches this. */
#define SBALS_A_TURN 16

typedef struct {
    unsigned sbals;
    bool has_id;
    bool malformed;
    Sbale qtcb;
} Chain;

static void *block_at(const Storage *storage, Be64 address, size_t size, size_t alignment)
{
    return from_be64(address) % alignment ? NULL : storage_at(storage, from_be64(address), size);
}

static bool locate_queue(Queue *queue, const Storage *storage, const QdioDescriptor *descriptor)
{
    const QdioSl *listed = block_at(storage, descriptor->sl, sizeof(QdioSl), sizeof(QdioSl));
    QdioSl sl;

    queue->next = 0;
    queue->slsb = block_at(storage, descriptor->slsb, sizeof(Slsb), SLSB_ALIGNMENT);
    if (!listed || !queue->slsb || !block_at(storage, descriptor->slib, sizeof(Slib), sizeof(Slib)))
        return false;
    sl = *listed;
    atomic_signal_fence(memory_order_seq_cst);
    for (unsigned i = 0; i < QDIO_BUFFERS; i++)
        if (!(queue->sbals[i] = block_at(storage, sl.sbals[i], sizeof(Sbal), sizeof(Sbal))))
            return false;
    return true;
}

QdioReject fcp_queues_establish(FcpAdapter *adapter, const Storage *storage, const Qdr *qdr)
{
    const Qib *qib = block_at(storage, qdr->qib, sizeof(Qib), sizeof(Qib));

    if (qdr->format != QDIO_FORMAT_FCP || qdr->input_count != 1 || qdr->output_count != 1 ||
        qdr->input_words != QDIO_DESCRIPTOR_WORDS || qdr->output_words != QDIO_DESCRIPTOR_WORDS ||
        (qib && (qib->flags & QIB_QEBSM)))
        return QDIO_REJECT_FORMAT;
    if (!qib || !locate_queue(&adapter->input, storage, &qdr->input) ||
        !locate_queue(&adapter->output, storage, &qdr->output))
        return QDIO_REJECT_ADDRESS;
    adapter->storage = *storage;
    return QDIO_REJECT_NONE;
}

void fcp_queues_halt(FcpAdapter *adapter)
{
    if (adapter->is_due)
        g_queue_unlink(&adapter->channel->fabric->due, &adapter->due_link);
    adapter->is_due = false;
    for (unsigned i = 0; i < QDIO_BUFFERS; i++) {
        if (slsb_get(adapter->input.slsb, i) == SLSB_INPUT_EMPTY)
            slsb_set(adapter->input.slsb, i, SLSB_INPUT_HALTED);
        if (slsb_get(adapter->output.slsb, i) == SLSB_OUTPUT_PRIMED)
            slsb_set(adapter->output.slsb, i, SLSB_OUTPUT_HALTED);
    }
}

static Sbale copy_entry(const Sbal *sbal, unsigned index)
{
    Sbale entry = sbal->entries[index];

    atomic_signal_fence(memory_order_seq_cst); /* from here on, only the copy */
    return entry;
}

/* NULL unless the entry lies within one page of storage. */
static uint8_t *area_of(const FcpAdapter *adapter, const Sbale *entry)
{
    uint64_t address = from_be64(entry->address);
    uint32_t length = from_be32(entry->length);

    return address % QDIO_PAGE + length > QDIO_PAGE
               ? NULL
               : storage_at(&adapter->storage, address, length);
}

/* Pages that follow one another become one piece. The address of an empty entry is ignored. */
static bool add_data(Request *request, const Sbale *entry)
{
    uint32_t length = from_be32(entry->length);
    uint8_t *area = area_of(request->adapter, entry);
    struct iovec *next = &request->pieces[request->piece_count];

    if (!length || !area)
        return !length;
    if (!request->piece_count)
        request->first_length = length;
    if (request->piece_count && (uint8_t *)next[-1].iov_base + next[-1].iov_len == area) {
        next[-1].iov_len += length;
    } else {
        *next = (struct iovec){ area, length };
        request->piece_count++;
    }
    request->length += length;
    return true;
}

/* Returns the SBAL's flags. */
static uint8_t read_sbal(Request *request, Chain *chain, const Sbal *sbal)
{
    bool first = chain->sbals++ == 0;
    uint8_t flags = 0;

    for (unsigned i = 0; i < QDIO_ENTRIES; i++) {
        Sbale entry = copy_entry(sbal, i);

        if (i == 0)
            flags = entry.sbal_flags;
        if (first && i == QDIO_ENTRY_ID) {
            request->id = from_be64(entry.address);
            chain->has_id = flags & SBAL_COMMAND;
        } else if (first && i == QDIO_ENTRY_QTCB) {
            chain->qtcb = entry;
        } else {
            chain->malformed |= !add_data(request, &entry);
        }
        if (entry.flags & SBALE_LAST)
            return flags;
    }
    chain->malformed = true;
    return flags;
}

/* False if the guest has yet to prime a part of the chain. */
static bool read_chain(Request *request, Chain *chain)
{
    const Queue *queue = &request->adapter->output;

    while (chain->sbals < QDIO_MAX_CHAIN) {
        unsigned buffer = qdio_next(queue->next, chain->sbals);

        if (chain->sbals && slsb_get(queue->slsb, buffer) != SLSB_OUTPUT_PRIMED)
            return false;
        if (!(read_sbal(request, chain, queue->sbals[buffer]) & SBAL_MORE))
            return true;
    }
    chain->malformed = true;
    return true;
}

/* False if there is nowhere to answer the request. */
static bool admit(Request *request, const Chain *chain)
{
    uint32_t length = from_be32(chain->qtcb.length);
    bool unique = fcp_request_register(request);

    if (!chain->has_id)
        return false;
    if (!length) {
        if (!unique || chain->malformed || request->length < sizeof(FsfStatusBuffer))
            return false;
        fcp_request_await_notice(request);
        return true;
    }
    if (length < sizeof(Qtcb) || from_be64(chain->qtcb.address) % FSF_QTCB_ALIGNED ||
        !(request->home = (Qtcb *)(void *)area_of(request->adapter, &chain->qtcb)))
        return false;
    fcp_request_run(request, !unique, chain->malformed);
    return true;
}

/* Returns how many SBALs it took. */
static unsigned take_request(FcpAdapter *adapter)
{
    Queue *queue = &adapter->output;
    uint8_t state = SLSB_OUTPUT_EMPTY;
    Chain chain = { 0 };
    Request *request;

    if (adapter->held == FSF_MAX_REQUESTS ||
        slsb_get(queue->slsb, queue->next) != SLSB_OUTPUT_PRIMED)
        return 0;
    request = fcp_request_new(adapter);
    if (!read_chain(request, &chain)) {
        fcp_request_free(request);
        return 0;
    }
    if (!admit(request, &chain)) {
        fcp_request_free(request);
        adapter->error_count++;
        adapter->knows_sequence = false;
        adapter->announces = true;
        state = SLSB_OUTPUT_ERROR;
    }
    for (unsigned i = 0; i < chain.sbals; i++, queue->next = qdio_next(queue->next, 1))
        slsb_set(queue->slsb, queue->next, state);
    return chain.sbals;
}

static void fill_response(FcpAdapter *adapter, Sbal *sbal)
{
    unsigned count = MIN(adapter->answered.length, QDIO_ENTRIES);

    for (unsigned i = 0; i < count; i++) {
        Request *request = g_queue_pop_head_link(&adapter->answered)->data;

        sbal->entries[i] =
            (Sbale){ .flags = i == count - 1 ? SBALE_LAST : 0, .address = to_be64(request->id) };
        fcp_request_free(request);
    }
}

/* What finds no empty buffer waits for the guest's next signal. */
static void post_responses(FcpAdapter *adapter)
{
    Queue *queue = &adapter->input;

    while (adapter->answered.length && slsb_get(queue->slsb, queue->next) == SLSB_INPUT_EMPTY) {
        fill_response(adapter, queue->sbals[queue->next]);
        slsb_set(queue->slsb, queue->next, SLSB_INPUT_PRIMED);
        queue->next = qdio_next(queue->next, 1);
        adapter->announces = true;
    }
    if (adapter->announces)
        device_link_interrupt(&adapter->link);
    adapter->announces = false;
}

void fcp_queues_attend(FcpAdapter *adapter)
{
    if (!adapter->is_due)
        g_queue_push_tail_link(&adapter->channel->fabric->due, &adapter->due_link);
    adapter->is_due = true;
}

static void take_turn(DeviceLink *link)
{
    FcpAdapter *adapter = CONTAINER_OF(link, FcpAdapter, link);
    unsigned taken = 0;
    unsigned sbals;

    post_responses(adapter);
    while (taken < SBALS_A_TURN && (sbals = take_request(adapter)))
        taken += sbals;
    if (taken)
        fcp_queues_attend(adapter);
}

bool fcp_queues_serve(FcpAdapter *adapter)
{
    if (device_link_take_turn(&adapter->link, take_turn))
        return true;
    fcp_queues_attend(adapter);
    return false;
}

bool fcp_queues_poll(IopPoller *poller)
{
    FcpFabric *fabric = CONTAINER_OF(poller, FcpFabric, poller);
    guint turns = fabric->due.length;
    bool served = false;

    for (guint i = 0; i < turns; i++) {
        FcpAdapter *adapter = g_queue_pop_head_link(&fabric->due)->data;

        adapter->is_due = false;
        served |= fcp_queues_serve(adapter);
    }
    return served;
}
