/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Whole files: a user's, and those shipped inside the program. */
#pragma once

#include "iosub/error.h"

/* Pipes work too. More than `limit` bytes are refused. */
GBytes *files_read(const char *path, size_t limit, GError **error);

/*
 * A text file's lines in UTF-8, whatever its line ends. It may be UTF-16 with a byte-order mark;
 * what is not valid UTF-8 is taken as Windows-1252.
 */
GStrv files_read_lines(const char *path, size_t limit, GError **error);

/* NULL if the folder has none of that name. */
GBytes *files_shipped(const char *folder, const char *name);

/* "a, b, c". The caller frees it. */
char *files_list_shipped(const char *folder);
