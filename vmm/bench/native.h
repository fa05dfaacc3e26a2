/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The guest library, built for the host. A native thread stands in for the first guest's CPU, and
 * all else is a real machine. Any other guests stay idle.
 */
#pragma once

#include "vmm/bench/scratch.h"

/*
 * `program` may call the guest library, and returns an exit code, having printed why if that is
 * not 0. Its stack is in the guest's memory, of which it takes 8 MiB; its static data is not.
 * One system runs at a time.
 */
bool native_run(ScratchSystem *system, int (*program)(void *context), void *context,
                GError **error);

/* One 4 KiB read at a time, which is also what guests are held against. */
extern const Figure native_4k_1;
