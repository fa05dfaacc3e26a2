/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/experiment/trial.h"

#include <math.h>

#include "vmm/experiment/model.h"

#define RECORDS_A_TRACK 12
#define SCATTER         7919 /* a prime that divides no drive's number of tracks */

/* A guest whose subchannels are hardly ever idle cannot keep up. */
#define SATURATED_BUSY_SHARE 0.97

/* Nor can guests that end with this share of all their requests not yet started. */
#define SATURATED_QUEUED_SHARE 0.1

/* So many waiting requests make saturation certain. The trial then ends with a few samples. */
#define BACKLOG_LIMIT  100000
#define FEWEST_SAMPLES (10 * STATISTICS_BATCHES)

typedef struct {
    uint64_t arrived;
    uint32_t track;
    uint8_t record;
    Access access;
} Request;

/* Sums up to a moment. A trial is the difference of two. */
typedef struct {
    uint64_t time;
    uint64_t connected;
    uint64_t missed;
    uint64_t heavy_ios;
    CacheObservation cache;
} Totals;

typedef struct {
    unsigned busy;    /* subchannels */
    double busy_time; /* their sum over time, since the warm-up */
    uint64_t changed;
} GuestLoad;

typedef struct {
    const Scenario *scenario;
    Model *model;
    GQueue *queues; /* Request, by device; the first is under way */
    GuestLoad *loads;
    GRand *arrivals;
    GRand *heavy; /* apart, so that every policy meets the same arrivals */
    uint64_t next_arrival;

    unsigned arrived; /* these two of the measured guests */
    unsigned ended;
    bool overflowed;
    uint64_t heavy_ios;
    Totals at_warmup;
    GArray *responses;
} Load;

static uint64_t now(const Load *load)
{
    return load->model->clock.time;
}

static void count_busy(const Load *load, unsigned guest, int change)
{
    GuestLoad *account = &load->loads[guest];

    account->busy_time += (double)account->busy * (double)(now(load) - account->changed);
    account->changed = now(load);
    account->busy += (unsigned)change;
}

static GQueue *queue_of(const Load *load, const ModelDevice *device)
{
    return &load->queues[device - load->model->devices];
}

static void start_first(const Load *load, const ModelDevice *device)
{
    const Request *request = g_queue_peek_head(queue_of(load, device));

    model_start(device, request->track, request->record, request->access);
    count_busy(load, device->guest, 1);
}

/*
 * A share `locality` of the requests goes to a share 1 - `locality` of the tracks, and so again
 * among those. The popular tracks are scattered over the drive.
 */
static uint32_t pick_track(const Scenario *scenario, GRand *random)
{
    uint32_t tracks = (scenario_timing(scenario)->cylinders - 1) * ECKD_HEADS;
    double locality = scenario->values[P_LOCALITY];
    double rank;

    if (locality <= parameters[P_LOCALITY].min)
        return ECKD_HEADS + (uint32_t)g_rand_int_range(random, 0, (gint32)tracks);
    rank = tracks * pow(g_rand_double(random), log(1 - locality) / log(locality));
    return ECKD_HEADS + (uint32_t)rank * SCATTER % tracks;
}

static Access pick_access(const Scenario *scenario, GRand *random)
{
    if (scenario->values[P_WRITES] <= 0 || g_rand_double(random) >= scenario->values[P_WRITES])
        return ACCESS_READ;
    return scenario_get(scenario, P_FAST_WRITE) ? ACCESS_FAST_WRITE : ACCESS_WRITE_THROUGH;
}

static void add_request(const Load *load, const ModelDevice *device, GRand *random)
{
    GQueue *queue = queue_of(load, device);
    Request request = { .arrived = now(load), .track = pick_track(load->scenario, random) };

    request.record = (uint8_t)g_rand_int_range(random, 1, RECORDS_A_TRACK + 1);
    request.access = pick_access(load->scenario, random);
    g_queue_push_tail(queue, g_memdup2(&request, sizeof(request)));
    if (queue->length == 1)
        start_first(load, device);
}

static void schedule_arrival(Load *load)
{
    double gap = -log(1 - g_rand_double(load->arrivals)) / scenario_rate(load->scenario);

    load->next_arrival = now(load) + (uint64_t)(gap * NS_A_SECOND);
}

/* The first guest gets `imbalance` times the requests of each other one. */
static void arrive(Load *load)
{
    double imbalance = load->scenario->values[P_IMBALANCE];
    double others = load->scenario->values[P_GUESTS] - 1;
    double lot = g_rand_double(load->arrivals) * (imbalance + others) - imbalance;
    const ModelGuest *guest = &load->model->guests[lot < 0 ? 0 : 1 + (unsigned)lot];

    add_request(load,
                &guest->devices[g_rand_int_range(load->arrivals, 0, (gint32)guest->device_count)],
                load->arrivals);
    load->overflowed |= ++load->arrived - load->ended == BACKLOG_LIMIT;
    if (load->overflowed)
        load->next_arrival = TIME_NEVER;
    else
        schedule_arrival(load);
}

static bool is_measured(const Load *load, unsigned guest)
{
    return guest < scenario_get(load->scenario, P_GUESTS);
}

