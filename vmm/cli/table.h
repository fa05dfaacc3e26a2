/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A table for a terminal. */
#pragma once

#include <glib.h>
#include <stdio.h>

typedef struct Table Table;

/* Headings are separated by '|'. One that begins with '>' heads a column aligned to the right. */
Table *table_new(const char *headings);
void table_free(Table *table);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Table, table_free)

/* Cells are added row by row. */
void table_add(Table *table, const char *format, ...) G_GNUC_PRINTF(2, 3);
void table_print(const Table *table, FILE *stream);
