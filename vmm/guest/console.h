/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A guest's console: bytes in, whole lines of printable UTF-8 out. */
#pragma once

#include <stdio.h>

#include "iosub/error.h"

typedef struct {
    Operator lines; /* gets "name: text" */
    const char *name;
    FILE *file; /* gets the bytes as they are; may be NULL */
    char pending[1024];
    size_t length;
} Console;

bool console_copy_to_file(Console *console, const char *path, bool append, GError **error);
void console_write(Console *console, const char *bytes, size_t length);

/* Passes on an unfinished last line. */
void console_flush(Console *console);
void console_close(Console *console);
