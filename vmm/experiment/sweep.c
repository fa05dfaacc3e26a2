/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/experiment/sweep.h"

#include <math.h>
#include <string.h>

#define POINT_LIMIT 1000
#define COST_LIMIT  1e8
#define TEXT_KEYS   "title about chart"

typedef struct {
    Sweep *sweep;
    const char *measures;
    Problems *problems;
    Origin origin;
    GHashTable *seen; /* "NAME VALUE", as the results will show them */
} Parser;

/* Charts tell rows apart by their text, so values that are shown alike count as one. */
static bool note_as_new(const Parser *parser, ParameterId id, double value)
{
    g_autofree char *shown = parameter_format(id, fabs(value)); /* -0 is 0 */

    return g_hash_table_add(parser->seen, g_strjoin(" ", parameters[id].name, shown, NULL));
}

static void add_word(const Parser *parser, ParameterId id, const char *word)
{
    double value;
    g_autofree char *fault = parameter_parse(id, word, &value);

    if (!fault && !note_as_new(parser, id, value))
        fault = g_strdup_printf("%s has the value %s twice; remove one", parameters[id].name, word);
    if (fault)
        problem(parser->problems, parser->origin, "%s", fault);
    else
        g_array_append_val(parser->sweep->values[id], value);
}

/* FROM to TO step STEP */
static void add_range(const Parser *parser, ParameterId id, char **words)
{
    double from = 0;
    double to = 0;
    char *end;
    double step = g_ascii_strtod(words[4], &end);
    g_autofree char *fault = parameter_parse(id, words[0], &from);
    double steps;

    if (!fault)
        fault = parameter_parse(id, words[2], &to);
    steps = floor((to - from) / step + 1e-9);
    if (!fault && (*end || !(step > 0) || !isfinite(step) || to < from || steps >= POINT_LIMIT))
        fault = g_strdup_printf("a range must rise, by a step above 0, through at most %d values",
                                POINT_LIMIT);
    if (fault)
        problem(parser->problems, parser->origin, "%s", fault);

    /* By way of text, so that 0.1 + 2 × 0.1 is the 0.3 that a user would have written. */
    for (unsigned i = 0, before = problems_count(parser->problems);
         !fault && i <= steps && problems_count(parser->problems) == before; i++) {
        g_autofree char *word = parameter_format(id, from + i * step);

        add_word(parser, id, word);
    }
}

static void parse_values(const Parser *parser, ParameterId id, const char *text)
{
    /* A comma separates only before a blank, as 0,1 might be a tenth. */
    g_auto(GStrv) words = g_regex_split_simple(",?\\s+", text, G_REGEX_RAW, 0);
    Sweep *sweep = parser->sweep;

    if (sweep->origins[id].line) {
        problem(parser->problems, parser->origin,
                "%s is set on line %ld already; list its values on one line", parameters[id].name,
                sweep->origins[id].line);
        return;
    }
    sweep->origins[id] = parser->origin;
    if (!*words)
        add_word(parser, id, "");
    if (!parameters[id].choices && g_strv_length(words) == 5 && g_str_equal(words[1], "to") &&
        g_str_equal(words[3], "step"))
        add_range(parser, id, words);
    else
        for (char **word = words; *word && !problems_overflow(parser->problems); word++)
            add_word(parser, id, *word);
    if (sweep->values[id]->len > 1)
        sweep->swept[sweep->swept_count++] = id;
}

/* Several lines of one text are joined. */
static void parse_text(const Parser *parser, int key, const char *text)
{
    Sweep *sweep = parser->sweep;
    char **field = (char **[]){ &sweep->title, &sweep->about, &sweep->chart }[key];
    g_autofree char *earlier = *field;
    g_autofree char *advice = words_offer(parser->measures);

    *field = earlier ? g_strjoin(" ", earlier, text, NULL) : g_strdup(text);
    if (field == &sweep->chart && words_find(*field, parser->measures) < 0)
        problem(parser->problems, parser->origin, "cannot chart '%s'; %s", *field, advice);
}

