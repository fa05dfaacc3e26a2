/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/bench/native.h"

#include "vmm/bench/native_cpu.h"
#include "vmm/control/machine.h"

static void collect(void *context, const char *line)
{
    static GMutex lock;

    g_mutex_lock(&lock);
    g_string_append_printf(context, "\n%s", line);
    g_mutex_unlock(&lock);
}

static void on_change(void *ended, Guest *guest G_GNUC_UNUSED, GuestChange change)
{
    *(bool *)ended |= change == GUEST_HAS_ENDED;
}

static bool run_until_one_ends(Machine *machine, const bool *ended)
{
    g_autoptr(Report) report = NULL;

    machine_start(machine);
    while (!*ended)
        g_main_context_iteration(NULL, TRUE);
    report = machine_report(machine);
    return report->guests[0].state == GUEST_EXITED && report->guests[0].exit_code == 0;
}

static bool run_machine(SystemConfig *config, const Engine *engine, GString *said, GError **error)
{
    g_autoptr(Plan) plan = config_plan(config);
    bool ended = false;
    MachineSetup setup = { .config = config,
                           .plan = plan,
                           .engine = engine,
                           .console = { collect, said },
                           .alerts = { collect, said },
                           .changed = on_change,
                           .context = &ended };
    Machine *machine = machine_new(&setup, error);
    bool well;

    if (!machine)
        return false;
    well = run_until_one_ends(machine, &ended) || error_set(error, "it failed:%s", said->str);
    return machine_close(machine, well ? error : NULL) && well;
}

bool native_run(ScratchSystem *system, int (*program)(void *context), void *context, GError **error)
{
    g_autofree char *machine_file = scratch_path(system->sample, "machine.xml");
    SystemRequest request = { .machine_file = machine_file,
                              .domain_files = (char **)system->guests->pdata,
                              .to_run = true };
    g_autoptr(Problems) problems = problems_new();
    g_autoptr(GString) said = g_string_new(NULL);
    g_autoptr(SystemConfig) config = NULL;

    if (system->error) {
        g_propagate_error(error, g_steal_pointer(&system->error));
        return false;
    }
    config = config_load(&request, problems);
    if (config)
        return run_machine(config, native_engine_for(program, context), said, error);
    problems_tell(problems, &(Operator){ collect, said });
    return error_set(error, "its system was refused:%s", said->str);
}
