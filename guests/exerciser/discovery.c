/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Brings an FCP adapter up, and finds and opens its LUNs. */
#include "guests/exerciser/luns.h"

#define DEFAULT_SEARCH_NS 5000000000

static void print_notice(CvFsf *fsf, const FsfStatusBuffer *buffer)
{
    uint16_t devno = cv_devno(fsf->queues.device);
    uint32_t type = from_be32(buffer->type);

    if (type == FSF_NOTICE_LINK_DOWN || type == FSF_NOTICE_LINK_UP)
        cv_printf("%04x: the link is %s\n", devno, type == FSF_NOTICE_LINK_UP ? "up" : "down");
    else if (type == FSF_NOTICE_ELS && buffer->payload[0] == FC_ELS_RSCN)
        cv_printf("%04x: state change at port %06x\n", devno,
                  load_be32(buffer->payload + offsetof(FcStateChange, id)) & FC_ID_MASK);
    else if (type == FSF_NOTICE_ELS && buffer->payload[0] == FC_ELS_RLIR)
        cv_printf("%04x: link incident %u\n", devno,
                  buffer->payload[offsetof(FcIncident, incident)]);
}

/* A link may be down for any time. With a working one, a target may only seem to be away. */
static void find_luns(CvFcp *fcp, uint64_t patience)
{
    for (uint64_t since = cv_clock();; cv_sleep(RETRY_NS)) {
        if (!cv_fcp_scan(fcp))
            since = cv_clock();
        else if (fcp->lun_count >= fcp->granted)
            return;
        else if (cv_clock() - since >= patience)
            break;
    }
    cv_printf("%04x: only %u of its %u LUNs are within reach; is their target present, and in a "
              "zone with WWPN %016lx?\n",
              cv_devno(fcp->fsf.queues.device), fcp->lun_count, fcp->granted, fcp->wwpn);
    cv_exit(1);
}

static void open_lun(CvFcp *fcp, CvFcpLun *lun, uint64_t patience)
{
    uint64_t since = cv_clock();
    CvFcpResult result = cv_fcp_measure(fcp, lun);

    if (result != CV_FCP_OK)
        cv_fcp_report(fcp, fcp->own, "open");
    while (result == CV_FCP_IN_USE && cv_clock() - since < patience) {
        cv_sleep(RETRY_NS);
        result = cv_fcp_measure(fcp, lun);
    }
    if (result != CV_FCP_OK)
        cv_exit(1);
}

static bool is_same_lun(const CvFcpLun *a, const CvFcpLun *b)
{
    return a->port->wwpn == b->port->wwpn && a->address == b->address;
}

static void count_paths(LunJob *job, Adapter *others)
{
    for (Adapter *other = others; other; other = other->next) {
        for (unsigned i = 0; i < other->job_count; i++) {
            if (is_same_lun(other->jobs[i].lun, job->lun)) {
                other->jobs[i].paths++;
                job->path++;
            }
        }
    }
    job->paths = job->path + 1;
}

Adapter *adapter_open(CvDevice *device, const Options *options, uint64_t seed)
{
    static Adapter *all;
    Adapter *adapter = cv_allocate(sizeof(*adapter));
    CvFcp *fcp = &adapter->fcp;

    adapter->options = options;
    adapter->random = seed;
    fcp->fsf.notice = print_notice;
    cv_fcp_init(fcp, device);
    find_luns(fcp, options->patience ? options->patience : DEFAULT_SEARCH_NS);
    adapter->jobs = cv_allocate(fcp->lun_count * sizeof(LunJob));
    for (CvFcpLun *lun = fcp->luns; lun; lun = lun->next) {
        LunJob *job = &adapter->jobs[adapter->job_count++];

        open_lun(fcp, lun, options->patience);
        *job = (LunJob){ .lun = lun, .chunks = lun->blocks * lun->block_size / options->size };
        count_paths(job, all);
    }
    if (!adapter->job_count)
        cv_printf("%04x: no LUN to work on\n", cv_devno(device));
    adapter->next = all;
    return all = adapter;
}
