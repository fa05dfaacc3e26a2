/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Results as CSV. Its texts are our own names of values, with no comma, quote or formula. */
#include "vmm/experiment/results.h"

static const char *field_of(const Cell *cell)
{
    if (cell->kind == CELL_YES_NO)
        return cell->number > 0 ? "true" : "false";
    return cell->kind == CELL_EMPTY ? "" : cell->text;
}

char *results_csv(const Results *results)
{
    GString *csv = g_string_new(NULL);
    guint columns = results->columns->len;

    for (guint column = 0; column < columns; column++)
        g_string_append_printf(csv, "%s%s", column ? "," : "",
                               results_column(results, column)->name);
    for (unsigned row = 0; row < results_rows(results); row++)
        for (guint column = 0; column < columns; column++)
            g_string_append_printf(csv, "%s%s", column ? "," : "\r\n",
                                   field_of(results_cell(results, row, column)));
    g_string_append(csv, "\r\n");
    return g_string_free(csv, FALSE);
}
