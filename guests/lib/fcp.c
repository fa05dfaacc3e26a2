/* SPDX-License-Identifier: GPL-2.0-or-later */
/* SCSI commands, and opening again whatever they need. */
#include "guests/lib/fcp.h"

#include "guests/lib/guest.h"

enum {
    RESERVE_6 = 0x16,
    RELEASE_6 = 0x17,
    SYNCHRONIZE_CACHE_10 = 0x35,
    READ_16 = 0x88,
    WRITE_16 = 0x8a,
    FUA = 0x08,
};

enum {
    STATUS_GOOD = 0x00,
    STATUS_CHECK_CONDITION = 0x02,
    STATUS_CONFLICT = 0x18,
    STATUS_TASK_ABORTED = 0x40,
    KEY_UNIT_ATTENTION = 0x06,
    CODE_RESET = 0x29,
};

static CvFcpCommand *command_of(CvRequest *request)
{
    return request ? (CvFcpCommand *)(void *)request->qtcb : NULL;
}

static uint8_t opcode_of(const CvFcpCommand *command)
{
    return command->qtcb.io.command.cdb[0];
}

static void end(CvFcp *fcp, CvFcpCommand *command, CvFcpResult result)
{
    command->result = result;
    if (command != fcp->own)
        cv_requests_add(&fcp->ended, &command->request);
}

static void send_or_park(CvFcp *fcp, CvFcpCommand *command)
{
    const CvFcpLun *lun = command->lun;

    if (lun->reservation == CV_RESERVATION_LOST) {
        end(fcp, command, CV_FCP_CONFLICT);
    } else if (lun->port->is_open && lun->handle.raw) {
        command->qtcb.header.port_handle = lun->port->handle;
        command->qtcb.header.lun_handle = lun->handle;
        command->is_sent = true;
        cv_queues_send(&fcp->fsf.queues, &command->request);
    } else {
        cv_requests_add(&fcp->parked, &command->request);
        fcp->fsf.has_news = true;
    }
}

static void lose_reservation(CvFcpLun *lun)
{
    if (lun->reservation == CV_RESERVED)
        lun->reservation = CV_RESERVATION_LOST;
}

/* The next two return CV_FCP_PENDING for a command that is to be sent again. */
static CvFcpResult judge_sense(CvFcpCommand *command)
{
    const FcpResponse *response = &command->qtcb.io.response;
    const uint8_t *sense = response->data + from_be32(response->info_length);
    bool fixed = (sense[0] & 0x7e) == 0x70;
    uint8_t key = sense[fixed ? 2 : 1] & 0x0f;
    uint16_t code = load_be16(sense + (fixed ? 12 : 2));

    command->sense = (uint32_t)key << 16 | code;
    if (key != KEY_UNIT_ATTENTION)
        return CV_FCP_CHECK_CONDITION;
    if (code >> 8 == CODE_RESET)
        lose_reservation(command->lun);
    return CV_FCP_PENDING;
}

static CvFcpResult judge_response(CvFcpCommand *command, bool may_be_short)
{
    const FcpResponse *response = &command->qtcb.io.response;

    switch (response->status) {
    case STATUS_GOOD:
        if (opcode_of(command) == RESERVE_6)
            command->lun->reservation = CV_RESERVED;
        return response->flags && !may_be_short ? CV_FCP_FAILED : CV_FCP_OK;
    case STATUS_CHECK_CONDITION:
        return judge_sense(command);
    case STATUS_CONFLICT:
        return CV_FCP_CONFLICT;
    case STATUS_TASK_ABORTED:
        return CV_FCP_PENDING;
    default:
        return CV_FCP_FAILED;
    }
}

static void conclude(CvFcp *fcp, CvFcpCommand *command)
{
    FsfStatus status = cv_fsf_status(&command->qtcb);
    CvFcpResult result = CV_FCP_PENDING;

    command->is_sent = false;
    if (status == FSF_GOOD)
        result = judge_response(command, command == fcp->own);
    else if (status == FSF_PORT_BOXED || status == CV_FSF_UNREACHABLE)
        command->lun->port->is_open = false;
    else if (status == FSF_BAD_LUN_HANDLE)
        command->lun->handle.raw = 0;
    else
        result = CV_FCP_FAILED;
    if (result == CV_FCP_PENDING)
        send_or_park(fcp, command);
    else
        end(fcp, command, result);
}

