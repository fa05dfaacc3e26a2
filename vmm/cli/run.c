/* SPDX-License-Identifier: GPL-2.0-or-later */
/* chanvisor run */
#include "vmm/cli/host.h"
#include "vmm/cli/report.h"
#include "vmm/cli/report_storage.h"
#include "vmm/control/action.h"
#include "vmm/guest/together.h"

static const Usage usage = {
    "run",
    "DOMAIN.xml…",
    "Starts all guests together, and ends when all have.",
    "--machine demo/machine.xml --event '1ms path 40 fail' demo/vm*.xml",
    1,
    G_MAXUINT,
};

typedef struct {
    HostOptions host;
    char *timeout_text;
    char **event_texts;
    gboolean path_groups;
    gboolean json;

    System system;
    unsigned timeout; /* in milliseconds; 0: none */
    GArray *events;   /* by time */

    Machine *machine;
    GMainLoop *loop;
    gint64 started;
    guint events_done;
    GHashTable *cut_short; /* by the name of a guest that had not ended then: why */
} Run;

static void run_clear(Run *run)
{
    g_clear_pointer(&run->events, g_array_unref);
    g_clear_pointer(&run->cut_short, g_hash_table_unref);
    system_clear(&run->system);
    host_options_clear(&run->host);
    g_free(run->timeout_text);
    g_strfreev(run->event_texts);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Run, run_clear)

/* With --json, standard output is the JSON's alone. */
static FILE *text_stream(const Run *run)
{
    return run->json ? stderr : stdout;
}

static int compare_events(const void *a, const void *b)
{
    return (int)((const Event *)a)->milliseconds - (int)((const Event *)b)->milliseconds;
}

static bool check_options(Run *run, GError **error)
{
    run->events = g_array_new(FALSE, FALSE, sizeof(Event));
    if (run->timeout_text && !timeout_parse(run->timeout_text, &run->timeout, error))
        return false;
    for (char **text = run->event_texts; text && *text; text++) {
        Event event;

        if (!event_parse(*text, run->system.config->machine, &event, error))
            return false;
        g_array_append_val(run->events, event);
    }
    g_array_sort(run->events, compare_events);
    return true;
}

static void print_tables(const Run *run, const Report *report)
{
    report_print_table(report, text_stream(run));
    report_print_groups(report, text_stream(run));
    if (run->path_groups)
        report_print_path_groups(report, text_stream(run));
}

static void perform(const Run *run, const Event *event)
{
    g_autoptr(GString) reply = g_string_new(NULL);
    g_autoptr(Report) report = NULL;
    g_autoptr(GError) error = NULL;

    if (action_is_status(&event->action))
        print_tables(run, report = machine_report(run->machine));
    else if (!action_perform(&event->action, machine_host(run->machine), reply, &error))
        cli_say("--event '%s': %s", event->text, error->message);
    fputs(reply->str, text_stream(run));
    fflush(text_stream(run));
}

static bool check_events(const Run *run, GError **error)
{
    for (guint i = 0; i < run->events->len; i++) {
        const Event *event = &g_array_index(run->events, Event, i);

        if (!action_check(&event->action, machine_host(run->machine), error)) {
            g_prefix_error(error, "--event '%s': ", event->text);
            return false;
        }
    }
    return true;
}

static void end_stranded_guests(const Run *run)
{
    if (run->started && run->events_done == run->events->len)
        guests_end_stranded(machine_host(run->machine));
}

/* Performs the events that are due, and comes back for the next. */
static gboolean on_events_due(void *data)
{
    Run *run = data;
    gint64 now = run->started ? (g_get_monotonic_time() - run->started) / 1000 : 0;

    for (; run->events_done < run->events->len; run->events_done++) {
        const Event *event = &g_array_index(run->events, Event, run->events_done);

        if (event->milliseconds > now) {
            g_timeout_add((guint)(event->milliseconds - now), on_events_due, run);
            break;
        }
        perform(run, event);
    }
    end_stranded_guests(run);
    return G_SOURCE_REMOVE;
}

static void on_all_ended(void *data)
{
    g_main_loop_quit(((Run *)data)->loop);
}

static gboolean cut_short(Run *run, char *(*explain)(Guest *guest))
{
    host_for_each_guest(guest, machine_host(run->machine))
        if (!guest->ended)
            g_hash_table_insert(run->cut_short, g_strdup(guest_name(guest)), explain(guest));
    g_main_loop_quit(run->loop);
    return G_SOURCE_CONTINUE; /* a second Ctrl-C must not cut the closing of the volumes short */
}

