/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The models of the 3390, and what fits on a track. */
#pragma once

#include "iosub/abi/eckd.h"

#define GEOMETRY_MAX_CYLINDERS 65520
#define GEOMETRY_SECTORS       224
#define GEOMETRY_LARGEST_R0    57326

/* A track's room in 34-byte cells: 1729, and those of a standard record 0. */
#define GEOMETRY_TRACK_CELLS (1729 + 20)

typedef struct {
    const char *name;
    uint32_t cylinders;
    uint8_t model;
    uint8_t type_code;
} DiskModel;

/* By rising size. */
extern const DiskModel disk_models[];
extern const size_t disk_model_count;

/* NULL if there is none of that name. */
const DiskModel *geometry_model_named(const char *name);

/* The smallest model with that many cylinders. */
const DiskModel *geometry_model_for(uint32_t cylinders);

uint32_t geometry_record_cells(uint32_t key_length, uint32_t data_length);
