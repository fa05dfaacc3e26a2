/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One guest: its memory, its CPU's thread and its subchannels. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "vmm/cpu/engine.h"
#include "vmm/guest/console.h"
#include "vmm/machine/devices.h"

/* What the guests of a machine have in common. */
typedef struct {
    const Plan *plan;
    const Engine *engine;
    Subsystem io;
    Operator console;
    pthread_rwlock_t start_gate; /* held for writing until all guests are ready */
    int ended;                   /* an eventfd: a guest's thread has ended */
} GuestHost;

typedef struct {
    GuestHost *host;
    const DomainConfig *config;
    const PlanGuest *planned;
    Storage memory;
    Devices *devices;
    CssImage *image;
    Vm *vm;
    int timer; /* a timerfd */
    guint timer_watch;

    bool has_thread;
    pthread_t thread;
    atomic_bool stopping;
    atomic_uint_least64_t io_exits;

    /* The CPU's thread owns these until it sets `ended`. */
    Console console;
    GuestState state;
    int exit_code;
    GError *crash;
    atomic_bool ended;
} Guest;

/* `number` is the domain's place in the configuration. Call guest_free() even if this fails. */
bool guest_init(Guest *guest, GuestHost *host, const DomainConfig *config, unsigned number,
                GError **error);
void guest_free(Guest *guest);

bool guest_start(Guest *guest, GError **error);

/* Ends the guest's CPU if it still runs, and waits for its thread. */
void guest_request_stop(Guest *guest);
void guest_join(Guest *guest);

/* Fills in what has been observed so far. */
void guest_observe(Guest *guest, GuestReport *report);

/* Raises one of the guest's interruption lines, from any thread. */
void guest_interrupt(void *context, unsigned line);

/* hypercall.c: answers the hypercall at `address`. Returns false if it ends the guest. */
bool guest_hypercall(void *context, uint32_t address);
