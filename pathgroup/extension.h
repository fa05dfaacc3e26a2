/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The hardware extensions that ease a control unit's uniqueness rules, and what they cost. */
#pragma once

#include <stdint.h>

typedef enum {
    PG_PLAIN,           /* a path has one identifier and one mode */
    PG_DEVICE_MODES,    /* it has a mode for each device */
    PG_GROUPING_SWITCH, /* plain, but grouping can be switched off for a guest at a device */
    PG_VM_TABLE,        /* it has an identifier and a mode for each guest */
} PgExtension;

const char *pg_extension_name(PgExtension extension);

/*
 * The table memory, in bytes, that the extension adds to a control unit by the paper's formulas.
 * The paper charges the switch with commands only, so that gives 0.
 */
uint64_t pg_extension_bytes(PgExtension extension, unsigned devices, unsigned paths,
                            unsigned guests);
