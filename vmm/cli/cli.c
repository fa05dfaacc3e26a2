/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/cli/cli.h"

#include <glib-unix.h>
#include <signal.h>
#include <string.h>

static void say_line(void *context G_GNUC_UNUSED, const char *line)
{
    fprintf(stderr, "chanvisor: %s\n", line);
}

const Operator cli_operator = { say_line, NULL };

G_GNUC_PRINTF(1, 0)
static void say(const char *format, va_list arguments)
{
    g_autofree char *line = g_strdup_vprintf(format, arguments);

    say_line(NULL, line);
}

void cli_say(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    say(format, arguments);
    va_end(arguments);
}

int cli_refuse(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    say(format, arguments);
    va_end(arguments);
    return EXIT_REFUSED;
}

static void write_line(void *stream, const char *line)
{
    fprintf(stream, "%s\n", line);
    fflush(stream);
}

Operator cli_lines_to(FILE *stream)
{
    return (Operator){ write_line, stream };
}

static void print_subcommands(FILE *stream, const char *program, const Subcommand *subcommands,
                              const char *example)
{
    fprintf(stream, "Usage: %s COMMAND [ARGUMENT…]\n\nCommands:\n", program);
    for (const Subcommand *each = subcommands; each->name; each++)
        fprintf(stream, "  %-11s %s\n", each->name, each->summary);
    fprintf(stream, "\n'%s COMMAND --help' explains a command.\n\nExample:\n%s\n", program,
            example);
}

int cli_dispatch(const char *program, const Subcommand *subcommands, const char *example,
                 char **arguments)
{
    bool helps = arguments[1] && words_find(arguments[1], "--help -h help") >= 0;
    char *name = arguments[1 + helps];

    for (const Subcommand *each = subcommands; name && each->name; each++)
        if (strcmp(each->name, name) == 0)
            return each->run(helps ? (char *[]){ name, "--help", arguments[3], NULL }
                                   : arguments + 1);
    if (helps && !name) {
        print_subcommands(stdout, program, subcommands, example);
        return EXIT_OK;
    }
    if (name)
        cli_say("there is no command '%s'", name);
    print_subcommands(stderr, program, subcommands, example);
    return EXIT_REFUSED;
}

GStrv cli_parse(const Usage *usage, const GOptionEntry *options, const GOptionEntry *more,
                char **arguments)
{
    g_autofree char *program = g_strconcat("chanvisor ", usage->command, NULL);
    g_autofree char *example = g_strconcat("Example:\n  ", program, *usage->example ? " " : "",
                                           usage->example, "\n", NULL);
    g_autoptr(GOptionContext) context = g_option_context_new(usage->operands);
    g_auto(GStrv) words = g_strdupv(arguments);
    g_auto(GStrv) operands = NULL;
    const GOptionEntry rest[] = {
        { G_OPTION_REMAINING, 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &operands, NULL, NULL }, { 0 }
    };
    g_autoptr(GError) error = NULL;
    guint count;

    g_set_prgname(program);
    g_option_context_set_summary(context, usage->description);
    g_option_context_set_description(context, example);
    if (more)
        g_option_context_add_main_entries(context, more, NULL);
    g_option_context_add_main_entries(context, options, NULL);
    g_option_context_add_main_entries(context, rest, NULL);
    if (!g_option_context_parse_strv(context, &words, &error)) {
        cli_say("%s; see '%s --help'", error->message, program);
        return NULL;
    }
    count = operands ? g_strv_length(operands) : 0;
    if (count < usage->min_operands || count > usage->max_operands) {
        cli_say("usage: %s [OPTION…] %s; see '%s --help'", program, usage->operands, program);
        return NULL;
    }
    return operands ? g_steal_pointer(&operands) : g_new0(char *, 1);
}

/* Ends with 0. A hang-up that is ignored, as under nohup, stays so. */
static const int *stopping_signals(void)
{
    static const int all[] = { SIGHUP, SIGINT, SIGTERM, 0 };
    struct sigaction hang_up;

    return sigaction(SIGHUP, NULL, &hang_up) == 0 && hang_up.sa_handler == SIG_IGN ? all + 1 : all;
}

void cli_watch_interrupts(GSourceFunc callback, void *context)
{
    for (const int *number = stopping_signals(); *number; number++)
        g_unix_signal_add(*number, callback, context);
}

static volatile sig_atomic_t interrupted;

static void on_interrupt(int number G_GNUC_UNUSED)
{
    interrupted = true;
}

void cli_catch_interrupts(void)
{
    struct sigaction action = { .sa_handler = on_interrupt, .sa_flags = SA_RESTART };

    for (const int *number = stopping_signals(); *number; number++)
        sigaction(*number, &action, NULL);
}

bool cli_was_interrupted(void)
{
    return interrupted;
}
