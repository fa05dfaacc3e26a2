/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Runs a system in this process, where a benchmark can look at it as it goes. */
#pragma once

#include "vmm/bench/scratch.h"
#include "vmm/control/machine.h"

typedef struct {
    Machine *machine;
    bool one_has_ended; /* kept up to date by the main loop */
} Hosted;

/* `watch` gets the started machine. If it fails, the error quotes the guests and the alerts. */
bool hosted_run(ScratchSystem *system, const Engine *engine,
                bool (*watch)(const Hosted *hosted, void *context), void *context, GError **error);
