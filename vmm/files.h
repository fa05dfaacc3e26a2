/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Whole files: a user's, and those shipped inside the program. */
#pragma once

#include <stdio.h>

#include "iosub/error.h"

/* Pipes work too. More than `limit` bytes are refused. */
GBytes *files_read(const char *path, size_t limit, GError **error);

/*
 * A text file's lines, whatever its line ends, less the comments that '#' begins. It is UTF-8, or
 * UTF-16 with a byte-order mark. A code page is not guessed at, so it may show in comments only.
 */
GStrv files_split_lines(const char *name, GBytes *file, GError **error);
GStrv files_read_lines(const char *path, size_t limit, GError **error);

/*
 * Opens a file for output. One that holds a volume, a guest or a configuration is refused: it is
 * more likely a slip, such as a forgotten file name, than meant to be lost.
 */
FILE *files_open_output(const char *path, bool append, GError **error);

/* NULL if the folder has none of that name. */
GBytes *files_shipped(const char *folder, const char *name);

/* "a, b, c". The caller frees it. */
char *files_list_shipped(const char *folder);