static void parse_line(const Parser *parser, const char *line)
{
    g_auto(GStrv) sides = g_strsplit(line, "=", 2);
    g_autofree char *names = parameter_names();
    g_autofree char *advice = words_offer(names);
    const char *key = sides[0] ? g_strstrip(sides[0]) : "";
    int id = words_find(key, names);

    if (!*key && g_strv_length(sides) < 2)
        return;
    if (!sides[1]) {
        problem(parser->problems, parser->origin, "write each line as NAME = VALUE…");
    } else if (words_find(key, TEXT_KEYS) >= 0) {
        parse_text(parser, words_find(key, TEXT_KEYS), g_strstrip(sides[1]));
    } else if (id >= 0) {
        parse_values(parser, (ParameterId)id, g_strstrip(sides[1]));
    } else {
        problem(parser->problems, parser->origin,
                "there is no parameter '%s'; %s, or title, about, chart", key, advice);
    }
}

/* Returns how many parameters needed theirs. */
static unsigned fill_defaults(const Parser *parser)
{
    unsigned count = 0;

    for (unsigned id = 0; id < PARAMETER_COUNT; id++) {
        if (parser->sweep->values[id]->len)
            continue;
        add_word(parser, (ParameterId)id, parameters[id].standard);
        count++;
    }
    return count;
}

static void check_size(Sweep *sweep, Origin file, Problems *problems)
{
    double points = 1;
    double cost = 0;

    for (unsigned i = 0; i < sweep->swept_count; i++)
        points *= sweep->values[sweep->swept[i]]->len;
    if (points > POINT_LIMIT) {
        problem(problems, file, "the sweep has %.0f points, and the limit is %d; list fewer values",
                points, POINT_LIMIT);
        return;
    }
    sweep->points = (unsigned)points;
    for (unsigned point = 0; point < sweep->points; point++) {
        Scenario scenario = sweep_scenario(sweep, point);
        ParameterId culprit;
        g_autofree char *fault = scenario_check(&scenario, &culprit);

        if (fault) {
            problem(problems, sweep->origins[culprit], "%s", fault);
            return;
        }
        cost += scenario_cost(&scenario);
    }
    if (cost > COST_LIMIT)
        problem(problems, file,
                "the sweep would simulate %.0f I/Os, and the limit is %.0f; lower ios, or list "
                "fewer values",
                cost, COST_LIMIT);
}

Sweep *sweep_parse(const char *file, char **lines, const char *measures, Problems *problems)
{
    g_autoptr(Sweep) sweep = g_new0(Sweep, 1);
    g_autoptr(GHashTable) seen = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    Origin whole = { g_intern_string(file), 0 };
    Parser parser = { sweep, measures, problems, whole, seen };

    for (unsigned id = 0; id < PARAMETER_COUNT; id++) {
        sweep->values[id] = g_array_new(FALSE, FALSE, sizeof(double));
        sweep->origins[id] = whole;
    }
    for (parser.origin.line = 1; *lines && !problems_overflow(problems);
         lines++, parser.origin.line++)
        parse_line(&parser, *lines);
    if (sweep->origins[P_RATE].line && sweep->origins[P_UTILISATION].line)
        problem(problems, sweep->origins[P_RATE],
                "rate and utilisation both set the load; remove one");
    if (problems_count(problems))
        return NULL;

    if (fill_defaults(&parser) == PARAMETER_COUNT)
        problem(problems, whole, "the file sets no parameter; add a line like: paths = 2 4");
    check_size(sweep, whole, problems);
    return problems_count(problems) ? NULL : g_steal_pointer(&sweep);
}

void sweep_free(Sweep *sweep)
{
    for (unsigned id = 0; id < PARAMETER_COUNT; id++)
        g_array_unref(sweep->values[id]);
    g_free(sweep->title);
    g_free(sweep->about);
    g_free(sweep->chart);
    g_free(sweep);
}

Scenario sweep_scenario(const Sweep *sweep, unsigned point)
{
    Scenario scenario;

    for (unsigned id = 0; id < PARAMETER_COUNT; id++)
        scenario.values[id] = g_array_index(sweep->values[id], double, 0);
    for (unsigned i = sweep->swept_count; i-- > 0;) {
        const GArray *values = sweep->values[sweep->swept[i]];

        scenario.values[sweep->swept[i]] = g_array_index(values, double, point % values->len);
        point /= values->len;
    }
    return scenario;
}
