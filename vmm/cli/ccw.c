/* SPDX-License-Identifier: GPL-2.0-or-later */
/* chanvisor ccw */
#include <string.h>

#include "iosub/dasd/recovery.h"
#include "vmm/cli/pool.h"
#include "vmm/cli/trace.h"
#include "vmm/config/script.h"
#include "vmm/control/action.h"
#include "vmm/machine/rig.h"

#define DEFAULT_TIMEOUT "20"

static const Usage usage = {
    "ccw",
    "VOLUME SCRIPT",
    "Runs a script of channel programs on a volume, and prints each status.",
    "vol.ckd read-label.ccw",
    2,
    2,
};

typedef struct {
    Rig rig;
    const char *machine_file; /* or NULL */
    unsigned timeout;         /* for each program, in milliseconds */
    gint64 deadline;
} Session;

static bool should_give_up(void *context)
{
    return cli_was_interrupted() || g_get_monotonic_time() > ((const Session *)context)->deadline;
}

static bool start(Session *session, const Statement *statement)
{
    Orb orb = { .flags = to_be16(statement->value),
                .lpm = 0xff,
                .program = to_be32(statement->address) };
    Irb irb;

    session->deadline = g_get_monotonic_time() + (gint64)session->timeout * 1000;
    if (!css_run_program(session->rig.subchannel, &orb, &irb, should_give_up, session)) {
        cli_say("%s:%ld: %s", statement->origin.file, statement->origin.line,
                cli_was_interrupted()
                    ? "interrupted"
                    : "the channel program did not end within --timeout, and was cleared");
        return false;
    }
    printf("status ccw=%08x dev=%02x sch=%02x count=%04x\n", from_be32(irb.scsw.ccw),
           irb.scsw.device_status, irb.scsw.subchannel_status, from_be16(irb.scsw.count));
    fflush(stdout); /* a status that was printed is one that can be relied on */
    return true;
}

static void dump(const uint8_t *storage, const Statement *statement)
{
    printf("dump %08x ", statement->address);
    for (uint32_t i = 0; i < statement->length; i++)
        printf("%02x", storage[statement->address + i]);
    putchar('\n');
}

static bool execute(Session *session, const Statement *statement)
{
    uint8_t *storage = session->rig.storage.bytes;

    if (statement->kind == STATEMENT_START)
        return start(session, statement);
    if (statement->kind == STATEMENT_DUMP)
        dump(storage, statement);
    else if (statement->kind == STATEMENT_FILL)
        memset(storage + statement->address, statement->value, statement->length);
    else if (statement->length)
        memcpy(storage + statement->address, statement->bytes, statement->length);
    return true;
}

static int run_script(Session *session, CkdImage *image, const RigSetup *setup,
                      const GArray *script)
{
    g_autoptr(GError) error = NULL;
    bool done = true;

    cli_catch_interrupts();
    if (!rig_open(&session->rig, image, setup, &error)) {
        rig_close(&session->rig, NULL);
        return cli_refuse("%s", error->message);
    }
    for (guint i = 0; done && i < script->len; i++)
        done = !cli_was_interrupted() && execute(session, &g_array_index(script, Statement, i));
    if (!rig_close(&session->rig, &error))
        cli_say("%s", error->message);
    return done && !error ? EXIT_OK : EXIT_FAILED;
}

static int run_on_pool(Session *session, const char *name, StoreAccess access, RigSetup setup,
                       const GArray *script)
{
    g_auto(PoolVolume) pooled = { 0 };

    if (!pool_volume_find(&pooled, session->machine_file, name) ||
        !pool_volume_open(&pooled, access == STORE_WRITE))
        return EXIT_REFUSED;
    setup.cache_of = pooled.volume->unit;
    setup.array = g_steal_pointer(&pooled.array);
    return run_script(session, g_steal_pointer(&pooled.image), &setup, script);
}

static int open_and_run(Session *session, char **operands, StoreAccess access,
                        const RigSetup *setup)
{
    g_autoptr(Problems) problems = problems_new();
    g_autoptr(GArray) script = script_read(operands[1], problems);
    g_autoptr(GError) error = NULL;
    CkdImage *image;

    problems_tell(problems, &cli_operator);
    if (!script)
        return EXIT_REFUSED;
    if (session->machine_file)
        return run_on_pool(session, operands[0], access, *setup, script);
    image = recovery_open(operands[0], access, &error);
    return image ? run_script(session, image, setup, script) : cli_refuse("%s", error->message);
}

int cli_ccw(char **arguments)
{
    g_autofree char *model_name = NULL;
    g_autofree char *timeout = NULL;
    g_autofree char *trace_path = NULL;
    g_autofree char *machine = NULL;
    gboolean read_only = FALSE;
    const GOptionEntry options[] = {
        { "machine", 0, 0, G_OPTION_ARG_FILENAME, &machine,
          "VOLUME is POOL/NAME in this machine XML, whose cache is used", "FILE" },
        { "model", 0, 0, G_OPTION_ARG_STRING, &model_name,
          "The control unit: 3990-2 (the default) or 3990-6", "MODEL" },
        { "readonly", 0, 0, G_OPTION_ARG_NONE, &read_only, "Inhibit writes", NULL },
        { "timeout", 0, 0, G_OPTION_ARG_STRING, &timeout,
          "Give up on a program after this long (" DEFAULT_TIMEOUT ")", "SECONDS" },
        TRACE_OPTION(&trace_path),
        { 0 },
    };
    g_auto(GStrv) operands = cli_parse(&usage, options, NULL, arguments);
    int model = model_name ? words_find(model_name, CONFIG_UNIT_MODELS) : DASD_3990_2;
    g_autoptr(GError) error = NULL;
    Session session = { .machine_file = machine };
    TraceFile trace;
    int status;

    if (!operands)
        return EXIT_REFUSED;
    if (model < 0)
        return cli_refuse("there is no control unit '%s'; use 3990-2 or 3990-6", model_name);
    if (!timeout_parse(timeout ? timeout : DEFAULT_TIMEOUT, &session.timeout, &error))
        return cli_refuse("%s", error->message);
    if (!trace_file_open(&trace, trace_path))
        return EXIT_REFUSED;
    status = open_and_run(
        &session, operands, read_only ? STORE_READ : STORE_WRITE,
        &(RigSetup){ (DasdModel)model, SCRIPT_STORAGE_SIZE, cli_operator, .trace = trace.lines });
    return trace_file_close(&trace) ? status : MAX(status, EXIT_FAILED);
}
