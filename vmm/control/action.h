/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The things that an operator can do to a running machine, in words. */
#pragma once

#include "vmm/guest/guest.h"

typedef struct ActionRow ActionRow;

typedef struct {
    const ActionRow *row;
    char guest[sizeof(((BootInfo *)0)->name)];
    unsigned number; /* a CHPID, vCPU, IOP, RunOption, or the place of some other part */
    const RaidConfig *group;
    unsigned side; /* of a cache */
} Action;

/* An action and its time. */
typedef struct {
    const char *text;
    unsigned milliseconds; /* after the start */
    Action action;
} Event;

/* Words are quoted as in the shell. */
bool action_parse(const char *text, const MachineConfig *machine, Action *action, GError **error);

/* Are the guest, vCPU or IOP that it names there? */
bool action_check(const Action *action, GuestHost *host, GError **error);

/* The status is for the caller to print, and not to be performed. */
bool action_is_status(const Action *action);

/* Appends whole lines to `reply`, if it has any. */
bool action_perform(const Action *action, GuestHost *host, GString *reply, GError **error);

/* All phrases, like "path CHPID fail". The caller frees it. */
char *action_list(const char *separator);

/* "250ms path 40 fail". The event points to `text`. */
bool event_parse(const char *text, const MachineConfig *machine, Event *event, GError **error);

/* The value of --timeout: seconds above 0, or a time as in an event. Rounds up. */
bool timeout_parse(const char *text, unsigned *milliseconds, GError **error);
