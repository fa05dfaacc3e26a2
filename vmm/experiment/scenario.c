/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/experiment/scenario.h"

#include <math.h>
#include <string.h>

#include "handshake/method.h"
#include "iosub/css/css.h"
#include "iosub/dasd/geometry.h"
#include "vmm/config/words.h"

static char *method_names(void)
{
    return method_list_names(" ");
}

static char *timing_names(void)
{
    return g_strdup(DRIVE_TIMING_NAMES);
}

static char *channel_names(void)
{
    return g_strdup(CHANNEL_TYPE_NAMES);
}

static char *path_uses(void)
{
    return g_strdup("shared dedicated");
}

static char *no_yes(void)
{
    return g_strdup("no yes");
}

const Parameter parameters[PARAMETER_COUNT] = {
    [P_METHOD] = { "method", PARAMETER_CHOICE, METHOD_DEFAULT, .choices = method_names },
    [P_TIMING] = { "timing", PARAMETER_CHOICE, "3380", .choices = timing_names },
    [P_CHANNEL] = { "channel", PARAMETER_CHOICE, "block-multiplexer", .choices = channel_names },
    [P_PATHS] = { "paths", PARAMETER_WHOLE, "4", 1, CSS_PATH_SLOTS, NULL },
    [P_PATH_USE] = { "path_use", PARAMETER_CHOICE, "shared", .choices = path_uses },
    [P_RECONNECTION] = { "reconnection", PARAMETER_YES_NO, "yes", .choices = no_yes },
    [P_SELECTION] = { "selection", PARAMETER_CHOICE, "rotate", .choices = selection_policy_names },
    [P_SHARING] = { "sharing", PARAMETER_CHOICE, "first-come", .choices = sharing_policy_names },
    [P_GUESTS] = { "guests", PARAMETER_WHOLE, "1", 1, 64, NULL },
    [P_DEVICES] = { "devices", PARAMETER_WHOLE, "64", 1, 512, NULL },
    [P_IMBALANCE] = { "imbalance", PARAMETER_REAL, "1", 0.01, 100, NULL },
    [P_UTILISATION] = { "utilisation", PARAMETER_REAL, "0.3", 0.001, 0.99, NULL },
    [P_RATE] = { "rate", PARAMETER_REAL, "0", 0, 100000, NULL },
    [P_HEAVY_DEVICES] = { "heavy_devices", PARAMETER_WHOLE, "0", 0, 256, NULL },
    [P_HEAVY_WEIGHT] = { "heavy_weight", PARAMETER_WHOLE, "500", 1, POLICY_MAX_WEIGHT, NULL },
    [P_HEAVY_CAP] = { "heavy_cap", PARAMETER_WHOLE, "0", 0, 100000, NULL },
    [P_CACHE] = { "cache_mib", PARAMETER_WHOLE, "0", 0, 1024, NULL },
    [P_LOCALITY] = { "locality", PARAMETER_REAL, "0.5", 0.5, 0.99, NULL },
    [P_WRITES] = { "writes", PARAMETER_REAL, "0", 0, 1, NULL },
    [P_FAST_WRITE] = { "fast_write", PARAMETER_YES_NO, "yes", .choices = no_yes },
    [P_WARMUP] = { "warmup", PARAMETER_WHOLE, "5000", 0, 10000000, NULL },
    [P_IOS] = { "ios", PARAMETER_WHOLE, "50000", 200, 10000000, NULL },
};

char *parameter_names(void)
{
    GString *names = g_string_new(NULL);

    for (unsigned id = 0; id < PARAMETER_COUNT; id++)
        g_string_append_printf(names, "%s%s", id ? " " : "", parameters[id].name);
    return g_string_free(names, FALSE);
}

char *parameter_format(ParameterId id, double value)
{
    g_autofree char *choices = parameters[id].choices ? parameters[id].choices() : NULL;
    g_auto(GStrv) names = choices ? g_strsplit(choices, " ", -1) : NULL;

    return names ? g_strdup(names[(unsigned)value]) : g_strdup_printf("%.10g", value);
}

