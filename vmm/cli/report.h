/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A report, for people and for programs. */
#pragma once

#include <stdio.h>

#include "handshake/remedy.h"
#include "vmm/machine/report.h"

void report_print_table(const Report *report, FILE *stream);
void report_print_path_groups(const Report *report, FILE *stream);
void report_print_status(const Report *report, FILE *stream);
void report_print_vm_groups(const Plan *plan, FILE *stream);
void report_print_plan(const Report *report, FILE *stream);

/* `remedies` may be NULL. The caller frees what the first returns. */
char *report_json(const Report *report, const Remedies *remedies);
void report_print_json(const Report *report, const Remedies *remedies);

/* The plan's picture. The caller frees it. */
char *report_draw_svg(const Report *report);

/* report_text.c: how all of these spell things. */
typedef struct {
    char text[3 * PG_MEMBER_PATHS];
} ShortText;

ShortText report_devno(const CcwConfig *ccw); /* "0190", or "1.0190" in another subchannel set */
ShortText report_wwpn(uint64_t wwpn);

/* "array0/lun0 array0/db", or "-". The caller frees it. */
char *report_luns(const AdapterReport *adapter);

/* Counts from 1. */
unsigned report_group_number(const Plan *plan, const VmGroup *group);
