/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What is wrong with a user's files, gathered so that it can all be listed at once. */
#pragma once

#include "iosub/error.h"
#include "vmm/config/words.h"

typedef struct {
    const char *file; /* interned; NULL for the command line */
    long line;        /* 0 for the file as a whole */
} Origin;

typedef struct Problems Problems;

Problems *problems_new(void);
void problems_free(Problems *problems);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Problems, problems_free)

/* A message names the cause and what to change. A warning does not stop the run. */
void problem(Problems *problems, Origin origin, const char *format, ...) G_GNUC_PRINTF(3, 4);
void warning(Problems *problems, Origin origin, const char *format, ...) G_GNUC_PRINTF(3, 4);

/* Warnings do not count. */
unsigned problems_count(const Problems *problems);

/* There are more than will be listed, so a reader may as well stop. */
bool problems_overflow(const Problems *problems);

/* Says "file:line: message" for each, a file at a time and by line. */
void problems_tell(Problems *problems, const Operator *to);
