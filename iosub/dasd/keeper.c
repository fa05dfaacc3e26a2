/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/dasd/keeper.h"

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>

#define ROUND_US  G_USEC_PER_SEC /* all is destaged this often, and the drives are looked at */
#define STINT_US  2000
#define REST_IDLE 1 /* times as long as it has worked: guests that hit the cache need cores too */
#define REST_BUSY 9

struct Keeper {
    RaidGroup *group;
    WriteSlots *slots;
    bool has_thread;
    pthread_t thread;
    atomic_bool guest_seen;

    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t changed;
    bool woken;
    bool closing;
};

Keeper *keeper_new(RaidGroup *group, WriteSlots *slots)
{
    Keeper *keeper = g_new0(Keeper, 1);

    keeper->group = group;
    keeper->slots = slots;
    pthread_mutex_init(&keeper->lock, NULL);
    pthread_cond_init(&keeper->changed, NULL);
    return keeper;
}

/* Returns false when the keeper closes. */
static bool rest(Keeper *keeper, gint64 until)
{
    struct timespec time = { until / G_USEC_PER_SEC, until % G_USEC_PER_SEC * 1000 };
    bool open;

    pthread_mutex_lock(&keeper->lock);
    while (!keeper->woken && !keeper->closing &&
           pthread_cond_clockwait(&keeper->changed, &keeper->lock, CLOCK_MONOTONIC, &time) == 0)
        continue;
    keeper->woken = false;
    open = !keeper->closing;
    pthread_mutex_unlock(&keeper->lock);
    return open;
}

/* Returns when to go on, or 0 if there is nothing to do. */
static gint64 work_a_stint(Keeper *keeper)
{
    gint64 start = g_get_monotonic_time();
    gint64 now;

    do {
        if (!raid_step(keeper->group))
            return 0;
        now = g_get_monotonic_time();
    } while (now - start < STINT_US);
    return now +
           (now - start) * (atomic_exchange(&keeper->guest_seen, false) ? REST_BUSY : REST_IDLE);
}

static void *keeper_main(void *data)
{
    Keeper *keeper = data;
    gint64 next_round = g_get_monotonic_time() + ROUND_US;
    gint64 next_stint = 0;

    pthread_setname_np(pthread_self(), "keeper");
    do {
        destage_due(keeper->slots);
        if (g_get_monotonic_time() >= next_round) {
            raid_patrol(keeper->group);
            destage_all(keeper->slots, NULL);
            next_round = g_get_monotonic_time() + ROUND_US;
        }
        if (g_get_monotonic_time() >= next_stint)
            next_stint = work_a_stint(keeper);
    } while (rest(keeper, next_stint ? MIN(next_stint, next_round) : next_round));
    return NULL;
}

bool keeper_start(Keeper *keeper, GError **error)
{
    errno = pthread_create(&keeper->thread, NULL, keeper_main, keeper);
    keeper->has_thread = errno == 0;
    return keeper->has_thread || error_set_errno(error, "cannot start a RAID group's thread");
}

static void signal_change(Keeper *keeper, bool *flag)
{
    pthread_mutex_lock(&keeper->lock);
    *flag = true;
    pthread_mutex_unlock(&keeper->lock);
    pthread_cond_signal(&keeper->changed);
}

void keeper_wake(Keeper *keeper)
{
    signal_change(keeper, &keeper->woken);
}

void keeper_note_guest(Keeper *keeper)
{
    atomic_store_explicit(&keeper->guest_seen, true, memory_order_relaxed);
}

void keeper_free(Keeper *keeper)
{
    signal_change(keeper, &keeper->closing);
    if (keeper->has_thread)
        pthread_join(keeper->thread, NULL);
    pthread_mutex_destroy(&keeper->lock);
    pthread_cond_destroy(&keeper->changed);
    g_free(keeper);
}
