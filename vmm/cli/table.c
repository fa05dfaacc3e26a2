/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/cli/table.h"

#include <stdbool.h>

#include "vmm/config/words.h"

typedef struct {
    bool to_the_right;
    int width;
} Column;

struct Table {
    Column *columns;
    guint column_count;
    GPtrArray *cells;
};

static int display_width(const char *text)
{
    int width = 0;

    for (; *text; text = g_utf8_next_char(text)) {
        gunichar character = g_utf8_get_char(text);

        width += g_unichar_iszerowidth(character) ? 0 : g_unichar_iswide(character) ? 2 : 1;
    }
    return width;
}

Table *table_new(const char *headings)
{
    g_auto(GStrv) names = g_strsplit(headings, "|", -1);
    Table *table = g_new(Table, 1);

    table->column_count = g_strv_length(names);
    table->columns = g_new0(Column, table->column_count);
    table->cells = g_ptr_array_new_with_free_func(g_free);
    for (guint i = 0; i < table->column_count; i++) {
        table->columns[i].to_the_right = names[i][0] == '>';
        table_add(table, "%s", names[i] + table->columns[i].to_the_right);
    }
    return table;
}

void table_free(Table *table)
{
    g_ptr_array_unref(table->cells);
    g_free(table->columns);
    g_free(table);
}

void table_add(Table *table, const char *format, ...)
{
    Column *column = &table->columns[table->cells->len % table->column_count];
    g_autofree char *text = NULL;
    va_list arguments;
    char *cell;

    va_start(arguments, format);
    text = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    cell = words_printable(text, -1, "");
    column->width = MAX(column->width, display_width(cell));
    g_ptr_array_add(table->cells, cell);
}

void table_print(const Table *table, FILE *stream)
{
    g_autoptr(GString) line = g_string_new(NULL);

    for (guint i = 0; i < table->cells->len; i++) {
        const Column *column = &table->columns[i % table->column_count];
        const char *cell = table->cells->pdata[i];
        int gap = column->width - display_width(cell);

        g_string_append_printf(line, "%*s%s%*s  ", column->to_the_right ? gap : 0, "", cell,
                               column->to_the_right ? 0 : gap, "");
        if ((i + 1) % table->column_count == 0) {
            fprintf(stream, "%s\n", g_strchomp(line->str));
            g_string_truncate(line, 0);
        }
    }
}
