/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * An I/O processor: the one thread that touches its subchannels, paths and control units, which
 * therefore need no locks. It polls while there is work and sleeps when there is none.
 * Other threads reach it by tasks.
 */
#pragma once

#include <sched.h>

#include "iosub/css/clock.h"
#include "iosub/error.h"

#define CONTAINER_OF(pointer, type, member)                                                        \
    ((type *)(void *)((char *)(pointer)-offsetof(type, member)))

typedef struct Iop Iop;

typedef struct IopTask {
    struct IopTask *next;
    void (*run)(struct IopTask *task);
} IopTask;

/* From any thread: has the IOP run `task`, in the order of posting. */
void iop_post(Iop *iop, IopTask *task);

/* Runs `function` on the IOP and waits for it; at once if the IOP has no thread. */
void iop_call(Iop *iop, void (*function)(void *data), void *data);

/* Returns when the tasks posted so far have run, even if the IOP has no thread. */
void iop_flush(Iop *iop);

/* Work that no signal announces, such as a ring of completions. */
typedef struct IopPoller {
    bool (*poll)(struct IopPoller *poller); /* late in every pass; returns whether there was work */
    int fd;                                 /* a sleeping IOP wakes when this is readable; or -1 */
} IopPoller;

/* On the IOP, or while it has no thread. Not from within a poller. */
void iop_add_poller(Iop *iop, IopPoller *poller);
void iop_remove_poller(Iop *iop, IopPoller *poller);

/* For an IOP without a thread: one pass over its work. Returns whether there was any. */
bool iop_run_pass(Iop *iop);

/*
 * On the IOP: the moment that it is dealing with. For an operation whose time has come, that is
 * the moment it asked for, so that a busy host cannot make a drive miss its record.
 */
uint64_t iop_now(Iop *iop);

/* When the IOP next has work of its own, or TIME_NEVER. */
uint64_t iop_next_due(const Iop *iop);

/* An eventfd that wakes the IOP. */
int iop_doorbell(const Iop *iop);

/* Wakes the IOP if it sleeps. */
void iop_kick(Iop *iop);

/* Before it starts: it and its spares run on these host cores only. */
void iop_pin(Iop *iop, const cpu_set_t *cores);

/* Checkstops its thread between two passes. A new one takes over all its work where it stands. */
bool iop_spare(Iop *iop, GError **error);

typedef struct {
    bool checkstopped; /* without a spare */
    unsigned sparings;
    uint64_t cpu_ns;
    uint64_t sleeps;
} IopObservation;

IopObservation iop_observe(Iop *iop);
