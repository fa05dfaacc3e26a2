/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Machine XML is refused with a reason, or gives a plan. */
#include "tests/fuzz/system.h"

static void try_input(Input *input)
{
    g_autoptr(SystemConfig) config = NULL;

    folder_write("machine.xml", *input);
    config = system_load(&(SystemRequest){ "machine.xml", NULL, (char *[]){ NULL }, false });
    if (config)
        plan_free(config_plan(config));
}

const FuzzTarget fuzz_target = { try_input, system_set_up, .uses_files = true };
