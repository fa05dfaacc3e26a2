/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The things that an operator can do to a running machine, in words. */
#pragma once

#include "vmm/config/config.h"

typedef enum {
    ACTION_STATUS,
    ACTION_PATH_FAIL,
    ACTION_PATH_REPAIR,
} ActionKind;

typedef struct {
    ActionKind kind;
    uint8_t chpid;
} Action;

/* An action and its time. */
typedef struct {
    const char *text;
    unsigned milliseconds; /* after the start */
    Action action;
} Event;

bool action_parse(const char *text, const MachineConfig *machine, Action *action, GError **error);

/* The phrases, for a help text. The caller frees it. */
char *action_list(const char *separator);

/* "250ms path 40 fail". The event points to `text`. */
bool event_parse(const char *text, const MachineConfig *machine, Event *event, GError **error);

/* The value of --timeout: seconds above 0, or a time as in an event. Rounds up. */
bool timeout_parse(const char *text, unsigned *milliseconds, GError **error);
