/* SPDX-License-Identifier: GPL-2.0-or-later */
/* An IOP's queue of store requests: the poller that starts them and reports their ends. */
#include "iosub/store/internal.h"

void store_queue_end(StoreQueue *queue, StoreRequest *request, int error)
{
    request->error = error;
    request_list_push(&queue->ended, request);
}

void store_queue_offload(StoreQueue *queue, StoreRequest *request, int (*work)(StoreRequest *))
{
    request->work = work;
    workers_submit(queue->workers, request);
}

bool store_queue_poll(StoreQueue *queue)
{
    bool worked = queue->uring && uring_poll(queue->uring);
    RequestList ended;

    workers_poll(queue->workers);

    /* What these requests start in turn waits for the next pass, so none keeps the IOP. */
    ended = queue->ended;
    queue->ended.head = NULL;
    for (StoreRequest *request; (request = request_list_pop(&ended)); worked = true)
        request->done(request);
    return worked;
}

static bool poll_queue(IopPoller *poller)
{
    return store_queue_poll(CONTAINER_OF(poller, StoreQueue, poller));
}

static void add_poller(void *data)
{
    StoreQueue *queue = data;

    iop_add_poller(queue->iop, &queue->poller);
}

static void remove_poller(void *data)
{
    StoreQueue *queue = data;

    iop_remove_poller(queue->iop, &queue->poller);
}

StoreQueue *store_queue_new(Iop *iop)
{
    StoreQueue *queue = g_new(StoreQueue, 1);

    *queue = (StoreQueue){ .poller = { poll_queue, -1 }, .iop = iop };
    queue->workers = workers_new(queue);
    iop_call(iop, add_poller, queue);
    return queue;
}

void store_queue_free(StoreQueue *queue)
{
    iop_call(queue->iop, remove_poller, queue);
    g_clear_pointer(&queue->uring, uring_free);
    workers_free(queue->workers);
    g_free(queue);
}

typedef struct {
    StoreQueue *queue;
    Uring *uring;
} Adoption;

static void adopt_uring(void *data)
{
    const Adoption *adoption = data;

    adoption->queue->uring = adoption->uring;
    adoption->queue->poller.fd = uring_fd(adoption->uring);
}

void store_queue_expect_files(StoreQueue *queue)
{
    Adoption adoption = { queue, NULL };

    if (queue->has_files)
        return;
    queue->has_files = true;
    adoption.uring = uring_new(queue);
    if (adoption.uring)
        iop_call(queue->iop, adopt_uring, &adoption);
}

Iop *store_queue_iop(const StoreQueue *queue)
{
    return queue->iop;
}

const char *store_queue_engine(const StoreQueue *queue)
{
    if (!queue->has_files)
        return NULL;
    return queue->uring ? "io_uring" : "threads";
}
