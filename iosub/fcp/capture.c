/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Cuts the sequences of an exchange into frames, as an analyser on a channel's link sees them. */
#include <string.h>

#include "iosub/fcp/fabric.h"
#include "iosub/store/iov.h"

#define FRAME_DATA 2048 /* what a full frame carries here: whole blocks */

enum {
    OPENS = FC_CONTROL_FIRST_SEQUENCE | FC_CONTROL_INITIATIVE,
    CLOSES = FC_CONTROL_RESPONDER | FC_CONTROL_LAST_SEQUENCE | FC_CONTROL_INITIATIVE,
    ONLY_AT_THE_END = FC_CONTROL_END_SEQUENCE | FC_CONTROL_INITIATIVE,
};

typedef struct {
    FcFrameKind kind;
    uint32_t control;
    const struct iovec *iov;
    size_t length;
} Sequence;

typedef struct {
    FcHeader header;
    uint8_t payload[FRAME_DATA];
} Frame;

Exchange fcp_exchange_open(Port *originator, uint32_t responder)
{
    uint16_t ox_id = originator->next_exchange;

    originator->next_exchange = (uint16_t)((ox_id + 1) % FC_NO_EXCHANGE);
    return (Exchange){ .originator = originator->id, .responder = responder, .ox_id = ox_id };
}

/* No responder assigns an RX_ID, which class 3 allows. */
static FcHeader header_for(const Exchange *exchange, FcFrameKind kind, uint32_t control,
                           size_t offset)
{
    bool back = control & FC_CONTROL_RESPONDER;

    return (FcHeader){
        .destination =
            to_be32((kind & 0xffU) << 24 | (back ? exchange->originator : exchange->responder)),
        .source = to_be32(back ? exchange->responder : exchange->originator),
        .control = to_be32((kind >> 8) << 24 | control),
        .sequence_id = exchange->sequences,
        .sequence_count = to_be16((uint16_t)(offset / FRAME_DATA)),
        .ox_id = to_be16(exchange->ox_id),
        .rx_id = to_be16(FC_NO_EXCHANGE),
        .parameter = to_be32(control & FC_CONTROL_OFFSET ? (uint32_t)offset : 0),
    };
}

static void send_sequence(const FcpFabric *fabric, Exchange *exchange, const Sequence *sequence)
{
    size_t offset = 0;

    do {
        size_t length = MIN(sequence->length - offset, FRAME_DATA);
        uint32_t fill = -(uint32_t)length % 4;
        uint32_t control = offset + length == sequence->length
                               ? sequence->control | FC_CONTROL_END_SEQUENCE | fill
                               : sequence->control & ~(uint32_t)ONLY_AT_THE_END;
        Frame frame;

        frame.header = header_for(exchange, sequence->kind, control, offset);
        iov_gather(sequence->iov, offset, frame.payload, length);
        memset(frame.payload + length, 0, fill);
        fabric->sink->take(fabric->sink, (const uint8_t *)&frame, sizeof(FcHeader) + length + fill);
        offset += length;
    } while (offset < sequence->length);
    exchange->sequences++;
}

static uint32_t control_of(FcFrameKind kind)
{
    switch (kind) {
    case FC_FRAME_ELS_REQUEST:
    case FC_FRAME_CT_REQUEST:
    case FC_FRAME_FCP_COMMAND:
        return OPENS;
    case FC_FRAME_ABORT:
        return FC_CONTROL_INITIATIVE;
    case FC_FRAME_FCP_READY:
        return FC_CONTROL_RESPONDER | FC_CONTROL_INITIATIVE;
    default:
        return CLOSES;
    }
}

void fcp_capture(const FcpFabric *fabric, Exchange *exchange, FcFrameKind kind, const void *payload,
                 size_t length)
{
    struct iovec whole = { (void *)payload, length };

    send_sequence(fabric, exchange, &(Sequence){ kind, control_of(kind), &whole, length });
}

/* What a task that has ended has moved. */
void fcp_capture_data(const FcpFabric *fabric, Exchange *exchange, const ScsiTask *task)
{
    bool writes = task->direction == SCSI_DATA_OUT;
    uint32_t control = FC_CONTROL_OFFSET | (writes ? FC_CONTROL_INITIATIVE : FC_CONTROL_RESPONDER);
    FcpReady ready = { .length = to_be32(task->transferred) };

    if (!task->transferred)
        return;
    if (writes)
        fcp_capture(fabric, exchange, FC_FRAME_FCP_READY, &ready, sizeof(ready));
    send_sequence(fabric, exchange,
                  &(Sequence){ FC_FRAME_FCP_DATA, control, task->iov, task->transferred });
}

void fcp_capture_abort(const FcpFabric *fabric, Exchange *exchange)
{
    struct {
        Be32 last_sequence;
        Be16 ox_id, rx_id;
        Be16 lowest_count, highest_count;
    } accept = { .ox_id = to_be16(exchange->ox_id),
                 .rx_id = to_be16(FC_NO_EXCHANGE),
                 .highest_count = to_be16(UINT16_MAX) };

    fcp_capture(fabric, exchange, FC_FRAME_ABORT, NULL, 0);
    fcp_capture(fabric, exchange, FC_FRAME_ABORT_ACCEPT, &accept, sizeof(accept));
}
