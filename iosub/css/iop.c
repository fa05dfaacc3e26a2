/* SPDX-License-Identifier: GPL-2.0-or-later */
/* An I/O processor: its passes over the work, its sleep and its tasks. */
#include <errno.h>
#include <linux/membarrier.h>
#include <poll.h>
#include <sched.h>
#include <semaphore.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "iosub/css/internal.h"

/* An idle IOP spins, then offers its core to other threads, then sleeps. */
#define SPIN_PASSES 256

#define DEFERRED_NS 100000 /* the longest sleep while a guest rests */

Iop *iop_new(unsigned index, const CssSetup *setup, GError **error)
{
    int doorbell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    Iop *iop;

    if (doorbell < 0) {
        error_set_errno(error, "cannot make a doorbell");
        return NULL;
    }
    iop = g_aligned_alloc0(1, sizeof(*iop), _Alignof(Iop));
    iop->index = index;
    iop->doorbell = doorbell;
    iop->sources = g_ptr_array_new();
    iop->lively = g_ptr_array_new();
    iop->pollers = g_ptr_array_new();
    iop->threads = g_ptr_array_new_with_free_func(g_free);
    iop->timers = g_ptr_array_new();
    iop->setup = *setup;
    iop->random = g_rand_new_with_seed(setup->seed);
    iop->now = TIME_NEVER;
    return iop;
}

void iop_free(Iop *iop)
{
    close(iop->doorbell);
    g_ptr_array_unref(iop->sources);
    g_ptr_array_unref(iop->lively);
    g_ptr_array_unref(iop->pollers);
    g_ptr_array_unref(iop->threads);
    g_ptr_array_unref(iop->timers);
    g_rand_free(iop->random);
    g_aligned_free(iop);
}

int iop_doorbell(const Iop *iop)
{
    return iop->doorbell;
}

void iop_kick(Iop *iop)
{
    if (atomic_load(&iop->asleep))
        eventfd_write(iop->doorbell, 1);
}

void iop_post(Iop *iop, IopTask *task)
{
    task->next = atomic_load_explicit(&iop->tasks, memory_order_relaxed);
    while (!atomic_compare_exchange_weak(&iop->tasks, &task->next, task))
        ;
    iop_kick(iop);
}

typedef struct {
    IopTask task;
    void (*function)(void *data);
    void *data;
    sem_t done;
} Call;

static void run_call(IopTask *task)
{
    Call *call = CONTAINER_OF(task, Call, task);

    call->function(call->data);
    sem_post(&call->done);
}

void iop_call(Iop *iop, void (*function)(void *data), void *data)
{
    Call call = { .task.run = run_call, .function = function, .data = data };

    if (!iop->has_thread) {
        function(data);
        return;
    }
    sem_init(&call.done, 0, 0);
    iop_post(iop, &call.task);
    while (sem_wait(&call.done) < 0 && errno == EINTR)
        ;
    sem_destroy(&call.done);
}

static bool run_tasks(Iop *iop)
{
    IopTask *oldest = NULL;
    IopTask *next;

    if (!atomic_load_explicit(&iop->tasks, memory_order_relaxed))
        return false;
    for (IopTask *task = atomic_exchange(&iop->tasks, NULL); task; task = next) {
        next = task->next;
        task->next = oldest;
        oldest = task;
    }
    for (IopTask *task = oldest; task; task = next) {
        next = task->next;
        task->run(task);
    }
    return true;
}

static bool is_rested(const Subchannel *sch)
{
    return !lane_rests(sch->lane);
}

/*
 * A turn for each ready operation; or, where a policy ranks them, for the best before we poll
 * again.
 */
static bool run_turns(Iop *iop)
{
    guint turns = iop->setup.sharing->rank ? MIN(iop->ready.length, 1) : iop->ready.length;
    guint taken = 0;

    for (Subchannel *sch; taken < turns && (sch = policy_pick(&iop->ready, is_rested)); taken++)
        operation_run(sch);
    return taken > 0;
}

uint64_t iop_now(Iop *iop)
{
    if (iop->now == TIME_NEVER)
        iop->now = iop->setup.clock->now(iop->setup.clock);
    return iop->now;
}

/*
 * Catches up with the clock, one moment at a time. With no timer set, the clock is not even read.
 */
