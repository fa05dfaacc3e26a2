/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The SYSTEM part of a command line: a machine, a method and domains. */
#pragma once

#include "handshake/remedy.h"
#include "vmm/cli/cli.h"

typedef struct {
    SystemConfig *config;
    Plan *plan;
    Remedies *remedies;
} System;

/* Parses the command line, and reads and plans the system. Says what is wrong, if anything is. */
bool system_load(System *system, const Usage *usage, const GOptionEntry *options, char **arguments,
                 bool to_run);
void system_clear(System *system);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(System, system_clear)

/* Explains any conflicts, and their remedies, on standard error. */
bool system_is_feasible(const System *system);
