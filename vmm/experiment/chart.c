/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Charts of a sweep. The last swept parameter runs along the x axis, the one before it gives the
 * series, and each combination of the others gets a chart. Numbers get lines; names get bars.
 */
#include <math.h>
#include <string.h>

#include "vmm/experiment/markup.h"
#include "vmm/experiment/results.h"

#define WIDTH         680
#define LEFT          64
#define RIGHT         (WIDTH - 24)
#define TOP           72 /* saturated points stand just above */
#define BOTTOM        330
#define LEGEND_TOP    (BOTTOM + 66)
#define LEGEND_STEP   20
#define LEGEND_WIDTH  200
#define LEGENDS_A_ROW 3
#define Y_STEPS       7
#define X_LABELS      10

typedef struct {
    const Results *results;
    GString *svg;
    unsigned first_row;
    unsigned series;
    unsigned points; /* in a series */
    unsigned x_column;
    bool has_bars;
    double x_min;
    double x_max;
    bool is_logarithmic;
    double y_min;
    double y_max;
    double y_step;
} Chart;

/* Colours that stay apart for the colour-blind. */
static const char *colour(unsigned series)
{
    static const char *const colours[] = { "#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                           "#e69f00", "#56b4e9", "#555555", "#999933" };

    return colours[series % G_N_ELEMENTS(colours)];
}

static const Cell *cell_at(const Chart *chart, unsigned series, unsigned point, int column)
{
    static const Cell zero = { CELL_EMPTY, 0, "" };
    unsigned row = chart->first_row + series * chart->points + point;

    return column < 0 ? &zero : results_cell(chart->results, row, (unsigned)column);
}

static bool is_saturated(const Chart *chart, unsigned series, unsigned point)
{
    return cell_at(chart, series, point, chart->results->saturated)->number > 0;
}

static double value_at(const Chart *chart, unsigned series, unsigned point, int intervals)
{
    return cell_at(chart, series, point, chart->results->charted)->number +
           intervals * cell_at(chart, series, point, chart->results->interval)->number;
}

/* The least of 1, 2, 5, 10, 20 and so on, at any power of ten, that is not below `value`. */
static double round_up(double value)
{
    double magnitude = pow(10, floor(log10(value)));
    double digits = value / magnitude;

    return magnitude * (digits > 5.001 ? 10 : digits > 2.001 ? 5 : digits > 1.001 ? 2 : 1);
}

/* Lines that span more than a power of ten get a logarithmic axis. */
static void choose_scales(Chart *chart)
{
    double lowest = INFINITY;
    double highest = 0;

    chart->x_min = INFINITY;
    for (unsigned i = 0; i < chart->series * chart->points; i++) {
        chart->x_min = fmin(chart->x_min, cell_at(chart, 0, i, (int)chart->x_column)->number);
        chart->x_max = fmax(chart->x_max, cell_at(chart, 0, i, (int)chart->x_column)->number);
        if (is_saturated(chart, 0, i))
            continue;
        lowest = fmin(lowest, value_at(chart, 0, i, 0));
        highest = fmax(highest, value_at(chart, 0, i, 1));
    }
    highest = highest > 0 ? highest : 1;
    chart->is_logarithmic = !chart->has_bars && lowest > 0 && highest > 10 * lowest;
    chart->y_min = chart->is_logarithmic ? round_up(lowest / 2.5) : 0;
    chart->y_step = round_up(highest / Y_STEPS);
    chart->y_max =
        chart->is_logarithmic ? round_up(highest) : ceil(highest / chart->y_step) * chart->y_step;
}

static double next_tick(const Chart *chart, double tick)
{
    return chart->is_logarithmic ? round_up(1.5 * tick) : tick + chart->y_step;
}

static double y_of(const Chart *chart, double value)
{
    double shown = fmax(value, chart->y_min);
    double share = chart->is_logarithmic
                       ? log(shown / chart->y_min) / log(chart->y_max / chart->y_min)
                       : shown / chart->y_max;

    return BOTTOM - share * (BOTTOM - TOP);
}

static double bar_width(const Chart *chart)
{
    return 0.7 * (RIGHT - LEFT) / chart->points / chart->series;
}

static double x_of(const Chart *chart, unsigned point)
{
    double value = cell_at(chart, 0, point, (int)chart->x_column)->number;

    if (chart->has_bars)
        return LEFT + (point + 0.5) * (RIGHT - LEFT) / chart->points;
    return LEFT + 20 + (value - chart->x_min) / (chart->x_max - chart->x_min) * (RIGHT - LEFT - 40);
}

static void draw_heading(const Chart *chart)
{
    const Results *results = chart->results;
    int length = (int)g_utf8_strlen(results->title, -1);

    markup(chart->svg, "<text x='%d' y='22' font-size='%d' font-weight='bold'>%s</text>\n", LEFT,
           length > 60 ? 960 / length : 16, results->title);
    markup(chart->svg, "<text x='%d' y='42' fill='#555'>", LEFT);
    for (unsigned column = 0; column + 2 < results->swept; column++)
        markup(chart->svg, "%s%s: %s", column ? "; " : "", results_column(results, column)->name,
               cell_at(chart, 0, 0, (int)column)->text);
    markup(chart->svg, "</text>\n");
}

static void draw_axes(const Chart *chart)
{
    const Column *charted = results_column(chart->results, (unsigned)chart->results->charted);

    for (double tick = chart->y_min; tick < 1.001 * chart->y_max;) {
        double y = y_of(chart, tick);

        markup(chart->svg, "<path d='M%d %.1fH%d' stroke='%s'/>", LEFT, y, RIGHT,
               tick > chart->y_min ? "#e3e3e3" : "#555");
        markup(chart->svg, "<text x='%d' y='%.1f' text-anchor='end'>%g</text>\n", LEFT - 6, y + 4,
               tick);
        tick = next_tick(chart, tick);
    }
    for (unsigned point = 0; point < chart->points; point += (chart->points - 1) / X_LABELS + 1)
        markup(chart->svg, "<text x='%.1f' y='%d' text-anchor='middle'>%s</text>\n",
               x_of(chart, point), BOTTOM + 18,
               cell_at(chart, 0, point, (int)chart->x_column)->text);
    markup(chart->svg, "<text x='%d' y='%d' text-anchor='middle'>%s</text>\n", (LEFT + RIGHT) / 2,
           BOTTOM + 40, results_column(chart->results, chart->x_column)->name);
    markup(chart->svg,
           "<text transform='translate(16 %d) rotate(-90)' text-anchor='middle'>%s%s</text>\n",
           (TOP + BOTTOM) / 2, charted->label, chart->is_logarithmic ? ", log scale" : "");
}

static void draw_arrow(const Chart *chart, double x, double y, const char *stroke)
{
    markup(chart->svg,
           "<path d='M%.1f %.1fl6 10h-12z' fill='white' stroke='%s' stroke-width='1.5'/>\n", x,
           y - 10, stroke);
}

static void draw_point(const Chart *chart, unsigned series, unsigned point)
{
    double offset = series - (chart->series - 1) / 2.0;
    double x = x_of(chart, point) + (chart->has_bars ? offset * bar_width(chart) : 0);
    double y = y_of(chart, value_at(chart, series, point, 0));
    double high = y_of(chart, value_at(chart, series, point, 1));

    if (is_saturated(chart, series, point)) {
        draw_arrow(chart, chart->has_bars ? x : x + 14 * offset, TOP - 8, colour(series));
        return;
    }
    if (chart->has_bars) {
        markup(chart->svg, "<rect x='%.1f' y='%.1f' width='%.1f' height='%.1f' fill='%s'/>",
               x - 0.45 * bar_width(chart), y, 0.9 * bar_width(chart), BOTTOM - y, colour(series));
        markup(chart->svg, "<text x='%.1f' y='%.1f' text-anchor='middle' font-size='12'>%s</text>",
               x, high - 5, cell_at(chart, series, point, chart->results->charted)->text);
    } else {
        markup(chart->svg, "<circle cx='%.1f' cy='%.1f' r='3.5' fill='%s'/>", x, y, colour(series));
    }
    markup(chart->svg, "<path d='M%.1f %.1fh8m-4 0V%.1fm-4 0h8' fill='none' stroke='%s'/>\n", x - 4,
           high, y_of(chart, value_at(chart, series, point, -1)),
           chart->has_bars ? "#222" : colour(series));
}

static void draw_series(const Chart *chart, unsigned series)
{
    for (unsigned point = 0; point < chart->points; point++) {
        if (!chart->has_bars && point && !is_saturated(chart, series, point) &&
            !is_saturated(chart, series, point - 1))
            markup(chart->svg, "<path d='M%.1f %.1fL%.1f %.1f' stroke='%s' stroke-width='2'/>",
                   x_of(chart, point - 1), y_of(chart, value_at(chart, series, point - 1, 0)),
                   x_of(chart, point), y_of(chart, value_at(chart, series, point, 0)),
                   colour(series));
        draw_point(chart, series, point);
    }
}

/* An entry for each series, if there are several, and one for saturation if it occurs. */
static void draw_legend(const Chart *chart)
{
    unsigned entries = chart->series > 1 ? chart->series : 0;
    bool saturates = false;

    for (unsigned i = 0; i < chart->series * chart->points; i++)
        saturates |= is_saturated(chart, 0, i);
    for (unsigned i = 0; i < entries + saturates; i++) {
        unsigned x = LEFT + i % LEGENDS_A_ROW * LEGEND_WIDTH;
        unsigned y = LEGEND_TOP + i / LEGENDS_A_ROW * LEGEND_STEP;

        if (i == entries) {
            draw_arrow(chart, x + 6, y, "#555");
            markup(chart->svg, "<text x='%u' y='%u'>saturated</text>\n", x + 18, y);
            continue;
        }
        markup(chart->svg, "<rect x='%u' y='%u' width='12' height='12' fill='%s'/>", x, y - 11,
               colour(i));
        markup(chart->svg, "<text x='%u' y='%u'>%s: %s</text>\n", x + 18, y,
               results_column(chart->results, chart->x_column - 1)->name,
               cell_at(chart, i, 0, (int)chart->x_column - 1)->text);
    }
}

static char *draw(Chart chart)
{
    unsigned height = LEGEND_TOP + chart.series / LEGENDS_A_ROW * LEGEND_STEP + 14;

    chart.svg = g_string_new(NULL);
    choose_scales(&chart);
    markup(chart.svg,
           "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 %d %u' width='%d' height='%u' "
           "font-family='sans-serif' font-size='13' fill='#222' role='img'>\n<title>%s</title>\n"
           "<rect width='%d' height='%u' fill='white'/>\n",
           WIDTH, height, WIDTH, height, chart.results->title, WIDTH, height);
    draw_heading(&chart);
    draw_axes(&chart);
    for (unsigned series = 0; series < chart.series; series++)
        draw_series(&chart, series);
    draw_legend(&chart);
    return g_string_free(g_string_append(chart.svg, "</svg>\n"), FALSE);
}

/* How many rows at the top agree in their first `columns` columns. */
static unsigned run_length(const Results *results, unsigned columns)
{
    for (unsigned row = 1; row < results_rows(results); row++)
        for (unsigned column = 0; column < columns; column++)
            if (strcmp(results_cell(results, row, column)->text,
                       results_cell(results, 0, column)->text) != 0)
                return row;
    return results_rows(results);
}

GStrv results_charts(const Results *results)
{
    GPtrArray *charts = g_ptr_array_new();
    Chart chart = { .results = results, .x_column = results->swept - 1 };

    if (results->swept && results->charted >= 0) {
        chart.points = run_length(results, chart.x_column);
        chart.series = run_length(results, MAX(chart.x_column, 1) - 1) / chart.points;
        chart.has_bars = results_cell(results, 0, chart.x_column)->kind != CELL_NUMBER;
        for (; chart.first_row < results_rows(results);
             chart.first_row += chart.series * chart.points)
            g_ptr_array_add(charts, draw(chart));
    }
    g_ptr_array_add(charts, NULL);
    return (GStrv)g_ptr_array_free(charts, FALSE);
}
