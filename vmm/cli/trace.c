/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/cli/trace.h"

#include "vmm/files.h"

static void write_line(void *context, const char *line)
{
    const TraceFile *trace = context;

    fprintf(trace->stream, "%.6f %s\n",
            (double)(g_get_monotonic_time() - trace->opened) / G_USEC_PER_SEC, line);
}

bool trace_file_open(TraceFile *trace, const char *path)
{
    g_autoptr(GError) error = NULL;

    *trace = (TraceFile){ .path = path, .opened = g_get_monotonic_time() };
    if (!path)
        return true;
    trace->stream = files_open_output(path, false, &error);
    if (trace->stream)
        trace->lines = (Operator){ write_line, trace };
    else
        cli_say("--trace: %s", error->message);
    return trace->stream != NULL;
}

bool trace_file_close(TraceFile *trace)
{
    bool whole;

    if (!trace->stream)
        return true;
    whole = !ferror(trace->stream);
    whole &= fclose(trace->stream) == 0;
    if (!whole)
        cli_say("the trace in %s is incomplete: a write failed", trace->path);
    return whole;
}
