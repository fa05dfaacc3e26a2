/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * How long a drive takes: seek, rotation and transfer. The figures are the published ones of each
 * drive. Both lay their tracks out as a 3390 does, so a transfer lasts as long as its record takes
 * to pass the head.
 */
#pragma once

#include <stdint.h>

typedef struct {
    const char *name;
    uint32_t cylinders;
    double revolution_ms;
    double shortest_seek_ms;
    double mean_seek_ms;
    double longest_seek_ms;
} DriveTiming;

#define DRIVE_TIMING_NAMES "3380 3390" /* in the table's order */
extern const DriveTiming drive_timings[];

/* In nanoseconds. A volume larger than the drive has its cylinders packed closer. */
uint64_t timing_revolution(const DriveTiming *timing);
uint64_t timing_seek(const DriveTiming *timing, uint32_t distance, uint32_t volume_cylinders);
uint64_t timing_passage(const DriveTiming *timing, uint32_t cells);
