/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What an experiment found, as a table that any kind of output can be made from. */
#pragma once

#include <glib.h>
#include <stdbool.h>

typedef enum {
    CELL_EMPTY,
    CELL_TEXT,
    CELL_NUMBER,
    CELL_YES_NO,
} CellKind;

typedef struct {
    CellKind kind;
    double number;
    char *text; /* for people; never NULL */
} Cell;

Cell cell_empty(void);
Cell cell_text(const char *text);
Cell cell_yes_no(bool value);

/* Rounded to `decimals`; -1 keeps it as it is. */
Cell cell_number(double value, int decimals);

typedef struct {
    const char *name;    /* in JSON and CSV */
    const char *heading; /* in the table */
    const char *meaning; /* a phrase for the report, or NULL */
    const char *label;   /* for the axis, if it can be charted */
} Column;

typedef struct {
    const char *name;
    GArray *values; /* Cell */
} Setting;

typedef struct {
    char *name;
    char *title;
    char *about;
    GArray *settings;
    GArray *columns;
    GArray *cells; /* row by row */

    /*
     * For charts. The first `swept` columns are parameters, and the rows run through all their
     * combinations with the last changing fastest. The other three are columns, or -1.
     */
    unsigned swept;
    int charted;
    int interval;
    int saturated;
} Results;

Results *results_new(const char *name, const char *title, const char *about);
void results_free(Results *results);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Results, results_free)

/* These take over the cell. A setting's values are added one after the other. */
void results_add_setting(Results *results, const char *name, Cell value);
void results_add_cell(Results *results, Cell cell);

/* Returns its number. */
int results_add_column(Results *results, Column column);

unsigned results_rows(const Results *results);
const Column *results_column(const Results *results, unsigned column);
Cell *results_cell(const Results *results, unsigned row, unsigned column);

/* "4, 8". The caller frees it. */
char *setting_text(const Setting *setting);

/* csv.c, chart.c and page.c. The caller frees what they return. */
char *results_csv(const Results *results);
GStrv results_charts(const Results *results); /* SVG documents; there may be none */
char *results_page(const Results *results, char **charts);
