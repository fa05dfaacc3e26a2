/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The thread that runs an I/O processor, and the spares that take over from it. */
#include <errno.h>
#include <linux/membarrier.h>
#include <semaphore.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "iosub/css/internal.h"
#include "iosub/thread.h"

typedef struct {
    Iop *iop;
    pthread_t id;
    sem_t go; /* first to take the IOP over, and then to end */
    sem_t *successor;
} IopThread;

static void await_go(IopThread *thread)
{
    while (sem_wait(&thread->go) < 0 && errno == EINTR)
        ;
}

/* One that has been spared stays, since the kernel cancels the I/O of a thread that ends. */
static void *iop_main(void *data)
{
    IopThread *thread = data;

    await_go(thread);
    thread_assume(THREAD_IOP);
    while (!thread->iop->stopping && !thread->successor)
        iop_work_or_wait(thread->iop);
    if (thread->successor) {
        pthread_setname_np(pthread_self(), "iop-checkstop");
        sem_post(thread->successor);
        await_go(thread);
    }
    return NULL;
}

static IopThread *thread_at(const Iop *iop, guint from_last)
{
    return iop->threads->pdata[iop->threads->len - 1 - from_last];
}

static bool add_thread(Iop *iop, GError **error)
{
    IopThread *thread = g_new0(IopThread, 1);
    pthread_attr_t attributes;
    int failure;

    thread->iop = iop;
    sem_init(&thread->go, 0, 0);
    pthread_attr_init(&attributes);
    if (CPU_COUNT(&iop->cores))
        pthread_attr_setaffinity_np(&attributes, sizeof(iop->cores), &iop->cores);
    failure = pthread_create(&thread->id, &attributes, iop_main, thread);
    pthread_attr_destroy(&attributes);
    if (failure) {
        g_free(thread);
        return error_set(error, "cannot start I/O processor %u: %s", iop->index,
                         failure == EINVAL ? "none of the cores in its cpuset is available"
                                           : g_strerror(failure));
    }
    g_ptr_array_add(iop->threads, thread);
    return true;
}

void iop_pin(Iop *iop, const cpu_set_t *cores)
{
    iop->cores = *cores;
}

bool iop_start(Iop *iop, GError **error)
{
    if (syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0) < 0)
        return error_set_errno(error, "I/O processors need membarrier(), from Linux 4.14 on");
    iop->has_thread = add_thread(iop, error);
    if (iop->has_thread)
        sem_post(&thread_at(iop, 0)->go);
    return iop->has_thread;
}

static void name_successor(void *iop)
{
    thread_at(iop, 1)->successor = &thread_at(iop, 0)->go;
}

bool iop_spare(Iop *iop, GError **error)
{
    if (!add_thread(iop, error))
        return false;
    iop_call(iop, name_successor, iop);
    return true;
}

typedef struct {
    const Iop *iop;
    IopObservation seen;
} Inquiry;

static void copy_observation(void *data)
{
    Inquiry *inquiry = data;
    const Iop *iop = inquiry->iop;

    inquiry->seen = (IopObservation){ .checkstopped = iop->checkstopped, .sleeps = iop->sleeps };
    for (guint i = 0; i < iop->threads->len; i++) {
        struct timespec used;
        clockid_t clock;

        if (!pthread_getcpuclockid(thread_at(iop, i)->id, &clock) && !clock_gettime(clock, &used))
            inquiry->seen.cpu_ns += (uint64_t)used.tv_sec * NS_A_SECOND + (uint64_t)used.tv_nsec;
        inquiry->seen.sparings = i;
    }
}

IopObservation iop_observe(Iop *iop)
{
    Inquiry inquiry = { .iop = iop };

    iop_call(iop, copy_observation, &inquiry);
    return inquiry.seen;
}

static void mark_stopping(void *data)
{
    ((Iop *)data)->stopping = true;
}

void iop_stop(Iop *iop)
{
    if (!iop->has_thread)
        return;
    iop_call(iop, mark_stopping, iop);
    for (guint i = 0; i < iop->threads->len; i++) {
        sem_post(&thread_at(iop, i)->go);
        pthread_join(thread_at(iop, i)->id, NULL);
    }
    g_ptr_array_set_size(iop->threads, 0);
    iop->has_thread = false;
}
