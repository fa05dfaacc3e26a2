/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The state folder: a file for each defined guest, named by its UUID and replaced atomically. */
#pragma once

#include "iosub/error.h"

typedef struct State State;

typedef struct {
    const char *uuid; /* as text, in lower case */
    const char *name;
    bool autostart;
    const char *xml;
} Definition;

/* The caller frees it. */
char *state_default_path(void);

/* Makes the folder if need be, and locks it against a second server. */
State *state_open(const char *path, GError **error);
void state_close(State *state);

/*
 * Calls `take` for each definition, which returns why it will not have it, or NULL. Such files and
 * damaged ones are left as they are, with a word to `alerts`. One of a newer format is an error.
 */
bool state_load(State *state, const char *(*take)(void *context, const Definition *definition),
                void *context, const Operator *alerts, GError **error);

/* When these return true, the change is on stable storage. */
bool state_store(State *state, const Definition *definition, GError **error);
bool state_forget(State *state, const char *uuid, GError **error);