static char *parse_choice(const Parameter *parameter, const char *text, double *value)
{
    g_autofree char *choices = parameter->choices();
    g_autofree char *advice = words_offer(choices);
    int index = words_find(text, choices);

    *value = index;
    return index >= 0 ? NULL
                      : g_strdup_printf("%s cannot be '%s'; %s", parameter->name, text, advice);
}

char *parameter_parse(ParameterId id, const char *text, double *value)
{
    const Parameter *parameter = &parameters[id];
    char *end;

    if (parameter->choices)
        return parse_choice(parameter, text, value);
    *value = g_ascii_strtod(text, &end);
    if (end != text && !*end && *value >= parameter->min && *value <= parameter->max &&
        (parameter->kind == PARAMETER_REAL || text[strspn(text, "0123456789")] == '\0'))
        return NULL;
    return g_strdup_printf("%s cannot be '%s'; give a %snumber from %.10g to %.10g%s",
                           parameter->name, text,
                           parameter->kind == PARAMETER_WHOLE ? "whole " : "", parameter->min,
                           parameter->max, strchr(text, ',') ? ", with no comma in it" : "");
}

const DriveTiming *scenario_timing(const Scenario *scenario)
{
    return &drive_timings[scenario_get(scenario, P_TIMING)];
}

unsigned scenario_all_guests(const Scenario *scenario)
{
    return scenario_get(scenario, P_GUESTS) + (scenario_get(scenario, P_HEAVY_DEVICES) > 0);
}

bool scenario_dedicates_paths(const Scenario *scenario)
{
    return scenario_get(scenario, P_PATH_USE) != 0;
}

/* In seconds, for an I/O that never has to wait. */
static double transfer_time(const Scenario *scenario)
{
    uint32_t cells = geometry_record_cells(0, SCENARIO_RECORD_SIZE);

    return (double)timing_passage(scenario_timing(scenario), cells) / NS_A_SECOND;
}

static double service_time(const Scenario *scenario)
{
    const DriveTiming *timing = scenario_timing(scenario);

    return (timing->mean_seek_ms + timing->revolution_ms / 2) / 1000 + transfer_time(scenario);
}

/* Utilisation is the arrival rate times the time that each I/O keeps a path, over the paths. */
double scenario_rate(const Scenario *scenario)
{
    bool stays_connected = scenario_get(scenario, P_CHANNEL) == CHANNEL_SELECTOR;

    if (scenario->values[P_RATE] > 0)
        return scenario->values[P_RATE];
    return scenario->values[P_UTILISATION] * scenario->values[P_PATHS] /
           (stays_connected ? service_time(scenario) : transfer_time(scenario));
}

double scenario_cost(const Scenario *scenario)
{
    double heavy_rate = scenario->values[P_HEAVY_DEVICES] / service_time(scenario);

    return (scenario->values[P_WARMUP] + scenario->values[P_IOS]) *
           (1 + heavy_rate / scenario_rate(scenario));
}

char *scenario_check(const Scenario *scenario, ParameterId *culprit)
{
    static const double least_rate = 0.01; /* so that virtual time cannot overflow */

    *culprit = P_GUESTS;
    if (scenario_get(scenario, P_DEVICES) < scenario_get(scenario, P_GUESTS))
        return g_strdup_printf("%u guests need at least as many devices, not %u",
                               scenario_get(scenario, P_GUESTS), scenario_get(scenario, P_DEVICES));
    *culprit = P_PATH_USE;
    if (scenario_dedicates_paths(scenario) &&
        scenario_get(scenario, P_PATHS) < scenario_all_guests(scenario))
        return g_strdup_printf("%u guests need at least as many dedicated paths, not %u",
                               scenario_all_guests(scenario), scenario_get(scenario, P_PATHS));
    *culprit = P_RATE;
    if (scenario_rate(scenario) < least_rate)
        return g_strdup_printf("a rate must be 0, or at least %g I/Os a second", least_rate);
    return NULL;
}
