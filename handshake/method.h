/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The ways of letting guests share channel paths. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "pathgroup/extension.h"

typedef struct Plan Plan;

typedef struct {
    const char *name;
    const char *summary;
    bool prescribes;       /* the handshakes hand out identifiers */
    PgExtension extension; /* of each control unit that is not declared plain */

    /*
     * Given the VM-groups and identifiers, settles how each subchannel runs, and finds conflicts.
     */
    void (*decide)(Plan *plan);
} Method;

extern const Method methods[];
extern const size_t method_count;

#define METHOD_DEFAULT "S"

/* NULL if there is none of that name. */
const Method *method_find(const char *name);

/* In the table's order. The caller frees it. */
char *method_list_names(const char *separator);