/* A port that has been away may be back at another address. */
static void open_port(CvFcp *fcp, CvFcpPort *port)
{
    Be64 name = to_be64(port->wwpn);
    const Be32 *id;
    FsfStatus status;

    if (!port->d_id && (id = cv_fsf_query(&fcp->fsf, FC_CT_GID_PN, &name, sizeof(name))))
        port->d_id = from_be32(*id) & FC_ID_MASK;
    if (!port->d_id)
        return;
    status = cv_fsf_open_port(&fcp->fsf, port->d_id);
    port->d_id = 0;
    port->is_open = status == FSF_GOOD || status == FSF_PORT_ALREADY_OPEN;
    port->handle = fcp->fsf.qtcb->header.port_handle;
    for (CvFcpLun *lun = fcp->luns; lun && status == FSF_GOOD; lun = lun->next)
        if (lun->port == port)
            lose_reservation(lun);
}

/* CV_FCP_PENDING if the port has gone again. */
static CvFcpResult open_lun(CvFcp *fcp, CvFcpLun *lun)
{
    FsfStatus status = cv_fsf_open_lun(&fcp->fsf, lun->port->handle, lun->address);
    const Qtcb *qtcb = fcp->fsf.qtcb;

    if (status == FSF_GOOD || status == FSF_LUN_ALREADY_OPEN) {
        lun->handle = qtcb->header.lun_handle;
        lun->shared = !(from_be32(qtcb->support.lun_access) & FSF_ACCESS_EXCLUSIVE);
        return CV_FCP_OK;
    }
    if (status == FSF_PORT_BOXED || status == CV_FSF_UNREACHABLE) {
        lun->port->is_open = false;
        fcp->fsf.has_news = true;
        return CV_FCP_PENDING;
    }
    if (status != FSF_LUN_IN_USE)
        return CV_FCP_GONE;
    lun->holder = qtcb->header.qualifier.holder;
    memcpy(lun->holder_name, qtcb->support.holder, sizeof(lun->holder_name) - 1);
    return CV_FCP_IN_USE;
}

static void unpark(CvFcp *fcp, CvFcpCommand *command)
{
    CvFcpLun *lun = command->lun;
    CvFcpResult result = lun->port->is_open ? CV_FCP_OK : CV_FCP_PENDING;

    if (result == CV_FCP_OK && !lun->handle.raw)
        result = open_lun(fcp, lun);
    if (result == CV_FCP_OK)
        send_or_park(fcp, command);
    else if (result == CV_FCP_PENDING)
        cv_requests_add(&fcp->parked, &command->request);
    else
        end(fcp, command, result);
}

/* What cannot be opened now is tried again at the next unsolicited status. */
static void recover(CvFcp *fcp)
{
    CvRequests parked = fcp->parked;
    CvRequest *request;

    fcp->fsf.has_news = false;
    fcp->parked.first = NULL;
    for (CvFcpPort *port = fcp->ports; port && parked.first; port = port->next)
        if (!port->is_open)
            open_port(fcp, port);
    while ((request = cv_requests_take(&parked)))
        unpark(fcp, command_of(request));
}

/* With the queues, all handles and requests are gone. */
static void restart(CvFcp *fcp)
{
    for (CvFcpPort *port = fcp->ports; port; port = port->next) {
        port->is_open = false;
        port->well_known->handle.raw = 0;
    }
    for (CvFcpLun *lun = fcp->luns; lun; lun = lun->next)
        lun->handle.raw = 0;
    for (CvFcpCommand *command = fcp->commands; command; command = command->sibling) {
        if (command->is_sent)
            cv_requests_add(&fcp->parked, &command->request);
        command->is_sent = false;
    }
    fcp->fsf.has_news = cv_fsf_start(&fcp->fsf);
}

void cv_fcp_attend(CvFcp *fcp)
{
    CvRequest *request;

    for (;;) {
        cv_fsf_reap(&fcp->fsf);
        while ((request = cv_requests_take(&fcp->fsf.answered)))
            conclude(fcp, command_of(request));
        if (cv_queues_need_start(&fcp->fsf.queues))
            restart(fcp);
        else if (fcp->fsf.has_news)
            recover(fcp);
        else
            break;
    }
    cv_queues_flush(&fcp->fsf.queues);
}

