/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A guest's console output on its way to a client. The guest never waits for it: what nobody reads
 * is kept up to a limit, and then the oldest is dropped.
 */
#pragma once

#include "iosub/error.h"

#define TERMINAL_SIZE 65536

typedef struct Terminal Terminal;

Terminal *terminal_new(void);
void terminal_free(Terminal *terminal);

/* From any thread. A line feed gets a carriage return if it has none, as on a serial line. */
void terminal_write(Terminal *terminal, const char *bytes, size_t length);

/* `readable` is called from the main loop when output has come since the last read. */
bool terminal_watch(Terminal *terminal, void (*readable)(void *context), void *context,
                    GError **error);
void terminal_unwatch(Terminal *terminal);
bool terminal_is_watched(const Terminal *terminal);

/* Takes all that has not been read. */
GByteArray *terminal_read(Terminal *terminal);

/* The last line that is not empty, read or not, made printable. The caller frees it. */
char *terminal_last_line(Terminal *terminal);
