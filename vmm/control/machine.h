/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A machine: guests and their I/O subsystem. It plans over all the domains of its configuration,
 * of which any may run. It needs GLib's default main loop, and is for that loop's thread.
 */
#pragma once

#include "vmm/guest/guest.h"

typedef struct Machine Machine;

typedef struct {
    SystemConfig *config; /* these two must outlast the machine */
    const Plan *plan;     /* of the configuration as it is now */
    const Engine *engine;
    Operator console;
    Operator alerts;
    Operator trace;
    FcpFrameSink *frames;    /* or NULL */
    const char *dump_folder; /* NULL: the current one */

    /* Either may be NULL. The second is for guests that are never removed. */
    void (*changed)(void *context, Guest *guest, GuestChange change);
    void (*all_ended)(void *context);
    void *context;
} MachineSetup;

/* Starts the I/O subsystem, and makes a paused guest of each domain that there is already. */
Machine *machine_new(const MachineSetup *setup, GError **error);

/* Ends its guests and frees it in any case. Says if a volume could not be left clean. */
bool machine_close(Machine *machine, GError **error);

GuestHost *machine_host(Machine *machine);

/* Arms the guests, and lets them all go once they are armed. Its time counts from here. */
void machine_start(Machine *machine);

/* Ends the guests that still run. They can still be observed. */
void machine_stop(Machine *machine);

/* The configuration takes over a domain that was admitted, or frees one that does not run. */
void machine_enrol(Machine *machine, DomainConfig *domain);
void machine_withdraw(Machine *machine, DomainConfig *domain);

/* Makes a paused guest of one of the domains, unless that would change what others have in use. */
Guest *machine_add_guest(Machine *machine, const DomainConfig *domain, ConsoleTap tap,
                         GError **error);

/* Ends and frees it, and lets go of the files that no other guest has. */
void machine_remove_guest(Machine *machine, Guest *guest);

/*
 * Attaches or detaches the one device by which `wanted`, an admitted domain, differs from the
 * guest's own. A device that comes is taken from `wanted`.
 */
bool machine_refit(Machine *machine, Guest *guest, DomainConfig *wanted, GError **error);

/* What has been observed so far. It lasts until the configuration or the guests next change. */
Report *machine_report(Machine *machine);
