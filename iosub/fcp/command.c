/* SPDX-License-Identifier: GPL-2.0-or-later */
/* An FCP_CMND becomes a SCSI task on the guest's own pages, and its result an FCP_RSP. */
#include <string.h>

#include "iosub/fcp/adapter.h"

#define SENSE_KEY          2 /* an offset */
#define KEY_UNIT_ATTENTION 6

static Request *request_of(const ScsiTask *task)
{
    return CONTAINER_OF(task, Request, task);
}

static const FcpFabric *fabric_of(const Request *request)
{
    return request->adapter->channel->fabric;
}

/* A guest lists the LUNs that are granted to it, but resets only those that it has open. */
static bool sees(const ScsiTask *task, unsigned number)
{
    const Request *request = request_of(task);
    const Lun *lun = number == task->lun
                         ? request->lun
                         : fcp_find_grant(request->adapter, request->port->target, number);

    return lun && (task->function == SCSI_COMMAND || lun->handle);
}

static void respond(Request *request, const FcpResponse *response)
{
    size_t length = offsetof(FcpResponse, data) + from_be32(response->info_length) +
                    from_be32(response->sense_length);

    memcpy(&request->home->io.response, response, length);
    if (fabric_of(request)->sink)
        fcp_capture(fabric_of(request), &request->exchange, FC_FRAME_FCP_RESPONSE, response,
                    length);
    fcp_request_answer(request, FSF_PROTOCOL_GOOD, FSF_GOOD);
}

static void respond_with_info(Request *request, uint8_t code)
{
    request->adapter->error_count += code != FCP_INFO_COMPLETE;
    respond(request, &(FcpResponse){ .flags = FCP_RESPONSE_INFO,
                                     .info_length = to_be32(FCP_INFO_SIZE),
                                     .data[FCP_INFO_CODE] = code });
}

static void count(const Request *request)
{
    const ScsiTask *task = &request->task;
    FcpLunState *state = request->lun ? &request->lun->state : NULL;

    request->adapter->error_count += task->status == SCSI_CHECK_CONDITION &&
                                     (task->sense[SENSE_KEY] & 0x0f) != KEY_UNIT_ATTENTION;
    if (state && task->deed == SCSI_DID_READ) {
        state->reads++;
        state->bytes_read += task->transferred;
    } else if (state && task->deed == SCSI_DID_WRITE) {
        state->writes++;
        state->bytes_written += task->transferred;
    }
}

static void respond_with_status(Request *request)
{
    const ScsiTask *task = &request->task;
    FcpResponse response = { .flags = (task->sense_length ? FCP_RESPONSE_SENSE : 0) |
                                      (task->overrun ? FCP_RESPONSE_OVERRUN : 0) |
                                      (task->underrun ? FCP_RESPONSE_UNDERRUN : 0),
                             .status = (uint8_t)task->status,
                             .residual = to_be32(task->overrun ? task->overrun : task->underrun),
                             .sense_length = to_be32(task->sense_length) };

    memcpy(response.data, task->sense, sizeof(task->sense));
    count(request);
    if (fabric_of(request)->sink)
        fcp_capture_data(fabric_of(request), &request->exchange, task);
    respond(request, &response);
}

static void answer(Request *request)
{
    const ScsiTask *task = &request->task;

    if (request->fate == FATE_LINK_DOWN)
        fcp_request_answer(request, FSF_PROTOCOL_LINK_DOWN, FSF_GOOD);
    else if (request->fate == FATE_BOXED)
        fcp_request_answer(request, FSF_PROTOCOL_GOOD, FSF_PORT_BOXED);
    else if (task->withdrawn)
        fcp_request_answer(request, FSF_PROTOCOL_GOOD, fcp_advise(request, FSF_ADVICE_ABORTED));
    else if (task->function == SCSI_COMMAND)
        respond_with_status(request);
    else
        respond_with_info(request,
                          task->status == SCSI_GOOD ? FCP_INFO_COMPLETE : FCP_INFO_NO_SUCH_LUN);
}

static void task_done(ScsiTask *task)
{
    Request *request = request_of(task);
    FcpAdapter *adapter = request->adapter;

    g_queue_unlink(&adapter->commands, &request->link);
    if (adapter->phase == ADAPTER_ACTIVE) {
        answer(request);
        fcp_requests_resume(adapter);
        return;
    }
    fcp_request_free(request);
    if (!adapter->commands.length)
        device_link_wake(&adapter->link);
}

static FsfStatus check_transfer(const Request *request, ScsiDirection *direction)
{
    const FsfIo *io = &request->qtcb.io;
    uint32_t length = from_be32(io->command.length);
    uint32_t asked = from_be32(io->direction);

    if (from_be32(io->service_class) != FSF_CLASS)
        return FSF_BAD_CLASS;
    if (from_be32(io->command_length) != sizeof(FcpCommand) ||
        (io->command.flags & ~(FCP_READS | FCP_WRITES)))
        return FSF_BAD_COMMAND_LENGTH;
    if (asked == FSF_DIRECTION_READ && io->command.flags == FCP_READS)
        *direction = SCSI_DATA_IN;
    else if (asked == FSF_DIRECTION_WRITE && io->command.flags == FCP_WRITES)
        *direction = SCSI_DATA_OUT;
    else if (asked == FSF_DIRECTION_NONE && !io->command.flags && !length)
        *direction = SCSI_NO_DATA;
    else
        return FSF_BAD_DIRECTION;
    return length > request->length ? FSF_PAYLOAD_MISMATCH : FSF_GOOD;
}

