/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Keeps a crowd of soft vCPUs from collapsing. Each has its own translated code, so if hundreds
 * took turns I/O by I/O, each would find the host's caches cold, and the IOP would wait behind them
 * all. So once too many want to run, they queue for a few seats, and each has several turns in a
 * row.
 */
#pragma once

#include <glib.h>
#include <semaphore.h>

/* Zeroed at first. */
typedef struct {
    GList link;
    sem_t called;
    gint64 seated_at; /* 0 if it did not have to queue */
    gint64 used_us;   /* since it last went to the back */
} Ticket;

/* Waits for a seat, which must be given back soon. */
void seat_take(Ticket *ticket);
void seat_give_back(Ticket *ticket);
