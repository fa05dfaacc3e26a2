/* SPDX-License-Identifier: GPL-2.0-or-later */
/* An adapter as the channel subsystem sees it: a few commands that bring its queues up. */
#include <string.h>

#include "iosub/fcp/adapter.h"

typedef struct {
    const char *name;
    DeviceStatus (*run)(FcpAdapter *adapter, CcwStream *stream);
} CommandRow;

static FcpAdapter *adapter_of(const DeviceLink *link)
{
    return CONTAINER_OF(link, FcpAdapter, link);
}

static DeviceStatus reject(FcpAdapter *adapter, QdioReject reason)
{
    adapter->reject = reason;
    return DEVICE_DONE | DEV_UNIT_CHECK | DEVICE_REFUSED;
}

static void take_sense(DeviceLink *link, uint8_t sense[SENSE_SIZE])
{
    FcpAdapter *adapter = adapter_of(link);

    memset(sense, 0, SENSE_SIZE);
    sense[0] = adapter->reject ? SENSE0_COMMAND_REJECT : 0;
    sense[QDIO_SENSE_REASON] = (uint8_t)adapter->reject;
    adapter->reject = QDIO_REJECT_NONE;
}

static DeviceStatus no_operation(FcpAdapter *adapter G_GNUC_UNUSED, CcwStream *stream G_GNUC_UNUSED)
{
    return DEVICE_DONE | DEVICE_IMMEDIATE;
}

static DeviceStatus sense(FcpAdapter *adapter, CcwStream *stream)
{
    uint8_t bytes[SENSE_SIZE];

    take_sense(&adapter->link, bytes);
    stream_give(stream, bytes, sizeof(bytes));
    return DEVICE_DONE;
}

static DeviceStatus sense_id(FcpAdapter *adapter G_GNUC_UNUSED, CcwStream *stream)
{
    static const uint8_t ciws[][CIW_SIZE] = {
        { QDIO_CIW_ESTABLISH, QDIO_CCW_ESTABLISH, QDR_SIZE >> 8, 0 },
        { QDIO_CIW_ACTIVATE, QDIO_CCW_ACTIVATE, 0, 0 },
    };
    uint8_t id[SENSE_ID_CIWS + sizeof(ciws)] = { 0xff };

    store_be16(id + SENSE_ID_CU_TYPE, QDIO_FCP_CU_TYPE);
    store_be16(id + SENSE_ID_DEVICE_TYPE, QDIO_FCP_DEVICE_TYPE);
    id[SENSE_ID_CU_MODEL] = id[SENSE_ID_DEVICE_MODEL] = QDIO_FCP_MODEL;
    memcpy(id + SENSE_ID_CIWS, ciws, sizeof(ciws));
    stream_give(stream, id, sizeof(id));
    return DEVICE_DONE;
}

static DeviceStatus establish(FcpAdapter *adapter, CcwStream *stream)
{
    union {
        Qdr qdr;
        uint8_t bytes[QDR_SIZE];
    } record;
    size_t length = stream_take(stream, &record, sizeof(record));
    QdioReject reason;

    adapter->phase = ADAPTER_IDLE;
    if (stream_failed(stream))
        return DEVICE_DONE;
    if (length < sizeof(record.qdr))
        return reject(adapter, QDIO_REJECT_SHORT_QDR);
    if ((reason = fcp_queues_establish(adapter, &stream->storage, &record.qdr)))
        return reject(adapter, reason);
    adapter->phase = ADAPTER_ESTABLISHED;
    return DEVICE_DONE;
}

/* It never ends by itself. */
static DeviceStatus activate(FcpAdapter *adapter, CcwStream *stream G_GNUC_UNUSED)
{
    if (adapter->phase != ADAPTER_ESTABLISHED)
        return reject(adapter, QDIO_REJECT_NOT_ESTABLISHED);
    fcp_adapter_start(adapter);
    return DEVICE_WORKING;
}