static FsfStatus check_address(Request *request)
{
    FsfStatus status = fcp_find_lun(request);
    unsigned number;

    if (status != FSF_GOOD)
        return status;
    number = request->lun->state.grant.lun;
    if (from_be64(request->qtcb.io.command.lun) !=
        (number == SCSI_NO_LUN ? FCP_REPORT_LUNS_LUN : scsi_lun_encode(number)))
        return FSF_BAD_LUN;
    return request->port->login ? FSF_GOOD : FSF_PORT_BOXED;
}

/* Returns the response code for what the target does not know, or FCP_INFO_COMPLETE. */
static uint8_t decode(const FcpCommand *command, ScsiTask *task)
{
    static const ScsiFunction functions[256] = { [FCP_ABORT_TASK_SET] = SCSI_ABORT_TASK_SET,
                                                 [FCP_CLEAR_TASK_SET] = SCSI_CLEAR_TASK_SET,
                                                 [FCP_LUN_RESET] = SCSI_LUN_RESET,
                                                 [FCP_TARGET_RESET] = SCSI_TARGET_RESET };
    static const ScsiAttribute attributes[] = { [FCP_SIMPLE] = SCSI_SIMPLE,
                                                [FCP_HEAD_OF_QUEUE] = SCSI_HEAD_OF_QUEUE,
                                                [FCP_ORDERED] = SCSI_ORDERED };
    unsigned attribute = command->attribute & FCP_ATTRIBUTE;

    if (attribute >= G_N_ELEMENTS(attributes))
        return FCP_INFO_BAD_FIELDS;
    task->function = functions[command->management];
    task->attribute = attributes[attribute];
    task->length = from_be32(command->length);
    memcpy(task->cdb, command->cdb, sizeof(task->cdb));
    return command->management && task->function == SCSI_COMMAND ? FCP_INFO_UNSUPPORTED
                                                                 : FCP_INFO_COMPLETE;
}

static void submit(Request *request)
{
    ScsiTask *task = &request->task;

    task->nexus = request->port->login->nexus;
    task->lun = request->lun->state.grant.lun;
    task->read_only = request->lun->state.grant.read_only;
    task->iov = request->pieces;
    task->iov_count = request->piece_count;
    task->sees = sees;
    task->done = task_done;
    request->adapter->command_count += task->function == SCSI_COMMAND;
    g_queue_push_tail_link(&request->adapter->commands, &request->link);
    scsi_task_submit(task);
}

FsfStatus fcp_send_command(Request *request)
{
    const FcpCommand *command = &request->qtcb.io.command;
    FsfStatus status;
    uint8_t refusal;

    if ((status = check_address(request)) != FSF_GOOD ||
        (status = check_transfer(request, &request->task.direction)) != FSF_GOOD)
        return status;
    if (fabric_of(request)->sink) {
        request->exchange =
            fcp_exchange_open(&request->adapter->initiator->port, request->port->d_id);
        fcp_capture(fabric_of(request), &request->exchange, FC_FRAME_FCP_COMMAND, command,
                    sizeof(*command));
    }
    if ((refusal = decode(command, &request->task)))
        respond_with_info(request, refusal);
    else
        submit(request);
    return FSF_UNDER_WAY;
}

static void doom(Request *request, Fate fate)
{
    if (request->fate != FATE_NONE)
        return;
    request->fate = fate;
    if (fate == FATE_ABORTED && fabric_of(request)->sink)
        fcp_capture_abort(fabric_of(request), &request->exchange);
    scsi_task_abort(&request->task);
}

bool fcp_commands_abort(FcpAdapter *adapter, const OpenPort *port, const Lun *lun, Fate fate)
{
    bool any = false;

    for (GList *link = adapter->commands.head; link; link = link->next) {
        Request *request = link->data;

        if ((!port || request->port == port) && (!lun || request->lun == lun)) {
            doom(request, fate);
            any = true;
        }
    }
    return any;
}

/* It is answered after its victim, so the guest knows that the victim's storage is free. */
FsfStatus fcp_abort_command(Request *request)
{
    FsfStatus status = request->has_waited ? FSF_GOOD : fcp_find_lun(request);

    if (status != FSF_GOOD)
        return status;
    for (GList *link = request->adapter->commands.head; link; link = link->next) {
        Request *victim = link->data;

        if (victim->id == from_be64(request->qtcb.support.request_handle) &&
            (request->has_waited || victim->lun == request->lun)) {
            doom(victim, FATE_ABORTED);
            return FSF_WAIT;
        }
    }
    return request->has_waited ? FSF_GOOD : FSF_NO_SUCH_COMMAND;
}
