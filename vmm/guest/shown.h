/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The operational state as a guest is shown it. These are for any thread. */
#pragma once

#include "vmm/guest/guest.h"

/* Change the state between these two. The second passes it on to a guest that watches. */
OperationalState *shown_begin(Guest *guest);
void shown_commit(Guest *guest);

/* `where` is in the guest's memory and aligned, or NULL. */
void shown_watch(Guest *guest, OperationalState *where);
