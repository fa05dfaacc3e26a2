/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Progress of long work, on standard error: a bar on a terminal, and a line now and then elsewhere.
 */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

typedef struct {
    const char *what;
    gint64 next_due;
    bool bar_is_shown;
} ProgressBar;

/* Also catches Ctrl-C. Short work shows nothing. */
ProgressBar progress_begin(const char *what);

/* A Progress function, with a ProgressBar as its context. Returns false after Ctrl-C. */
bool progress_update(uint32_t done, uint32_t total, void *context);

/* Takes the bar off the screen, for the end or for other output. */
void progress_erase(ProgressBar *bar);
