/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/cpu/seats.h"

#include <errno.h>
#include <pthread.h>
#include <stdbool.h>

#include "iosub/thread.h"

#define CROWD_A_CORE 16
#define VISIT_US     500
#define LONG_TURN_US 200

static struct {
    pthread_mutex_t lock;
    unsigned cores;
    unsigned taken;
    GQueue warm; /* those in the middle of a visit, which go first */
    GQueue cold;
} hall = { .lock = PTHREAD_MUTEX_INITIALIZER };

static bool is_crowded(void)
{
    return hall.warm.length || hall.cold.length || hall.taken >= CROWD_A_CORE * hall.cores;
}

static void join_queue(Ticket *ticket)
{
    bool is_warm = ticket->used_us < VISIT_US;

    if (!is_warm)
        ticket->used_us = 0;
    sem_init(&ticket->called, 0, 0);
    ticket->link.data = ticket;
    g_queue_push_tail_link(is_warm ? &hall.warm : &hall.cold, &ticket->link);
}

void seat_take(Ticket *ticket)
{
    bool queues;

    pthread_mutex_lock(&hall.lock);
    if (!hall.cores)
        hall.cores = thread_usable_cores();
    queues = is_crowded();
    if (queues)
        join_queue(ticket);
    else
        hall.taken++;
    pthread_mutex_unlock(&hall.lock);
    while (queues && sem_wait(&ticket->called) < 0 && errno == EINTR)
        ;
    ticket->seated_at = queues ? g_get_monotonic_time() : 0;
}

/* In a crowd a core is left for the IOP, unless the guests compute more than they do I/O. */
void seat_give_back(Ticket *ticket)
{
    gint64 turn = ticket->seated_at ? g_get_monotonic_time() - ticket->seated_at : 0;
    GList *next;

    ticket->used_us += turn;
    pthread_mutex_lock(&hall.lock);
    hall.taken--;
    while (hall.taken < MAX(hall.cores - (turn < LONG_TURN_US), 1) &&
           (next = g_queue_pop_head_link(hall.warm.length ? &hall.warm : &hall.cold))) {
        hall.taken++;
        sem_post(&((Ticket *)next->data)->called);
    }
    pthread_mutex_unlock(&hall.lock);
}
