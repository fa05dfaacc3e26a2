/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Results as CSV. Its texts are our own names of values, with no comma, quote or formula in them.
 */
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

    for (guint i = 0; i < columns + results->cells->len; i++) {
        g_string_append(csv, i < columns ? results_column(results, i)->name
                                         : field_of(results_cell(results, 0, i - columns)));
        g_string_append(csv, (i + 1) % columns ? "," : "\r\n");
    }
    return g_string_free(csv, FALSE);
}
