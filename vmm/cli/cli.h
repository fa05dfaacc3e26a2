/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the subcommands share. Only this folder prints, or decides an exit status. */
#pragma once

#include <stdio.h>

#include "vmm/config/config.h"

enum {
    EXIT_OK = 0,
    EXIT_FAILED = 1,  /* a guest failed, time ran out, or a check found damage */
    EXIT_REFUSED = 2, /* the command line or the configuration */
};

typedef struct {
    const char *name;
    const char *summary;
    int (*run)(char **arguments); /* the first is the subcommand's own name */
} Subcommand;

/* Runs the subcommand that arguments[1] names. The table ends with an empty row. */
int cli_dispatch(const char *program, const Subcommand *subcommands, const char *example,
                 char **arguments);

int cli_init(char **arguments);
int cli_doctor(char **arguments);
int cli_run(char **arguments);
int cli_serve(char **arguments);
int cli_ctl(char **arguments);
int cli_plan(char **arguments);
int cli_volume(char **arguments);
int cli_bench(char **arguments);
int cli_ccw(char **arguments);
int cli_experiment(char **arguments);

typedef struct {
    const char *command; /* "volume create" */
    const char *operands;
    const char *description;
    const char *example;
    unsigned min_operands;
    unsigned max_operands;
} Usage;

/* Returns the operands, or NULL after saying what is wrong. `more` may be NULL. */
GStrv cli_parse(const Usage *usage, const GOptionEntry *options, const GOptionEntry *more,
                char **arguments);

/* These print "chanvisor: …" on standard error. The second returns EXIT_REFUSED. */
void cli_say(const char *format, ...) G_GNUC_PRINTF(1, 2);
int cli_refuse(const char *format, ...) G_GNUC_PRINTF(1, 2);
extern const Operator cli_operator;

/* Writes each line to `stream` at once. */
Operator cli_lines_to(FILE *stream);

/* From now on, Ctrl-C and its like only set a flag. */
void cli_catch_interrupts(void);
bool cli_was_interrupted(void);

/* Instead, for a command with a main loop: they call `callback` from there. */
void cli_watch_interrupts(GSourceFunc callback, void *context);