static bool run_timers(Iop *iop)
{
    bool worked = false;
    uint64_t now;

    iop->now = TIME_NEVER;
    if (!iop->timers->len)
        return false;
    for (now = iop_now(iop); iop_next_due(iop) <= now; worked = true) {
        iop->now = iop_next_due(iop);
        operation_run(iop->timers->pdata[0]);
        run_turns(iop);
    }
    iop->now = now;
    return worked;
}

void iop_send_interruptions(Iop *iop)
{
    if (!iop->raised)
        return;
    /* A guest enables, fences and looks for status. We show status, fence and look at `enabled`. */
    __builtin_ia32_mfence();
    for (; iop->raised; iop->raised = iop->raised->next_raised)
        lane_interrupt(iop->raised);
}

static void flush(void *iop)
{
    if (!((Iop *)iop)->has_thread)
        run_tasks(iop);
}

void iop_flush(Iop *iop)
{
    iop_call(iop, flush, iop);
}

void iop_add_poller(Iop *iop, IopPoller *poller)
{
    g_ptr_array_add(iop->pollers, poller);
}

void iop_remove_poller(Iop *iop, IopPoller *poller)
{
    g_ptr_array_remove(iop->pollers, poller);
}

static inline bool run_pass(Iop *iop, bool (*poll_sources)(Iop *iop))
{
    bool worked;

    iop->deferred = false;
    worked = run_timers(iop);
    worked |= run_tasks(iop);
    worked |= poll_sources(iop);
    worked |= run_turns(iop);
    for (guint i = 0; i < iop->pollers->len; i++) {
        IopPoller *poller = iop->pollers->pdata[i];

        worked |= poller->poll(poller);
    }
    iop_send_interruptions(iop);
    return worked;
}

bool iop_run_pass(Iop *iop)
{
    return run_pass(iop, sources_poll_all);
}

static void say_asleep(Iop *iop, bool asleep)
{
    atomic_store(&iop->asleep, asleep);
    for (guint i = 0; i < iop->sources->len; i++) {
        const SignalSource *source = iop->sources->pdata[i];

        __atomic_store_n(&source->shared->asleep, asleep, __ATOMIC_RELAXED);
    }
}

static void await_doorbell_or_timer(Iop *iop)
{
    guint count = iop->pollers->len;
    g_autofree struct pollfd *fds = g_new(struct pollfd, count + 1);
    uint64_t due = iop->timers->len ? iop_next_due(iop) - iop_now(iop) : TIME_NEVER;
    uint64_t wait = iop->deferred ? MIN(due, DEFERRED_NS) : due;
    struct timespec timeout = { (time_t)(wait / NS_A_SECOND), (long)(wait % NS_A_SECOND) };
    eventfd_t rings;

    for (guint i = 0; i < count; i++)
        fds[i] = (struct pollfd){ ((const IopPoller *)iop->pollers->pdata[i])->fd, POLLIN, 0 };
    fds[count] = (struct pollfd){ iop->doorbell, POLLIN, 0 };
    ppoll(fds, count + 1, wait == TIME_NEVER ? NULL : &timeout, NULL);
    eventfd_read(iop->doorbell, &rings);
}

/*
 * A guest signals and then reads `asleep`, with no fence between: one would slow every start, and
 * the soft engine would drop it. membarrier() runs that fence on its behalf, so either the guest
 * sees that we sleep, or our last pass sees its signal.
 */
static void sleep_until_needed(Iop *iop)
{
    gint64 begin;

    say_asleep(iop, true);
    iop->sleeps++;
    begin = g_get_monotonic_time();
    syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0);
    patience_note_barrier(&iop->patience, g_get_monotonic_time() - begin);
    if (!iop_run_pass(iop))
        await_doorbell_or_timer(iop);
    say_asleep(iop, false);
}

static bool poll_spinning(Iop *iop)
{
    for (unsigned i = 0; i < SPIN_PASSES; i += 1 + iop->lively->len / 8) {
        if (run_pass(iop, sources_poll_lively))
            return true;
        __builtin_ia32_pause();
    }
    return false;
}

static bool poll_yielding(Iop *iop)
{
    gint64 begin = g_get_monotonic_time();

    for (gint64 now = begin; now - begin < patience_window(&iop->patience, now);) {
        gint64 before = now;

        sched_yield();
        now = g_get_monotonic_time();
        patience_note_yield(&iop->patience, before, now);
        if (iop_run_pass(iop))
            return true;
    }
    return false;
}

void iop_work_or_wait(Iop *iop)
{
    if (!poll_spinning(iop) && !poll_yielding(iop))
        sleep_until_needed(iop);
}
