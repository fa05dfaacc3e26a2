/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the guests of a machine do together. A guest with RUN_LEFT_OUT neither starts nor stops. */
#pragma once

#include "vmm/guest/guest.h"

/* NOLINTBEGIN(bugprone-macro-parentheses) */
#define host_for_each_guest(guest, host)                                                           \
    for (Guest *guest = (host)->first_guest; guest; guest = guest->next)
/* NOLINTEND(bugprone-macro-parentheses) */

/* Arms the guests, and resumes those that are not held once the last of them is armed. */
void guests_start(GuestHost *host);

/* One that they wait for, or NULL. */
Guest *guests_find_unarmed(GuestHost *host);

/* Resumes those that guests_start() holds back, unless one of them is still not armed. */
void guests_release(GuestHost *host);

/* Pauses them, and lets their I/O finish. Returns a guest whose I/O did not in time, or NULL. */
Guest *guests_stop(GuestHost *host);

/* For when no operator is left: ends the guests that are paused, or have no vCPU that operates. */
void guests_end_stranded(GuestHost *host);

/* As guest_destroy(), for all at once. */
void guests_destroy(GuestHost *host);

/* Stops all its vCPUs and its I/O for good. Its options may escalate that. */
void guest_checkstop(Guest *guest, const char *cause);

/* The same for every guest that does not disregard it. */
void guests_checkstop(GuestHost *host, const char *cause);
