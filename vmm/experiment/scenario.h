/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A scenario: one value for each parameter of a simulated system and its load. */
#pragma once

#include <stdbool.h>

#include "iosub/dasd/timing.h"

typedef enum {
    P_METHOD,
    P_TIMING,
    P_CHANNEL,
    P_PATHS,
    P_PATH_USE,
    P_RECONNECTION,
    P_SELECTION,
    P_SHARING,
    P_GUESTS,
    P_DEVICES,
    P_IMBALANCE,
    P_UTILISATION,
    P_RATE,
    P_HEAVY_DEVICES,
    P_HEAVY_WEIGHT,
    P_HEAVY_CAP,
    P_CACHE,
    P_LOCALITY,
    P_WRITES,
    P_FAST_WRITE,
    P_WARMUP,
    P_IOS,
    PARAMETER_COUNT,
} ParameterId;

typedef enum {
    PARAMETER_CHOICE, /* its value is the place of a name in its list */
    PARAMETER_YES_NO,
    PARAMETER_WHOLE,
    PARAMETER_REAL,
} ParameterKind;

typedef struct {
    const char *name;
    ParameterKind kind;
    const char *standard; /* its default, as a user would write it */
    double min;
    double max;
    char *(*choices)(void); /* separated by spaces; the caller frees them */
} Parameter;

extern const Parameter parameters[PARAMETER_COUNT];

/* Separated by spaces. The caller frees these three. */
char *parameter_names(void);
char *parameter_format(ParameterId id, double value);

/* Returns NULL, or what is wrong with `text`. */
char *parameter_parse(ParameterId id, const char *text, double *value);

typedef struct {
    double values[PARAMETER_COUNT];
} Scenario;

static inline unsigned scenario_get(const Scenario *scenario, ParameterId id)
{
    return (unsigned)scenario->values[id];
}

#define SCENARIO_RECORD_SIZE 4096

const DriveTiming *scenario_timing(const Scenario *scenario);

/* The measured guests, and the heavy one if there is one. */
unsigned scenario_all_guests(const Scenario *scenario);
bool scenario_dedicates_paths(const Scenario *scenario);

/* The measured guests' arrivals a second, in all. */
double scenario_rate(const Scenario *scenario);

/* About how many I/Os it takes to simulate, the heavy guest's included. */
double scenario_cost(const Scenario *scenario);

/* Returns NULL, or why these values cannot go together. The caller frees it. */
char *scenario_check(const Scenario *scenario, ParameterId *culprit);
