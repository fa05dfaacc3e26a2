/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/cpu/seats.h"

#include <errno.h>
#include <pthread.h>
#include <stdbool.h>

#define CROWD_A_CORE 16
#define VISIT_US     500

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
        hall.cores = g_get_num_processors();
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

/* In a crowd, seats are withdrawn until a core is left for the IOP. */
void seat_give_back(Ticket *ticket)
{
    GList *next = NULL;

    if (ticket->seated_at)
        ticket->used_us += g_get_monotonic_time() - ticket->seated_at;
    pthread_mutex_lock(&hall.lock);
    if (hall.taken == 1 || hall.taken < hall.cores)
        next = g_queue_pop_head_link(hall.warm.length ? &hall.warm : &hall.cold);
    hall.taken -= !next;
    pthread_mutex_unlock(&hall.lock);
    if (next)
        sem_post(&((Ticket *)next->data)->called);
}
