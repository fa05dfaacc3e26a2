/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The files that a benchmark needs. Names are relative to the sample's folder. */
#pragma once

#include "iosub/dasd/track.h"
#include "vmm/bench/benchmark.h"

#define BENCH_BLOCK_SIZE     4096
#define BENCH_BLOCKS_A_TRACK 12

/* The caller frees it. */
char *scratch_path(const Sample *sample, const char *name);

/* A `size` of -1 is that of a string. */
bool scratch_write(const Sample *sample, const char *name, const void *bytes, gssize size,
                   GError **error);

/* Formats it with stamped blocks, which count from the start of cylinder 1. */
void scratch_stamp_track(Track *track, uint32_t number);

/* A volume with stamped blocks on cylinder 1, unless an earlier round has made it. */
bool scratch_volume(const Sample *sample, const char *name, GError **error);

/* A file of stamped blocks, likewise. */
bool scratch_lun(const Sample *sample, const char *name, unsigned mib, GError **error);

/* A system under construction: machine.xml, and a file for each guest. */
typedef struct {
    const Sample *sample;
    GPtrArray *guests;   /* their paths, ending with NULL */
    const char *program; /* of the guests that are added next; NULL: the exerciser */
    GError *error;       /* the first */
} ScratchSystem;

/* `body` is what goes inside <machine>. */
ScratchSystem scratch_system(const Sample *sample, const char *body);
void scratch_system_clear(ScratchSystem *system);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(ScratchSystem, scratch_system_clear)

/* `devices` is what goes inside <devices>. */
void scratch_add_guest(ScratchSystem *system, unsigned mib, const char *command_line,
                       const char *devices);

/* What follows "vd" or "sd" in the name of a disk. The caller frees it. */
char *scratch_disk_letters(unsigned index);

/* Appends a <disk> on control unit cu0, numbered by `index`, with `more` inside. */
void scratch_append_disk(GString *devices, unsigned index, const char *volume, const char *more);
