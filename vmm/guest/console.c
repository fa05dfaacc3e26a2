/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/guest/console.h"

#include <errno.h>
#include <string.h>

#include "vmm/config/words.h"
#include "vmm/files.h"

#define MAX_CONTINUATIONS 3 /* the bytes of a UTF-8 character after its first */

void console_init(Console *console, const char *name, Operator lines, Operator alerts,
                  ConsoleTap tap)
{
    *console = (Console){ .lines = lines,
                          .alerts = alerts,
                          .tap = tap,
                          .name = g_strdup(name),
                          .input = g_byte_array_new() };
    pthread_mutex_init(&console->output_lock, NULL);
    pthread_mutex_init(&console->input_lock, NULL);
}

void console_clear(Console *console)
{
    g_clear_pointer(&console->file, fclose);
    pthread_mutex_destroy(&console->output_lock);
    pthread_mutex_destroy(&console->input_lock);
    g_byte_array_unref(console->input);
    g_free(console->name);
}

bool console_copy_to_file(Console *console, const char *path, bool append, GError **error)
{
    console->file = files_open_output(path, append, error);
    return console->file != NULL;
}

/* A guest must not be able to move the cursor, or to forge another's lines. */
static void emit_line(Console *console, size_t length)
{
    g_autofree char *line = words_printable(console->pending, (ssize_t)length, "\t");

    console->length -= length;
    memmove(console->pending, console->pending + length, console->length);
    operator_tell(&console->lines, "%s: %s", console->name, line);
}

static bool continues_a_character(char byte)
{
    return (byte & 0xc0) == 0x80;
}

/* A line that is too long is broken between two characters. */
static void append(Console *console, char byte)
{
    console->pending[console->length++] = byte;
    if (console->length > CONSOLE_LINE_MAX) {
        size_t cut = CONSOLE_LINE_MAX;

        while (cut > CONSOLE_LINE_MAX - MAX_CONTINUATIONS &&
               continues_a_character(console->pending[cut]))
            cut--;
        emit_line(console, cut);
    }
}

void console_write(Console *console, const char *bytes, size_t length)
{
    pthread_mutex_lock(&console->output_lock);
    if (console->tap.write)
        console->tap.write(console->tap.context, bytes, length);
    if (console->file &&
        (fwrite(bytes, 1, length, console->file) < length || fflush(console->file))) {
        operator_tell(&console->alerts, "guest %s: its console file is given up: %s", console->name,
                      g_strerror(errno));
        g_clear_pointer(&console->file, fclose);
    }
    for (size_t i = 0; i < length; i++) {
        if (bytes[i] == '\n')
            emit_line(console, console->length);
        else if (bytes[i] != '\r')
            append(console, bytes[i]);
    }
    pthread_mutex_unlock(&console->output_lock);
}

void console_flush(Console *console)
{
    pthread_mutex_lock(&console->output_lock);
    if (console->length)
        emit_line(console, console->length);
    pthread_mutex_unlock(&console->output_lock);
}

size_t console_type(Console *console, const char *bytes, size_t length)
{
    pthread_mutex_lock(&console->input_lock);
    length = MIN(length, CONSOLE_INPUT_MAX - console->input->len);
    g_byte_array_append(console->input, (const guint8 *)bytes, (guint)length);
    pthread_mutex_unlock(&console->input_lock);
    return length;
}

size_t console_read(Console *console, char *bytes, size_t length)
{
    pthread_mutex_lock(&console->input_lock);
    length = MIN(length, console->input->len);
    if (length) {
        memcpy(bytes, console->input->data, length);
        g_byte_array_remove_range(console->input, 0, (guint)length);
    }
    pthread_mutex_unlock(&console->input_lock);
    return length;
}

size_t console_waiting(Console *console)
{
    size_t length;

    pthread_mutex_lock(&console->input_lock);
    length = console->input->len;
    pthread_mutex_unlock(&console->input_lock);
    return length;
}
