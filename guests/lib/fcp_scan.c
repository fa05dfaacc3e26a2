/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Finding an adapter's LUNs, and telling the user about them. */
#include "guests/lib/fcp.h"
#include "guests/lib/guest.h"

#define REPORT_LUNS       0xa0
#define SERVICE_ACTION_IN 0x9e
#define READ_CAPACITY_16  0x10
#define CAPACITY_SIZE     32
#define LUN_SIZE          8U /* and that of the list's header */

static CvFcpLun *lun_new(CvFcpPort *port, uint64_t address)
{
    CvFcpLun *lun = cv_allocate(sizeof(*lun));

    lun->port = port;
    lun->address = address;
    return lun;
}

static void add_lun(CvFcp *fcp, CvFcpPort *port, uint64_t address)
{
    CvFcpLun **at = &fcp->luns;

    for (; *at; at = &(*at)->next)
        if ((*at)->port == port && (*at)->address == address)
            return;
    *at = lun_new(port, address);
    fcp->lun_count++;
}

static void add_port(CvFcp *fcp, const FcPortEntry *entry)
{
    CvFcpPort **at = &fcp->ports;

    while (*at && (*at)->wwpn != from_be64(entry->wwpn))
        at = &(*at)->next;
    if (!*at) {
        *at = cv_allocate(sizeof(**at));
        (*at)->wwpn = from_be64(entry->wwpn);
        (*at)->d_id = from_be32(entry->id) & FC_ID_MASK;
        (*at)->well_known = lun_new(*at, FCP_REPORT_LUNS_LUN);
    }
}

static uint8_t *scratch(CvFcp *fcp, uint32_t size)
{
    if (size > fcp->scratch_size)
        fcp->scratch = cv_allocate(fcp->scratch_size = size);
    return fcp->scratch;
}

static void list_luns(CvFcp *fcp, CvFcpPort *port)
{
    uint32_t size = LUN_SIZE * (fcp->granted + 2);
    uint8_t *list = scratch(fcp, size);
    uint8_t cdb[16] = { REPORT_LUNS };

    store_be32(cdb + 6, size);
    if (cv_fcp_run(fcp, port->well_known, cdb, list, size) != CV_FCP_OK)
        return;
    for (uint32_t at = LUN_SIZE; at <= load_be32(list) && at < size; at += LUN_SIZE)
        add_lun(fcp, port, load_be64(list + at));
}

bool cv_fcp_scan(CvFcp *fcp)
{
    const FsfConfig *config = &fcp->fsf.qtcb->config;
    Be32 type = to_be32(FC_FC4_FCP);
    const FcPortEntry *entry;

    cv_fcp_attend(fcp);
    if (cv_fsf_exchange_config(&fcp->fsf) != FSF_GOOD)
        return false;
    fcp->wwpn = from_be64(config->parameters.wwpn);
    fcp->granted = from_be32(config->granted_luns);
    for (entry = cv_fsf_query(&fcp->fsf, FC_CT_GPN_FT, &type, sizeof(type)); entry;
         entry = from_be32(entry->id) & FC_ENTRY_LAST ? NULL : entry + 1)
        add_port(fcp, entry);
    for (CvFcpPort *port = fcp->ports; port && fcp->lun_count < fcp->granted; port = port->next)
        list_luns(fcp, port);
    return true;
}

CvFcpResult cv_fcp_measure(CvFcp *fcp, CvFcpLun *lun)
{
    static const uint8_t cdb[16] = { SERVICE_ACTION_IN, READ_CAPACITY_16, [13] = CAPACITY_SIZE };
    uint8_t *capacity = scratch(fcp, CAPACITY_SIZE);
    CvFcpResult result = cv_fcp_run(fcp, lun, cdb, capacity, CAPACITY_SIZE);

    if (result == CV_FCP_OK) {
        lun->blocks = load_be64(capacity) + 1;
        lun->block_size = load_be32(capacity + 8);
    }
    return result;
}

void cv_fcp_say(const CvFcp *fcp, const CvFcpLun *lun)
{
    cv_printf("%04x: LUN %u of %016lx: ", cv_devno(fcp->fsf.queues.device),
              (unsigned)(lun->address >> 48) & 0x3fff, lun->port->wwpn);
}

static const char *explain_sense(uint32_t sense)
{
    static const char *const keys[16] = { [0x2] = "not ready",
                                          [0x3] = "medium error",
                                          [0x5] = "illegal request",
                                          [0x7] = "the LUN is read-only or full" };

    return keys[sense >> 16] ? keys[sense >> 16] : "check condition";
}

void cv_fcp_report(const CvFcp *fcp, const CvFcpCommand *command, const char *what)
{
    const CvFcpLun *lun = command->lun;
    const Qtcb *qtcb = &command->qtcb;

    cv_fcp_say(fcp, lun);
    cv_printf("%s failed: ", what);
    if (command->result == CV_FCP_IN_USE)
        cv_printf("it is in use by %s (channel %02x, unit %02x); to share it, give the channel "
                  "npiv='yes' and the disks <shareable/>\n",
                  lun->holder_name, lun->holder.chpid, lun->holder.unit);
    else if (command->result == CV_FCP_GONE)
        cv_printf("it has been detached\n");
    else if (command->result == CV_FCP_CONFLICT)
        cv_printf("reservation conflict\n");
    else if (command->result == CV_FCP_CHECK_CONDITION)
        cv_printf("%s (sense %06x)\n", explain_sense(command->sense), command->sense);
    else
        cv_printf("FSF status %02x, SCSI status %02x, residual %u\n", cv_fsf_status(qtcb),
                  qtcb->io.response.status, from_be32(qtcb->io.response.residual));
}
