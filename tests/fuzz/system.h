/* SPDX-License-Identifier: GPL-2.0-or-later */
/* For the targets that need a whole system: its files, and an engine that runs nothing. */
#pragma once

#include "tests/fuzz/fuzz.h"
#include "vmm/config/text.h"
#include "vmm/control/machine.h"

/* Its vCPUs halt at once, so the target can act for them. */
extern const Engine idle_engine;

/* libvirt reads its schema anew for each domain, which takes far longer than all the rest. */
extern bool system_uses_schema;

/* While this connection is open, the others need not build libvirt's test driver anew. */
extern Libvirt *system_libvirt;
void system_set_up(void);

/* Writes machine.xml, and vm1.xml with a volume and a LUN that it may only read. */
void system_write(void);

/* NULL if, and only if, a problem was told. */
SystemConfig *system_load(const SystemRequest *request);

/* Says them, and returns `done` once that agrees with them. */
bool system_verdict(bool done, Problems *problems);
