/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The request and response queues of a virtual FCP adapter. */
#pragma once

#include "guests/lib/device.h"
#include "iosub/abi/fsf.h"
#include "iosub/abi/qdio.h"

/* The most that one request can move, from a page boundary on. */
#define CV_MAX_TRANSFER (QDIO_MAX_DATA_PAGES * QDIO_PAGE)

typedef struct CvRequest {
    struct CvRequest *next;
    Qtcb *qtcb;   /* within one page; NULL for a status read */
    uint8_t type; /* SBAL_TYPE_ */
    void *data;
    uint32_t length;
    void *reply; /* a page, for a request that has both */
} CvRequest;

/* First in, first out. All zero is empty. */
typedef struct {
    CvRequest *first;
    CvRequest *last;
} CvRequests;

static inline void cv_requests_add(CvRequests *list, CvRequest *request)
{
    request->next = NULL;
    *(list->first ? &list->last->next : &list->first) = request;
    list->last = request;
}

static inline CvRequest *cv_requests_take(CvRequests *list)
{
    CvRequest *request = list->first;

    if (request)
        list->first = request->next;
    return request;
}

typedef struct {
    CvDevice *device;
    QdioBlocks *blocks;
    Ccw1 activate;
    bool active;
    bool needs_signal;
    uint32_t reports_seen; /* before the latest attempt to start */
    uint32_t sequence;
    unsigned output, input; /* the next buffers */
    unsigned entry;         /* the next of the input buffer */
    unsigned inputs_in_a_row;
    CvRequests unsent;
} CvQueues;

/* After cv_device_open(). */
bool cv_is_fcp(const CvDevice *device);

/* Establishes and activates the queues, empty. False if the path is down. */
bool cv_queues_start(CvQueues *queues);

/* Notices that the queues have ended. Returns whether it is worth starting them. */
bool cv_queues_need_start(CvQueues *queues);

/* Sent requests reach the adapter at a flush, in order and as far as there is room. */
static inline void cv_queues_send(CvQueues *queues, CvRequest *request)
{
    cv_requests_add(&queues->unsent, request);
}

void cv_queues_flush(CvQueues *queues);

/* The next request that has been answered, or NULL. Flush after NULL. */
CvRequest *cv_queues_take(CvQueues *queues);

/* Halts, unless there is a response to take or the queues need a start. It may return early. */
void cv_queues_wait(CvQueues *queues);
