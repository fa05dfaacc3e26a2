/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The operational state as a guest is shown it. */
#pragma once

#include "vmm/guest/guest.h"

/* From any thread: change it between these two. The second tells a guest that watches. */
OperationalState *shown_begin(Guest *guest);
void shown_commit(Guest *guest);

/* From any thread. `where` is in the guest's memory and aligned, or NULL. */
void shown_watch(Guest *guest, OperationalState *where);

enum {
    MALFUNCTION_ALERT = 1 << 0,
    MALFUNCTION_SPARED = 1 << 1,
};

/* Shows it the true state of its parts and counts the `news`, unless its alerts are suppressed. */
void shown_tell_malfunction(Guest *guest, unsigned news);

/* Before it runs. */
void shown_reset(Guest *guest);
