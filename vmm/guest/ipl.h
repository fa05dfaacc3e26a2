/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Initial program loading: a guest comes off a volume by a channel program that is on the volume.
 */
#pragma once

#include "iosub/css/css.h"
#include "iosub/dasd/image.h"
#include "vmm/cpu/program.h"

typedef struct {
    Subchannel *subchannels[CSS_PATH_SLOTS]; /* all of one volume */
    unsigned count;
    bool (*give_up)(void *context);
    void *context;
} IplSource;

/*
 * Runs Read IPL and the chain that it loads, afresh if a path fails under it. The entry point is
 * the address in the PSW that then stands at location 0. After `give_up`, it fails with no error.
 */
bool ipl_load(const IplSource *source, const Storage *memory, uint64_t *entry, GError **error);

/* Puts a program and its loading chain on cylinder 0, which must hold nothing but the label. */
bool ipl_install(CkdImage *image, const Program *program, GError **error);

/* Does the PSW at the start of track 0's first record lead anywhere? */
bool ipl_is_installed(const Track *first_track);
