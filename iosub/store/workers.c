/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Threads that make blocking calls for an IOP. They are started as the load asks for them. */
#include <pthread.h>
#include <stdatomic.h>

#include "iosub/store/internal.h"

#define MAX_WORKERS 16

struct Workers {
    StoreQueue *queue;
    pthread_t threads[MAX_WORKERS];
    unsigned count;
    unsigned in_flight;
    _Atomic(StoreRequest *) finished; /* newest first */

    pthread_mutex_t lock; /* of what follows; never held over a request */
    pthread_cond_t wanted;
    RequestList waiting;
    bool stopping;
};

static StoreRequest *await_request(Workers *workers)
{
    StoreRequest *request;

    pthread_mutex_lock(&workers->lock);
    while (!(request = request_list_pop(&workers->waiting)) && !workers->stopping)
        pthread_cond_wait(&workers->wanted, &workers->lock);
    pthread_mutex_unlock(&workers->lock);
    return request;
}

static void *worker_main(void *data)
{
    Workers *workers = data;

    pthread_setname_np(pthread_self(), "store");
    for (StoreRequest *request; (request = await_request(workers));) {
        request->error = request->work(request);
        request->next = atomic_load(&workers->finished);
        while (!atomic_compare_exchange_weak(&workers->finished, &request->next, request))
            ;
        iop_kick(workers->queue->iop);
    }
    return NULL;
}

void workers_submit(Workers *workers, StoreRequest *request)
{
    if (workers->in_flight >= workers->count && workers->count < MAX_WORKERS) {
        int error = pthread_create(&workers->threads[workers->count], NULL, worker_main, workers);

        workers->count += error == 0;
        if (!workers->count) {
            store_queue_end(workers->queue, request, error);
            return;
        }
    }
    workers->in_flight++;
    pthread_mutex_lock(&workers->lock);
    request_list_push(&workers->waiting, request);
    pthread_mutex_unlock(&workers->lock);
    pthread_cond_signal(&workers->wanted);
}

void workers_poll(Workers *workers)
{
    StoreRequest *next;

    if (!workers->in_flight || !atomic_load(&workers->finished))
        return;
    for (StoreRequest *request = atomic_exchange(&workers->finished, NULL); request;
         request = next) {
        next = request->next;
        workers->in_flight--;
        store_queue_end(workers->queue, request, request->error);
    }
}

Workers *workers_new(StoreQueue *queue)
{
    Workers *workers = g_new0(Workers, 1);

    workers->queue = queue;
    pthread_mutex_init(&workers->lock, NULL);
    pthread_cond_init(&workers->wanted, NULL);
    return workers;
}

void workers_free(Workers *workers)
{
    pthread_mutex_lock(&workers->lock);
    workers->stopping = true;
    pthread_mutex_unlock(&workers->lock);
    pthread_cond_broadcast(&workers->wanted);
    for (unsigned i = 0; i < workers->count; i++)
        pthread_join(workers->threads[i], NULL);
    pthread_cond_destroy(&workers->wanted);
    pthread_mutex_destroy(&workers->lock);
    g_free(workers);
}