static char *explain_timeout(Guest *guest)
{
    g_autofree char *where = guest_whereabouts(guest);

    return g_strconcat("time ran out (--timeout); ", where, NULL);
}

static char *explain_signal(Guest *guest G_GNUC_UNUSED)
{
    return g_strdup("interrupted");
}

static gboolean on_timeout(void *run)
{
    return cut_short(run, explain_timeout);
}

static gboolean on_signal(void *run)
{
    return cut_short(run, explain_signal);
}

static void wait_for_guests(Run *run)
{
    run->loop = g_main_loop_new(NULL, FALSE);
    run->cut_short = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    on_events_due(run); /* those at time 0 come before any guest runs */
    if (run->timeout)
        g_timeout_add(run->timeout, on_timeout, run);
    run->started = g_get_monotonic_time();
    machine_start(run->machine);
    end_stranded_guests(run);
    g_main_loop_run(run->loop);
    g_main_loop_unref(run->loop);
    machine_stop(run->machine);
}

static void tell_why_stopped(const Run *run, const char *name)
{
    const char *why = g_hash_table_lookup(run->cut_short, name);

    cli_say("guest %s was stopped: %s", name,
            why ? why : "it was paused, and no event was left to start it");
}

/* Returns whether all went well. */
static bool tell_outcome(const Run *run, const Report *report)
{
    bool well = true;

    for (guint i = 0; i < report->guest_count; i++) {
        const GuestReport *guest = &report->guests[i];

        if (guest->state == GUEST_STOPPED)
            tell_why_stopped(run, guest->planned->name);
        else if (guest->state == GUEST_EXITED && guest->exit_code)
            cli_say("guest %s failed with exit code %d", guest->planned->name, guest->exit_code);
        well &= guest->state == GUEST_EXITED && guest->exit_code == 0;
    }
    for (guint i = run->events_done; i < run->events->len; i++)
        cli_say("the run ended before the event '%s'", g_array_index(run->events, Event, i).text);
    return well;
}

static int run_machine(Run *run, MachineSetup *setup)
{
    g_autoptr(Report) report = NULL;
    g_autoptr(GError) error = NULL;

    cli_watch_interrupts(on_signal, run);
    setup->console = cli_lines_to(text_stream(run));
    setup->all_ended = on_all_ended;
    setup->context = run;
    if (!(run->machine = machine_new(setup, &error)))
        return cli_refuse("%s", error->message);
    if (!check_events(run, &error)) {
        machine_close(run->machine, NULL);
        return cli_refuse("%s", error->message);
    }
    wait_for_guests(run);
    report = machine_report(run->machine);
    if (!machine_close(run->machine, &error))
        cli_say("%s", error->message);

    if (run->json)
        report_print_json(report, NULL);
    else
        print_tables(run, report);
    return tell_outcome(run, report) && !error ? EXIT_OK : EXIT_FAILED;
}

int cli_run(char **arguments)
{
    g_auto(Run) run = { 0 };
    const GOptionEntry options[] = {
        HOST_OPTIONS(&run.host),
        { "timeout", 0, 0, G_OPTION_ARG_STRING, &run.timeout_text,
          "Stop the guests after this long, and fail", "SECONDS" },
        { "event", 0, 0, G_OPTION_ARG_STRING_ARRAY, &run.event_texts,
          "At a time like 250ms: one of the actions that 'chanvisor ctl --help' lists",
          "'TIME ACTION'" },
        { "path-groups", 0, 0, G_OPTION_ARG_NONE, &run.path_groups,
          "Also print the control units' path-group tables", NULL },
        { "json", 0, 0, G_OPTION_ARG_NONE, &run.json,
          "Print JSON for the table; consoles go to standard error", NULL },
        { 0 },
    };
    g_autoptr(GError) error = NULL;
    MachineSetup setup;

    if (!system_load(&run.system, &usage, options, arguments, true) ||
        !system_is_feasible(&run.system))
        return EXIT_REFUSED;
    if (!check_options(&run, &error))
        return cli_refuse("%s", error->message);
    if (!host_open(&run.host, &run.system, &setup))
        return EXIT_REFUSED;
    return host_close(&run.host, run_machine(&run, &setup));
}
