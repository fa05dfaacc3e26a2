/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A report, for people and for programs. */
#pragma once

#include <stdio.h>

#include "vmm/machine/report.h"

void report_print_table(const Report *report, FILE *stream);
void report_print_json(const Report *report);
