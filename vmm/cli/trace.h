/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The file of --trace. */
#pragma once

#include "vmm/cli/cli.h"

#define TRACE_OPTION(path)                                                                         \
    {                                                                                              \
        "trace", 0, 0, G_OPTION_ARG_FILENAME, path, "Write a line for each CCW and status", "FILE" \
    }

typedef struct {
    const char *path;
    FILE *stream;
    gint64 opened;
    Operator lines; /* stamps each with the time; says nothing if there is no file */
} TraceFile;

/* `path` may be NULL. Both say what went wrong, if anything did. */
bool trace_file_open(TraceFile *trace, const char *path);
bool trace_file_close(TraceFile *trace);