static const CommandRow commands[256] = {
    [CCW_NOP] = { "No-operation", no_operation },
    [CCW_SENSE] = { "Sense", sense },
    [CCW_SENSE_ID] = { "Sense ID", sense_id },
    [QDIO_CCW_ESTABLISH] = { "Establish Queues", establish },
    [QDIO_CCW_ACTIVATE] = { "Activate Queues", activate },
};

static bool has_started(const FcpAdapter *adapter)
{
    return adapter->phase == ADAPTER_ACTIVE || adapter->phase == ADAPTER_STOPPING;
}

static DeviceStatus execute(DeviceLink *link, uint8_t chpid G_GNUC_UNUSED, CcwStream *stream)
{
    FcpAdapter *adapter = adapter_of(link);
    const CommandRow *row = &commands[stream->ccw.command];

    if (has_started(adapter)) /* the activation goes on, whatever its CCW has been changed to */
        return DEVICE_WORKING;
    if (row->run != sense)
        adapter->reject = QDIO_REJECT_NONE;
    return row->run ? row->run(adapter, stream) : reject(adapter, QDIO_REJECT_COMMAND);
}

/* Status for the activation tells the guest that its storage is its own again. */
static DeviceStatus commit(DeviceLink *link)
{
    FcpAdapter *adapter = adapter_of(link);

    return !has_started(adapter) || fcp_adapter_stop(adapter) ? 0 : DEVICE_WORKING;
}

static void end_chain(DeviceLink *link G_GNUC_UNUSED)
{
}

static uint8_t reconnection_paths(DeviceLink *link G_GNUC_UNUSED, const Pmcw *pmcw G_GNUC_UNUSED,
                                  unsigned from)
{
    return css_bit(from);
}

/* It is the only path, so the channel subsystem ends the activation. */
static void path_lost(DeviceLink *link G_GNUC_UNUSED, uint8_t chpid G_GNUC_UNUSED)
{
}

static void reset(DeviceLink *link)
{
    FcpAdapter *adapter = adapter_of(link);

    g_assert(!has_started(adapter));
    adapter->phase = ADAPTER_IDLE;
    adapter->reject = QDIO_REJECT_NONE;
}

/* An adapter that is due gets its look anyway, so a flood of signals earns no more turns. */
static void take_signal(DeviceLink *link)
{
    FcpAdapter *adapter = adapter_of(link);

    if (adapter->phase == ADAPTER_ACTIVE && !adapter->is_due)
        fcp_queues_serve(adapter);
}

static bool is_working(const DeviceLink *link)
{
    const FcpAdapter *adapter = adapter_of(link);

    return adapter->commands.length || adapter->is_due;
}

static const char *command_name(uint8_t command)
{
    return commands[command].name;
}

static void describe_sense(const DeviceLink *link, GString *text)
{
    static const char *const reasons[] = {
        [QDIO_REJECT_NONE] = "no sense data",
        [QDIO_REJECT_COMMAND] = "command reject: an FCP adapter has no such command",
        [QDIO_REJECT_NOT_ESTABLISHED] = "command reject: no queues are established",
        [QDIO_REJECT_SHORT_QDR] = "command reject: the QDR is too short",
        [QDIO_REJECT_FORMAT] = "command reject: not one FCP queue each way",
        [QDIO_REJECT_ADDRESS] = "command reject: a queue's block is misaligned or outside storage",
    };

    g_string_append(text, reasons[adapter_of(link)->reject]);
}

const DeviceOps fcp_device_ops = {
    .execute = execute,
    .commit = commit,
    .end_chain = end_chain,
    .take_sense = take_sense,
    .reconnection_paths = reconnection_paths,
    .path_lost = path_lost,
    .reset = reset,
    .signal = take_signal,
    .is_working = is_working,
    .command_name = command_name,
    .describe_sense = describe_sense,
};