static Totals take_totals(const Load *load)
{
    Totals totals = { .time = now(load),
                      .heavy_ios = load->heavy_ios,
                      .cache = dasd_observe_cache(load->model->unit) };

    for (unsigned i = 0; i < load->model->device_count; i++) {
        const ModelDevice *device = &load->model->devices[i];
        SubchannelCounters counters = subchannel_counters(device->sch);

        totals.connected += counters.connected_ns;
        totals.missed += is_measured(load, device->guest) ? counters.missed_revolutions : 0;
    }
    return totals;
}

static void end_warmup(Load *load)
{
    load->at_warmup = take_totals(load);
    g_array_set_size(load->responses, 0);
    for (unsigned guest = 0; guest < load->model->guest_count; guest++) {
        count_busy(load, guest, 0);
        load->loads[guest].busy_time = 0;
    }
}

/* The heavy guest keeps every one of its devices busy. */
static void finish_request(Load *load, const ModelDevice *device)
{
    g_autofree Request *request = g_queue_pop_head(queue_of(load, device));
    double response = (double)(now(load) - request->arrived) / NS_A_MILLISECOND;

    count_busy(load, device->guest, -1);
    if (!is_measured(load, device->guest)) {
        load->heavy_ios++;
        add_request(load, device, load->heavy);
        return;
    }
    g_array_append_val(load->responses, response);
    if (++load->ended == scenario_get(load->scenario, P_WARMUP) && !load->overflowed)
        end_warmup(load);
    if (queue_of(load, device)->length)
        start_first(load, device);
}

/* Does all that can be done at this moment, and moves the clock on to the next. */
static void step(Load *load)
{
    Model *model = load->model;

    while (iop_run_pass(model->iop))
        for (unsigned guest = 0; guest < model->guest_count; guest++)
            for (const ModelDevice *device; (device = model_take_ended(&model->guests[guest]));)
                finish_request(load, device);

    model->clock.time = MIN(load->next_arrival, iop_next_due(model->iop));
    if (model->clock.time == load->next_arrival)
        arrive(load);
}

static Trial conclude(const Load *load)
{
    const double *responses = (const double *)(void *)load->responses->data;
    const Totals *from = &load->at_warmup;
    Totals to = take_totals(load);
    double span = (double)(to.time - from->time);
    guint ios = load->responses->len;
    unsigned queued = load->arrived - load->ended;
    uint64_t hits = scenario_get(load->scenario, P_CACHE) ? to.cache.hits - from->cache.hits : 0;
    Trial trial = {
        .response_ms = estimate_mean(responses, ios),
        .ios = load->ended + load->heavy_ios,
        .p99_ms = estimate_quantile(responses, ios, 0.99),
        .missed_revolutions = (double)(to.missed - from->missed) / ios,
        .hit_ratio = (double)hits / (double)MAX(hits + to.cache.misses - from->cache.misses, 1),
        .ios_a_second = ios / span * NS_A_SECOND,
        .heavy_ios_a_second = (double)(to.heavy_ios - from->heavy_ios) / span * NS_A_SECOND,
        .utilisation =
            (double)(to.connected - from->connected) / span / load->scenario->values[P_PATHS],
    };

    for (unsigned guest = 0; is_measured(load, guest); guest++) {
        count_busy(load, guest, 0);
        trial.saturated |= load->loads[guest].busy_time >
                           SATURATED_BUSY_SHARE * span * load->model->guests[guest].device_count;
        queued -= load->loads[guest].busy;
    }
    trial.saturated |= load->overflowed || queued > SATURATED_QUEUED_SHARE * load->arrived;
    return trial;
}

static bool drive(Load *load, Progress progress, void *context)
{
    unsigned total = scenario_get(load->scenario, P_WARMUP) + scenario_get(load->scenario, P_IOS);

    for (unsigned i = scenario_get(load->scenario, P_DEVICES); i < load->model->device_count; i++)
        add_request(load, &load->model->devices[i], load->heavy);
    end_warmup(load); /* for a scenario that has none */
    schedule_arrival(load);
    for (unsigned steps = 0;
         load->overflowed ? load->responses->len < FEWEST_SAMPLES : load->ended < total; steps++) {
        step(load);
        if (steps % 4096 == 0 && progress && !progress(MIN(load->ended, total), total, context))
            return false;
    }
    return true;
}

bool trial_run(const Scenario *scenario, uint32_t seed, Trial *trial, Progress progress,
               void *context, GError **error)
{
    g_autoptr(Model) model = model_new(scenario, seed, error);
    g_autoptr(GRand) arrivals = g_rand_new_with_seed_array((guint32[]){ seed, 1 }, 2);
    g_autoptr(GRand) heavy = g_rand_new_with_seed_array((guint32[]){ seed, 2 }, 2);
    g_autoptr(GArray) responses = g_array_new(FALSE, FALSE, sizeof(double));
    Load load = { .scenario = scenario,
                  .model = model,
                  .arrivals = arrivals,
                  .heavy = heavy,
                  .responses = responses };
    bool done;

    if (!model)
        return false;
    load.queues = g_new0(GQueue, model->device_count);
    load.loads = g_new0(GuestLoad, model->guest_count);
    done = drive(&load, progress, context) || error_set(error, "interrupted");
    if (done)
        *trial = conclude(&load);

    for (unsigned i = 0; i < model->device_count; i++)
        g_queue_clear_full(&load.queues[i], g_free);
    g_free(load.queues);
    g_free(load.loads);
    return done;
}
