/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A guest's console: bytes in, whole lines of printable UTF-8 out. It is for any thread. */
#pragma once

#include <pthread.h>
#include <stdio.h>

#include "iosub/error.h"

#define CONSOLE_INPUT_MAX 4096
#define CONSOLE_LINE_MAX  1024 /* bytes */

/* Gets the bytes as they are, on a vCPU's thread, one call at a time. `write` may be NULL. */
typedef struct {
    void (*write)(void *context, const char *bytes, size_t length);
    void *context;
} ConsoleTap;

typedef struct {
    Operator lines; /* gets "name: text" */
    Operator alerts;
    ConsoleTap tap;
    char *name;

    pthread_mutex_t output_lock;
    FILE *file; /* gets the bytes as they are; may be NULL */
    char pending[CONSOLE_LINE_MAX + 1];
    size_t length;

    pthread_mutex_t input_lock;
    GByteArray *input;
} Console;

void console_init(Console *console, const char *name, Operator lines, Operator alerts,
                  ConsoleTap tap);
void console_clear(Console *console);

bool console_copy_to_file(Console *console, const char *path, bool append, GError **error);
void console_write(Console *console, const char *bytes, size_t length);

/* Passes on an unfinished last line. */
void console_flush(Console *console);

/* What is typed waits until the guest reads it. Both return how many bytes they moved. */
size_t console_type(Console *console, const char *bytes, size_t length);
size_t console_read(Console *console, char *bytes, size_t length);
size_t console_waiting(Console *console);
