/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A machine: guests and their I/O subsystem. It needs GLib's default main loop to run. */
#pragma once

#include "vmm/guest/guest.h"

typedef struct Machine Machine;

typedef struct {
    const SystemConfig *config; /* these two must outlast the machine */
    const Plan *plan;           /* feasible */
    const Engine *engine;
    Operator console;
    Operator alerts;
    Operator trace;
    void (*all_ended)(void *context); /* called from the main loop */
    void *context;
} MachineSetup;

/* Gets everything ready that can fail, and starts no guest. */
Machine *machine_new(const MachineSetup *setup, GError **error);

/* Arms the guests, and lets them all go once they are armed. */
void machine_start(Machine *machine);

/* Stops the guests that still run, and waits for them. */
void machine_stop(Machine *machine);

/* Stops and frees it in any case, and says if its volumes could not be left clean. */
bool machine_close(Machine *machine, GError **error);

GuestHost *machine_host(Machine *machine);

void machine_set_path_working(Machine *machine, uint8_t chpid, bool working);

/* What has been observed so far. */
Report *machine_report(Machine *machine);
