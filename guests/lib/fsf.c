/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "guests/lib/fsf.h"

#include "guests/lib/guest.h"

#define QUERY_SIZE (sizeof(FcCtHeader) + sizeof(Be64))

void *cv_fsf_allocate(size_t size)
{
    void *block;

    do
        block = cv_allocate(size);
    while (cv_address(block) % QDIO_PAGE + size > QDIO_PAGE);
    return block;
}

/* A query's request lies behind the QTCB. */
static void allocate(CvFsf *fsf)
{
    FsfStatusBuffer *buffers = cv_allocate_pages(FSF_STATUS_READS * sizeof(*buffers));

    for (unsigned i = 0; i < FSF_STATUS_READS; i++)
        fsf->status_reads[i] = (CvRequest){ .data = &buffers[i], .length = sizeof(*buffers) };
    fsf->reply = cv_allocate_pages(QDIO_PAGE);
    fsf->qtcb = cv_fsf_allocate(sizeof(Qtcb) + QUERY_SIZE);
}

bool cv_fsf_start(CvFsf *fsf)
{
    if (!fsf->qtcb)
        allocate(fsf);
    if (!cv_queues_start(&fsf->queues))
        return false;
    for (unsigned i = 0; i < FSF_STATUS_READS; i++)
        cv_queues_send(&fsf->queues, &fsf->status_reads[i]);
    return true;
}

static void take_notice(CvFsf *fsf, CvRequest *request)
{
    fsf->has_news = true;
    if (fsf->notice)
        fsf->notice(fsf, request->data);
    cv_queues_send(&fsf->queues, request);
}

void cv_fsf_reap(CvFsf *fsf)
{
    CvRequest *request;

    while ((request = cv_queues_take(&fsf->queues))) {
        if (request == &fsf->control)
            fsf->control_is_out = false;
        else if (request->qtcb)
            cv_requests_add(&fsf->answered, request);
        else
            take_notice(fsf, request);
    }
}

void cv_fsf_set_command(Qtcb *qtcb, FsfCommand command)
{
    qtcb->prefix.version = to_be32(FSF_VERSION);
    qtcb->prefix.type = to_be32(fsf_type_of(command));
    qtcb->header.command = to_be32(command);
}

/* Any other protocol error is the driver's own fault, and passes for a malformed request. */
FsfStatus cv_fsf_status(const Qtcb *qtcb)
{
    switch (from_be32(qtcb->prefix.status)) {
    case FSF_PROTOCOL_GOOD:
    case FSF_PROTOCOL_STATUS:
        return from_be32(qtcb->header.status);
    case FSF_PROTOCOL_LINK_DOWN:
        return CV_FSF_UNREACHABLE;
    default:
        return FSF_SBAL_MISMATCH;
    }
}

static FsfStatus ask_with(CvFsf *fsf, FsfCommand command, CvRequest request)
{
    fsf->control = request;
    fsf->control.qtcb = fsf->qtcb;
    fsf->control_is_out = true;
    cv_fsf_set_command(fsf->qtcb, command);
    if (fsf->queues.active)
        cv_queues_send(&fsf->queues, &fsf->control);
    for (; fsf->queues.active; cv_queues_wait(&fsf->queues)) {
        cv_fsf_reap(fsf);
        cv_queues_flush(&fsf->queues);
        if (!fsf->control_is_out)
            return cv_fsf_status(fsf->qtcb);
    }
    return CV_FSF_UNREACHABLE;
}

static FsfStatus ask(CvFsf *fsf, FsfCommand command)
{
    return ask_with(fsf, command, (CvRequest){ .type = SBAL_TYPE_STATUS });
}

FsfStatus cv_fsf_exchange_config(CvFsf *fsf)
{
    return ask(fsf, FSF_EXCHANGE_CONFIG);
}

FsfStatus cv_fsf_open_port(CvFsf *fsf, uint32_t d_id)
{
    fsf->qtcb->support.d_id = to_be32(d_id);
    return ask(fsf, FSF_OPEN_PORT);
}

FsfStatus cv_fsf_close_port(CvFsf *fsf, Be32 port)
{
    fsf->qtcb->header.port_handle = port;
    return ask(fsf, FSF_CLOSE_PORT);
}

FsfStatus cv_fsf_open_lun(CvFsf *fsf, Be32 port, uint64_t lun)
{
    fsf->qtcb->header.port_handle = port;
    fsf->qtcb->support.lun = to_be64(lun);
    return ask(fsf, FSF_OPEN_LUN);
}

const void *cv_fsf_query(CvFsf *fsf, uint16_t command, const void *argument, size_t length)
{
    FcCtHeader *header = (FcCtHeader *)(fsf->qtcb + 1);
    const FcCtHeader *reply = (const FcCtHeader *)(void *)fsf->reply;
    CvRequest request = { .type = SBAL_TYPE_WRITE_READ,
                          .data = header,
                          .length = (uint32_t)(sizeof(*header) + length),
                          .reply = fsf->reply };
    FsfStatus status = cv_fsf_open_port(fsf, FC_ID_NAME_SERVER);

    if (status != FSF_GOOD && status != FSF_PORT_ALREADY_OPEN)
        return NULL;
    *header = fc_name_server_header(command);
    memcpy(header + 1, argument, length);
    fsf->qtcb->support.service_class = to_be32(FSF_CLASS);
    status = ask_with(fsf, FSF_SEND_GENERIC, request);
    cv_fsf_close_port(fsf, fsf->qtcb->header.port_handle);
    return status == FSF_GOOD && from_be16(reply->command) == FC_CT_ACCEPT ? reply + 1 : NULL;
}
