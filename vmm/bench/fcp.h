/* SPDX-License-Identifier: GPL-2.0-or-later */
#pragma once

#include "vmm/bench/scratch.h"

#define FCP_SMALL_READ_DEPTH 32

/* Random 4 KiB reads a second from the guest's one LUN, which is on a server and is stamped. */
bool fcp_measure_small_reads(ScratchSystem *system, double *rate, GError **error);
