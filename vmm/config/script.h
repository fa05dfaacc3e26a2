/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A channel-program script, as docs/channel-programs.md describes it. */
#pragma once

#include <stdint.h>

#include "vmm/config/problems.h"

#define SCRIPT_STORAGE_SIZE (16U << 20)

typedef enum {
    STATEMENT_STORE, /* `bytes` at `address` */
    STATEMENT_FILL,  /* `length` times `value` */
    STATEMENT_START, /* with ORB flags `value` */
    STATEMENT_DUMP,
} StatementKind;

/* Its range lies inside the storage, except for a start's address. */
typedef struct {
    StatementKind kind;
    Origin origin;
    uint32_t address;
    uint32_t length;
    uint16_t value;
    uint8_t *bytes;
} Statement;

/* An array of Statement, or NULL after adding all that is wrong to `problems`. */
GArray *script_read(const char *path, Problems *problems);
