/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A script is refused with a reason, or each of its statements lies inside the storage. */
#include "vmm/config/script.h"

#include "tests/fuzz/system.h"

static void try_input(Input *input)
{
    g_autoptr(Problems) problems = problems_new();
    g_autoptr(GArray) script = NULL;

    folder_write("script", *input);
    script = script_read("script", problems);
    if (!system_verdict(script, problems))
        return;
    for (guint i = 0; i < script->len; i++) {
        const Statement *statement = &g_array_index(script, Statement, i);

        if (statement->kind != STATEMENT_START)
            g_assert_cmpuint((uint64_t)statement->address + statement->length, <=,
                             SCRIPT_STORAGE_SIZE);
        if (statement->kind == STATEMENT_STORE)
            g_free(g_memdup2(statement->bytes, statement->length));
    }
}

const FuzzTarget fuzz_target = { .try_input = try_input, .uses_files = true };
