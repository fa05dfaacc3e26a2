/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/experiment/results.h"

Cell cell_empty(void)
{
    return (Cell){ CELL_EMPTY, 0, g_strdup("-") };
}

Cell cell_text(const char *text)
{
    return (Cell){ CELL_TEXT, 0, g_utf8_make_valid(text, -1) };
}

Cell cell_yes_no(bool value)
{
    return (Cell){ CELL_YES_NO, value, g_strdup(value ? "yes" : "no") };
}

Cell cell_number(double value, int decimals)
{
    char *text =
        decimals < 0 ? g_strdup_printf("%.10g", value) : g_strdup_printf("%.*f", decimals, value);

    return (Cell){ CELL_NUMBER, g_ascii_strtod(text, NULL), text };
}

static void cell_clear(void *cell)
{
    g_free(((Cell *)cell)->text);
}

static void setting_clear(void *setting)
{
    g_array_unref(((Setting *)setting)->values);
}

static GArray *array_of(guint size, GDestroyNotify clear)
{
    GArray *array = g_array_new(FALSE, FALSE, size);

    g_array_set_clear_func(array, clear);
    return array;
}

Results *results_new(const char *name, const char *title, const char *about)
{
    Results *results = g_new(Results, 1);

    *results = (Results){ .name = g_strdup(name),
                          .title = g_utf8_make_valid(title ? title : name, -1),
                          .about = g_strdup(about ? about : ""),
                          .settings = array_of(sizeof(Setting), setting_clear),
                          .columns = array_of(sizeof(Column), NULL),
                          .cells = array_of(sizeof(Cell), cell_clear),
                          .charted = -1,
                          .interval = -1,
                          .saturated = -1 };
    return results;
}

void results_free(Results *results)
{
    g_array_unref(results->settings);
    g_array_unref(results->columns);
    g_array_unref(results->cells);
    g_free(results->name);
    g_free(results->title);
    g_free(results->about);
    g_free(results);
}

static Setting *last_setting(const Results *results)
{
    return &g_array_index(results->settings, Setting, results->settings->len - 1);
}

void results_add_setting(Results *results, const char *name, Cell value)
{
    if (!results->settings->len || !g_str_equal(last_setting(results)->name, name))
        g_array_append_vals(results->settings,
                            &(Setting){ name, array_of(sizeof(Cell), cell_clear) }, 1);
    g_array_append_val(last_setting(results)->values, value);
}

void results_add_cell(Results *results, Cell cell)
{
    g_array_append_val(results->cells, cell);
}

int results_add_column(Results *results, Column column)
{
    return (int)g_array_append_val(results->columns, column)->len - 1;
}

unsigned results_rows(const Results *results)
{
    return results->cells->len / results->columns->len;
}

const Column *results_column(const Results *results, unsigned column)
{
    return &g_array_index(results->columns, Column, column);
}

Cell *results_cell(const Results *results, unsigned row, unsigned column)
{
    return &g_array_index(results->cells, Cell, row * results->columns->len + column);
}

char *setting_text(const Setting *setting)
{
    GString *text = g_string_new(NULL);

    for (guint i = 0; i < setting->values->len; i++)
        g_string_append_printf(text, "%s%s", i ? ", " : "",
                               g_array_index(setting->values, Cell, i).text);
    return g_string_free(text, FALSE);
}
