/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The paper's Table 2. Each cell but the memory comes from four exercisers on shared paths. */
#include <glib/gstdio.h>

#include "vmm/control/machine.h"
#include "vmm/experiment/experiment.h"

#define GUESTS        4
#define TABLE_DEVICES 32
#define TABLE_PATHS   8

typedef struct {
    unsigned os_types[GUESTS];
    const char *handshake; /* "none" stands for an OS that has not been modified */
} Cast;

enum {
    TYPE_1,
    TYPE_2,
    MIXED,
    UNMODIFIED,
    CASTS,
};

static const Cast casts[CASTS] = {
    [TYPE_1] = { { 1, 1, 1, 1 }, "paths" },
    [TYPE_2] = { { 2, 2, 2, 2 }, "paths" },
    [MIXED] = { { 1, 1, 2, 2 }, "paths" },
    [UNMODIFIED] = { { 2, 2, 2, 2 }, "none" },
};

typedef struct {
    bool ran;     /* the plan was feasible, and every guest verified its data */
    bool grouped; /* each guest, in the mode of its type */
    bool rejected;
    bool direct;
} Outcome;

static bool write_file(GPtrArray *paths, const char *folder, char *text, GError **error)
{
    g_autofree char *owned = text;
    char *path = g_strdup_printf("%s/%u.xml", folder, paths->len);

    g_ptr_array_add(paths, path);
    return g_file_set_contents_full(path, owned, -1, G_FILE_SET_CONTENTS_NONE, 0600, error);
}

/* Fig. 4: a volume each, on the same two paths. The machine comes first among the paths. */
static bool write_system(GPtrArray *paths, const char *folder, const Cast *cast, GError **error)
{
    GString *machine = g_string_new(
        "<machine xmlns='urn:chanvisor:machine:1'><control-unit name='cu' chpids='40 41'>");
    bool written;

    for (unsigned i = 0; i < GUESTS; i++)
        g_string_append_printf(machine, "<volume name='V%u' cylinders='2'/>", i);
    written = write_file(
        paths, folder, g_string_free(g_string_append(machine, "</control-unit></machine>"), FALSE),
        error);
    for (unsigned i = 0; written && i < GUESTS; i++)
        written = write_file(
            paths, folder,
            g_strdup_printf(
                "<domain type='kvm'><name>vm%u</name><memory unit='MiB'>2</memory><metadata>"
                "<guest xmlns='urn:chanvisor:domain:1' program='exerciser' os-type='%u'/>"
                "</metadata><os><type>hvm</type><cmdline>ios=20 handshake=%s</cmdline></os>"
                "<devices><disk type='volume'><source pool='cu' volume='V%u'/>"
                "<target dev='vda'/></disk></devices></domain>",
                i, cast->os_types[i], cast->handshake, i),
            error);
    return written;
}

static SystemConfig *configure(const Method *method, const Cast *cast, GError **error)
{
    g_autofree char *folder = g_dir_make_tmp("chanvisor-XXXXXX", error);
    g_autoptr(GPtrArray) paths = g_ptr_array_new_null_terminated(0, g_free, TRUE);
    g_autoptr(Problems) problems = problems_new();
    SystemConfig *config = NULL;

    if (!folder)
        return NULL;
    if (write_system(paths, folder, cast, error) &&
        !(config = config_load(
              &(SystemRequest){ paths->pdata[0], method->name, (char **)paths->pdata + 1, true },
              problems)))
        error_set(error, "cannot read the guests that were written to %s", folder);
    for (guint i = 0; i < paths->len; i++)
        g_remove(paths->pdata[i]);
    g_rmdir(folder);
    return config;
}

static Outcome judge(const Report *report)
{
    Outcome outcome = { .ran = true, .grouped = true, .direct = true };

    for (unsigned i = 0; i < report->guest_count; i++) {
        const GuestReport *guest = &report->guests[i];

        outcome.ran &= guest->state == GUEST_EXITED && guest->exit_code == 0;
        outcome.grouped &= guest->devices[0].mode ==
                           (guest->planned->os_type == 1 ? PG_SINGLE_PATH : PG_MULTIPATH);
        outcome.rejected |= guest->devices[0].spid_rejects > 0;
        outcome.direct &= guest->io_exits == 0;
    }
    return outcome;
}

