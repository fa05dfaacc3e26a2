/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * An adapter's control requests and unsolicited status. The adapter answers a control request at
 * once even while the link is down, so these functions wait for it.
 */
#pragma once

#include "guests/lib/qdio.h"

/* Besides an FsfStatus: the link or the queues are down. */
#define CV_FSF_UNREACHABLE ((FsfStatus)0xff)

typedef struct CvFsf {
    CvQueues queues;
    void (*notice)(struct CvFsf *fsf, const FsfStatusBuffer *buffer); /* may be NULL */
    bool has_news;       /* unsolicited status has come; clear it when you act on that */
    CvRequests answered; /* those sent straight to `queues` */

    CvRequest control;
    bool control_is_out;
    Qtcb *qtcb;     /* of the latest control request */
    uint8_t *reply; /* of the latest query, with its header */
    CvRequest status_reads[FSF_STATUS_READS];
} CvFsf;

/* A zeroed block of at least a QTCB's size that crosses no page. */
void *cv_fsf_allocate(size_t size);

/* Starts the queues, and posts the status reads. */
bool cv_fsf_start(CvFsf *fsf);

/* Takes all responses. */
void cv_fsf_reap(CvFsf *fsf);

void cv_fsf_set_command(Qtcb *qtcb, FsfCommand command);
FsfStatus cv_fsf_status(const Qtcb *qtcb);

/* The results are in fsf->qtcb. */
FsfStatus cv_fsf_exchange_config(CvFsf *fsf);
FsfStatus cv_fsf_open_port(CvFsf *fsf, uint32_t d_id);
FsfStatus cv_fsf_close_port(CvFsf *fsf, Be32 port);
FsfStatus cv_fsf_open_lun(CvFsf *fsf, Be32 port, uint64_t lun);

/* Opens the name server, asks, and closes it. Returns what follows an accept's header, or NULL. */
const void *cv_fsf_query(CvFsf *fsf, uint16_t command, const void *argument, size_t length);
