/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The peer for channel programs. It rereads one cached track into one buffer. */
#pragma once

#include "vmm/bench/benchmark.h"

/* Programs of 4 KiB on the CPU's thread and on the device's, and whole tracks on the CPU's. */
extern const Figure hercules_inline, hercules_device_thread, hercules_track;