CvFcpCommand *cv_fcp_take(CvFcp *fcp)
{
    return command_of(cv_requests_take(&fcp->ended));
}

CvFcpCommand *cv_fcp_command_new(CvFcp *fcp)
{
    CvFcpCommand *command = cv_fsf_allocate(sizeof(*command));

    cv_fsf_set_command(&command->qtcb, FSF_FCP_COMMAND);
    command->qtcb.io.service_class = to_be32(FSF_CLASS);
    command->qtcb.io.command_length = to_be32(sizeof(FcpCommand));
    command->request.qtcb = &command->qtcb;
    command->sibling = fcp->commands;
    return fcp->commands = command;
}

void cv_fcp_init(CvFcp *fcp, CvDevice *device)
{
    fcp->fsf.queues.device = device;
    fcp->own = cv_fcp_command_new(fcp);
    restart(fcp);
}

/* The CDB is in place. `flags` is FCP_READS or FCP_WRITES, and ignored if there is no data. */
static void start(CvFcp *fcp, CvFcpCommand *command, CvFcpLun *lun, uint8_t flags, const void *data,
                  uint32_t length)
{
    FsfIo *io = &command->qtcb.io;
    uint32_t direction = flags == FCP_WRITES ? FSF_DIRECTION_WRITE : FSF_DIRECTION_READ;

    io->direction = to_be32(length ? direction : FSF_DIRECTION_NONE);
    io->command.lun = to_be64(lun->address);
    io->command.flags = length ? flags : 0;
    io->command.length = to_be32(length);
    command->request.type = flags == FCP_WRITES ? SBAL_TYPE_WRITE : SBAL_TYPE_READ;
    command->request.data = (void *)data;
    command->request.length = length;
    command->lun = lun;
    command->result = CV_FCP_PENDING;
    send_or_park(fcp, command);
}

static void set_cdb(CvFcpCommand *command, uint8_t opcode, uint8_t flags, uint64_t block,
                    uint32_t count)
{
    uint8_t *cdb = command->qtcb.io.command.cdb;

    store_be16(cdb, (uint16_t)(opcode << 8 | flags));
    store_be64(cdb + 2, block);
    store_be32(cdb + 10, count);
}

void cv_fcp_start_read(CvFcp *fcp, CvFcpCommand *command, CvFcpLun *lun, uint64_t block, void *data,
                       uint32_t length)
{
    set_cdb(command, READ_16, 0, block, length / lun->block_size);
    start(fcp, command, lun, FCP_READS, data, length);
}

void cv_fcp_start_write(CvFcp *fcp, CvFcpCommand *command, CvFcpLun *lun, uint64_t block,
                        const void *data, uint32_t length, bool fua)
{
    set_cdb(command, WRITE_16, fua ? FUA : 0, block, length / lun->block_size);
    start(fcp, command, lun, FCP_WRITES, data, length);
}

static void start_plain(CvFcp *fcp, CvFcpCommand *command, CvFcpLun *lun, uint8_t opcode)
{
    set_cdb(command, opcode, 0, 0, 0);
    start(fcp, command, lun, 0, NULL, 0);
}

void cv_fcp_start_flush(CvFcp *fcp, CvFcpCommand *command, CvFcpLun *lun)
{
    start_plain(fcp, command, lun, SYNCHRONIZE_CACHE_10);
}

void cv_fcp_start_reserve(CvFcp *fcp, CvFcpCommand *command, CvFcpLun *lun)
{
    lun->reservation = CV_UNRESERVED;
    start_plain(fcp, command, lun, RESERVE_6);
}

void cv_fcp_start_release(CvFcp *fcp, CvFcpCommand *command, CvFcpLun *lun)
{
    lun->reservation = CV_UNRESERVED;
    start_plain(fcp, command, lun, RELEASE_6);
}

CvFcpResult cv_fcp_run(CvFcp *fcp, CvFcpLun *lun, const uint8_t cdb[16], void *data,
                       uint32_t length)
{
    CvFcpCommand *command = fcp->own;

    memcpy(command->qtcb.io.command.cdb, cdb, sizeof(command->qtcb.io.command.cdb));
    start(fcp, command, lun, FCP_READS, data, length);
    for (cv_fcp_attend(fcp); command->result == CV_FCP_PENDING; cv_fcp_attend(fcp))
        cv_queues_wait(&fcp->fsf.queues);
    return command->result;
}
