/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A full queue of large SCSI commands, rewritten while the adapter has them. */
#include "guests/lib/fcp.h"
#include "guests/misbehave/misbehave.h"

#define DEPTH      16
#define BURST      4
#define MOST_BYTES (1U << 20)

enum {
    READ_10 = 0x28,
    WRITE_10 = 0x2a,
};

typedef struct Requests {
    CvFcp fcp;
    bool is_open;
    Be32 port;
    Be32 lun;
    CvRequest pool[DEPTH];
    unsigned next;
} Requests;

void requests_open(Target *target)
{
    Requests *requests = target->requests = cv_allocate(sizeof(*requests));

    cv_fcp_init(&requests->fcp, &target->device);
    cv_fcp_scan(&requests->fcp);
    for (unsigned i = 0; i < DEPTH; i++)
        requests->pool[i].qtcb = cv_fsf_allocate(sizeof(Qtcb));
}

/* The library's own recovery would trust the queues. */
static bool reopen(Target *target)
{
    Requests *requests = target->requests;
    const CvFcpLun *lun = requests->fcp.luns;
    CvFsf *fsf = &requests->fcp.fsf;
    Be64 name = to_be64(lun->port->wwpn);
    const Be32 *id;

    target_clear(target);
    if (!cv_fsf_start(fsf) || !(id = cv_fsf_query(fsf, FC_CT_GID_PN, &name, sizeof(name))) ||
        cv_fsf_open_port(fsf, from_be32(*id) & FC_ID_MASK) != FSF_GOOD)
        return false;
    requests->port = fsf->qtcb->header.port_handle;
    cv_fsf_open_lun(fsf, requests->port, lun->address);
    requests->lun = fsf->qtcb->header.lun_handle;
    return true;
}

/* Whether or not the adapter still has the request. */
static void send_next(Requests *requests)
{
    CvRequest *request = &requests->pool[requests->next++ % DEPTH];
    Qtcb *qtcb = request->qtcb;
    FcpCommand *command = &qtcb->io.command;
    bool writes = one_in(2);

    request->data = scrap;
    request->length = MOST_BYTES >> random_below(9);
    request->type = writes ? SBAL_TYPE_WRITE : SBAL_TYPE_READ;
    cv_fsf_set_command(qtcb, FSF_FCP_COMMAND);
    qtcb->header.port_handle = requests->port;
    qtcb->header.lun_handle = requests->lun;
    qtcb->io.direction = to_be32(writes ? FSF_DIRECTION_WRITE : FSF_DIRECTION_READ);
    qtcb->io.service_class = to_be32(FSF_CLASS);
    qtcb->io.command_length = to_be32(sizeof(*command));
    *command = (FcpCommand){ .lun = to_be64(requests->fcp.luns->address),
                             .flags = writes ? FCP_WRITES : FCP_READS,
                             .cdb = { writes ? WRITE_10 : READ_10 },
                             .length = to_be32(request->length) };
    store_be16(command->cdb + 7, (uint16_t)(request->length / 512));
    cv_queues_send(&requests->fcp.fsf.queues, request);
}

static void rewrite(Requests *requests)
{
    const CvQueues *queues = &requests->fcp.fsf.queues;
    QdioQueue *output = &queues->blocks->output;
    unsigned buffer = qdio_next(queues->output, QDIO_BUFFERS - 1 - random_below(DEPTH));
    volatile Sbale *entry = &output->sbals[buffer].entries[1 + random_below(QDIO_ENTRIES)];
    volatile uint8_t *qtcb = (uint8_t *)requests->pool[random_below(DEPTH)].qtcb;

    qtcb[random_below(offsetof(Qtcb, io.reserved3))] = (uint8_t)random_word();
    if (one_in(2)) {
        entry->address = to_be64(random_address());
        entry->flags = (uint8_t)random_word();
    }
    if (one_in(8))
        output->sbals[buffer].entries[0].sbal_flags = (uint8_t)random_word();
    if (one_in(32))
        slsb_set(&output->slsb, random_below(QDIO_BUFFERS), (uint8_t)random_word());
}

/* Only their number is of use: an identifier may be anything by now. */
static unsigned drop_responses(CvQueues *queues)
{
    unsigned count = 0;

    while (cv_queues_take(queues))
        count++;
    return count;
}

static unsigned keep_full(Target *target)
{
    Requests *requests = target->requests;
    CvQueues *queues = &requests->fcp.fsf.queues;

    if (!requests->is_open || one_in(64) || cv_siga(target->device.sid) != CSS_CC_OK)
        requests->is_open = reopen(target);
    for (unsigned i = 0; requests->is_open && i < BURST; i++) {
        if (!queues->unsent.first)
            send_next(requests);
        cv_queues_flush(queues);
    }
    rewrite(requests);
    return drop_responses(queues);
}

unsigned rewrite_queues(void)
{
    unsigned responses = 0;

    for (Target *target = targets; target; target = target->next)
        if (target->requests && target->requests->fcp.luns)
            responses += keep_full(target);
    return responses;
}
