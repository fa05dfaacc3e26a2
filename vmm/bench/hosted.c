/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/bench/hosted.h"

static void collect(void *context, const char *line)
{
    static GMutex lock;

    g_mutex_lock(&lock);
    g_string_append_printf(context, "\n%s", line);
    g_mutex_unlock(&lock);
}

static void on_change(void *hosted, Guest *guest G_GNUC_UNUSED, GuestChange change)
{
    ((Hosted *)hosted)->one_has_ended |= change == GUEST_HAS_ENDED;
}

static SystemConfig *load(ScratchSystem *system, GError **error)
{
    g_autofree char *machine_file = scratch_path(system->sample, "machine.xml");
    SystemRequest request = { .machine_file = machine_file,
                              .domain_files = (char **)system->guests->pdata,
                              .to_run = true };
    g_autoptr(Problems) problems = problems_new();
    g_autoptr(GString) said = g_string_new(NULL);
    SystemConfig *config;

    if (system->error) {
        g_propagate_error(error, g_steal_pointer(&system->error));
        return NULL;
    }
    if (!(config = config_load(&request, problems))) {
        problems_tell(problems, &(Operator){ collect, said });
        error_set(error, "its system was refused:%s", said->str);
    }
    return config;
}

bool hosted_run(ScratchSystem *system, const Engine *engine,
                bool (*watch)(const Hosted *hosted, void *context), void *context, GError **error)
{
    g_autoptr(SystemConfig) config = load(system, error);
    g_autoptr(Plan) plan = config ? config_plan(config) : NULL;
    g_autoptr(GString) said = g_string_new(NULL);
    Hosted hosted = { 0 };
    MachineSetup setup = { .config = config,
                           .plan = plan,
                           .engine = engine,
                           .console = { collect, said },
                           .alerts = { collect, said },
                           .changed = on_change,
                           .context = &hosted };
    bool well;

    if (!config || !(hosted.machine = machine_new(&setup, error)))
        return false;
    machine_start(hosted.machine);
    well = watch(&hosted, context);
    return machine_close(hosted.machine, error) &&
           (well || error_set(error, "it failed:%s", said->str));
}
