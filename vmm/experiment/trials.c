/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/experiment/trials.h"

#include <pthread.h>
#include <stdatomic.h>

#include "iosub/thread.h"

#define WORKER_LIMIT  8 /* for the sake of memory */
#define STEPS_A_POINT 1000
#define PROGRESS_US   20000

typedef struct {
    const Sweep *sweep;
    uint32_t seed;
    Trial *trials;
    atomic_uint next_point;
    atomic_uint steps_done;
    atomic_uint points_done;
    atomic_bool stopping;
} Work;

typedef struct {
    Work *work;
    pthread_t thread;
    unsigned steps; /* of its present point */
    GError *error;
} Worker;

static bool on_progress(uint32_t done, uint32_t total, void *context)
{
    Worker *worker = context;
    unsigned steps = (unsigned)((uint64_t)done * STEPS_A_POINT / total);

    worker->work->steps_done += steps - worker->steps;
    worker->steps = steps;
    return !worker->work->stopping;
}

static void *worker_main(void *data)
{
    Worker *worker = data;
    Work *work = worker->work;

    for (unsigned point; !work->stopping && (point = work->next_point++) < work->sweep->points;) {
        Scenario scenario = sweep_scenario(work->sweep, point);

        worker->steps = 0;
        if (!trial_run(&scenario, work->seed, &work->trials[point], on_progress, worker,
                       &worker->error) &&
            atomic_exchange(&work->stopping, true))
            g_clear_error(&worker->error); /* another has the cause */
        on_progress(1, 1, worker);
        work->points_done++;
    }
    return NULL;
}

static void watch(Work *work, Progress progress, void *context, GError **error)
{
    while (work->points_done < work->sweep->points && !work->stopping) {
        g_usleep(PROGRESS_US);
        if (progress && !progress(work->steps_done, work->sweep->points * STEPS_A_POINT, context) &&
            !atomic_exchange(&work->stopping, true))
            error_set(error, "interrupted");
    }
}

Trial *trials_run(const Sweep *sweep, uint32_t seed, Progress progress, void *context,
                  GError **error)
{
    Work work = { .sweep = sweep, .seed = seed, .trials = g_new0(Trial, sweep->points) };
    unsigned wanted = MIN(thread_usable_cores(), WORKER_LIMIT);
    Worker workers[WORKER_LIMIT];
    unsigned count = 0;

    for (; count < wanted; count++) {
        workers[count] = (Worker){ .work = &work };
        if (pthread_create(&workers[count].thread, NULL, worker_main, &workers[count]))
            break;
    }
    if (count)
        watch(&work, progress, context, error);
    else
        work.stopping = !error_set(error, "cannot start a thread");
    while (count--) {
        pthread_join(workers[count].thread, NULL);
        if (workers[count].error)
            g_propagate_error(error, workers[count].error);
    }
    if (work.stopping)
        g_clear_pointer(&work.trials, g_free);
    return work.trials;
}
