/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The control units' path-group tables, in the form of the paper's Fig. 10. */
#pragma once

#include "vmm/machine/report.h"

typedef struct {
    const UnitConfig *unit;
    const PlanGuest *guest;
    PgEntry entry;
    GPtrArray *devices; /* DeviceReport: those in which the guest has grouped the path so */
} PathTableRow;

/*
 * PathTableRow, by control unit, guest and CHPID. A guest that has ended shows the groups that it
 * had at its end. The rows point into the report.
 */
GPtrArray *path_table_rows(const Report *report);
