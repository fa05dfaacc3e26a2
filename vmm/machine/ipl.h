/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Initial program loading: a guest comes off a volume by a channel program that is on the volume.
 */
#pragma once

#include "iosub/css/css.h"
#include "iosub/dasd/image.h"
#include "vmm/cpu/program.h"

/*
 * Runs Read IPL and the chain that it loads. The entry point is the address in the PSW that then
 * stands at location 0. If `give_up` ends it, the result is false with no error.
 */
bool ipl_load(Subchannel *sch, const Storage *memory, bool (*give_up)(void *context), void *context,
              uint64_t *entry, GError **error);

/* Puts a program and its loading chain on cylinder 0, which must hold nothing but the label. */
bool ipl_install(CkdImage *image, const Program *program, GError **error);

/* Does the PSW at the start of track 0's first record lead anywhere? */
bool ipl_is_installed(const Track *first_track);
