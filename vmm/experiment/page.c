/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Results as one HTML page that needs no other file. */
#include "vmm/experiment/markup.h"
#include "vmm/experiment/results.h"

static const char style[] =
    "<style>\n"
    "body { font: 15px/1.5 sans-serif; color: #222; max-width: 76em; margin: 2em auto; padding: 0 "
    "1em }\n"
    "p, dl { max-width: 50em }\n"
    "svg { max-width: min(100%, 560px); height: auto; margin: 0 .5em 1em 0 }\n"
    "div { overflow-x: auto }\n"
    "table { border-collapse: collapse; font-variant-numeric: tabular-nums }\n"
    "th, td { padding: .2em .6em; text-align: right; border-bottom: 1px solid #ddd }\n"
    "th { vertical-align: bottom } td { white-space: nowrap } .saturated { color: #888 }\n"
    "dl { display: grid; grid-template-columns: max-content auto; gap: .2em 1.5em }\n"
    "dt { font-weight: bold } dd { margin: 0 }\n"
    "</style>\n";

static void add_table(GString *page, const Results *results)
{
    markup(page, "<h2>Results</h2>\n<div><table>\n<tr>");
    for (guint column = 0; column < results->columns->len; column++)
        markup(page, "<th>%s</th>", results_column(results, column)->heading);
    for (unsigned row = 0; row < results_rows(results); row++) {
        bool saturated = results->saturated >= 0 &&
                         results_cell(results, row, (unsigned)results->saturated)->number > 0;

        markup(page, "</tr>\n<tr class='%s'>", saturated ? "saturated" : "steady");
        for (guint column = 0; column < results->columns->len; column++)
            markup(page, "<td>%s</td>", results_cell(results, row, column)->text);
    }
    markup(page, "</tr>\n</table></div>\n");
}

static void add_glossary(GString *page, const Results *results)
{
    markup(page, "<h2>Columns</h2>\n<dl>\n");
    for (guint i = 0; i < results->columns->len; i++) {
        const Column *column = results_column(results, i);

        if (column->meaning)
            markup(page, "<dt>%s</dt><dd>%s</dd>\n", column->heading, column->meaning);
    }
    markup(page, "</dl>\n<h2>Parameters</h2>\n<dl>\n");
    for (guint i = 0; i < results->settings->len; i++) {
        const Setting *setting = &g_array_index(results->settings, Setting, i);
        g_autofree char *values = setting_text(setting);

        markup(page, "<dt>%s</dt><dd>%s</dd>\n", setting->name, values);
    }
    markup(page, "</dl>\n");
}

char *results_page(const Results *results, char **charts)
{
    GString *page = g_string_new(NULL);

    markup(page,
           "<!DOCTYPE html>\n<html lang='en'>\n<meta charset='utf-8'>\n"
           "<meta name='viewport' content='width=device-width'>\n<title>%s</title>\n",
           results->title);
    g_string_append(page, style);
    markup(page, "<h1>%s</h1>\n<p>%s</p>\n", results->title, results->about);
    for (; *charts; charts++)
        g_string_append(page, *charts);
    add_table(page, results);
    add_glossary(page, results);
    return g_string_free(g_string_append(page, "</html>\n"), FALSE);
}
