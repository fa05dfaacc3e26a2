/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/bench/native.h"

#include "vmm/bench/hosted.h"
#include "vmm/bench/native_cpu.h"

static bool first_ends_well(const Hosted *hosted, void *context G_GNUC_UNUSED)
{
    g_autoptr(Report) report = NULL;

    while (!hosted->one_has_ended)
        g_main_context_iteration(NULL, TRUE);
    report = machine_report(hosted->machine);
    return report->guests[0].state == GUEST_EXITED && report->guests[0].exit_code == 0;
}

bool native_run(ScratchSystem *system, int (*program)(void *context), void *context, GError **error)
{
    return hosted_run(system, native_engine_for(program, context), first_ends_well, NULL, error);
}