static void on_all_ended(void *loop)
{
    g_main_loop_quit(loop);
}

static bool try_cast(const Method *method, const Cast *cast, const Engine *engine, Outcome *outcome,
                     GError **error)
{
    g_autoptr(SystemConfig) config = configure(method, cast, error);
    g_autoptr(Plan) plan = config ? config_plan(config) : NULL;
    g_autoptr(GMainLoop) loop = g_main_loop_new(NULL, FALSE);
    g_autoptr(Report) report = NULL;
    Machine *machine;

    *outcome = (Outcome){ 0 };
    if (!plan || plan->conflicts->len)
        return plan != NULL;
    machine = machine_new(
        &(MachineSetup){ config, plan, engine, .all_ended = on_all_ended, .context = loop }, error);
    if (!machine)
        return false;
    machine_start(machine);
    g_main_loop_run(loop);
    *outcome = judge(report = machine_report(machine));
    return machine_close(machine, error);
}

static const Column columns[] = {
    { "method", "method", NULL, NULL },
    { "os_modification", "OS modified",
      "Guests group their shared paths with the handshake, and not without", NULL },
    { "table_bytes", "table bytes", "Memory that the method adds to a control unit", NULL },
    { "hardware_extension", "extension", "What the control unit must be able to do", NULL },
    { "types_share_paths", "types mix",
      "Type 1 and type 2 guests run on the same paths, and none is rejected", NULL },
    { "type1_groups", "type 1 groups", "Type 1 guests on shared paths are all grouped", NULL },
    { "type2_groups", "type 2 groups",
      "Type 2 guests on shared paths are all grouped in multipath mode", NULL },
    { "direct_io", "direct I/O", "Those guests made no exit for their I/O", NULL },
};

static void add_row(Results *results, const Method *method, const Outcome outcomes[CASTS])
{
    results_add_cell(results, cell_text(method->name));
    results_add_cell(results,
                     cell_yes_no(outcomes[TYPE_2].grouped && !outcomes[UNMODIFIED].grouped));
    results_add_cell(
        results,
        cell_number(
            (double)pg_extension_bytes(method->extension, TABLE_DEVICES, TABLE_PATHS, GUESTS), 0));
    results_add_cell(results, cell_text(pg_extension_name(method->extension)));
    results_add_cell(results, cell_yes_no(outcomes[MIXED].ran && !outcomes[MIXED].rejected));
    results_add_cell(results, cell_yes_no(outcomes[TYPE_1].ran && outcomes[TYPE_1].grouped));
    results_add_cell(results, cell_yes_no(outcomes[TYPE_2].ran && outcomes[TYPE_2].grouped));
    results_add_cell(results, cell_yes_no(outcomes[TYPE_2].direct));
}

static Results *begin_results(const Engine *engine)
{
    Results *results = results_new(
        "methods", "What each sharing method needs and gives",
        "Under each method, four guests with a volume each share two paths: all of type 1, "
        "all of type 2, two of each, and type 2 without the handshake.");

    results_add_setting(results, "engine", cell_text(engine->name));
    results_add_setting(results, "guests", cell_number(GUESTS, 0));
    results_add_setting(results, "table_devices", cell_number(TABLE_DEVICES, 0));
    results_add_setting(results, "table_paths", cell_number(TABLE_PATHS, 0));
    for (size_t i = 0; i < G_N_ELEMENTS(columns); i++)
        results_add_column(results, columns[i]);
    return results;
}

Results *experiment_compare_methods(Progress progress, void *context, GError **error)
{
    const Engine *engine = engine_choose("auto", &(Operator){ 0 }, error);
    g_autoptr(Results) results = engine ? begin_results(engine) : NULL;
    Outcome outcomes[CASTS];

    for (uint32_t i = 0; results && i < method_count * CASTS; i++) {
        if (!progress(i, (uint32_t)method_count * CASTS, context)) {
            error_set(error, "interrupted");
            return NULL;
        }
        if (!try_cast(&methods[i / CASTS], &casts[i % CASTS], engine, &outcomes[i % CASTS], error))
            return NULL;
        if (i % CASTS == CASTS - 1)
            add_row(results, &methods[i / CASTS], outcomes);
    }
    return g_steal_pointer(&results);
}
