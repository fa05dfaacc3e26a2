/* SPDX-License-Identifier: GPL-2.0-or-later */
/* How large a guest's disk is, whether or not it is open. */
#pragma once

#include "vmm/config/config.h"

/* In bytes. */
typedef struct {
    uint64_t capacity;   /* of a 3390: in 4 KiB records, twelve a track */
    uint64_t physical;   /* the length of its file; in memory, the capacity */
    uint64_t allocation; /* what its file takes up; likewise */
} DiskSizes;

bool disk_measure(const DiskConfig *disk, DiskSizes *sizes, GError **error);
