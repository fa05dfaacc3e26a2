/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The part of an observed report that is about caches and RAID groups. */
#pragma once

#include <stdio.h>

#include "vmm/cli/json.h"
#include "vmm/machine/report.h"

/* Each begins with an empty line, if it prints anything. */
void report_print_caches(const Report *report, FILE *stream);
void report_print_groups(const Report *report, FILE *stream);

void report_put_units(JsonBuilder *json, const Report *report);

/* One group. */
void report_print_group(const RaidConfig *group, const RaidObservation *seen, FILE *stream);
void report_add_group(JsonBuilder *json, const RaidConfig *group, const RaidObservation *seen);
