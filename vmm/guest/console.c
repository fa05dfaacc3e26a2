/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/guest/console.h"

#include <errno.h>
#include <string.h>

#include "vmm/config/words.h"
#include "vmm/files.h"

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
static void emit_line(Console *console)
{
    g_autofree char *line = words_printable(console->pending, (ssize_t)console->length, "\t");

    console->length = 0;
    operator_tell(&console->lines, "%s: %s", console->name, line);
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
        if (bytes[i] == '\n' || console->length == sizeof(console->pending))
            emit_line(console);
        if (bytes[i] != '\n' && bytes[i] != '\r')
            console->pending[console->length++] = bytes[i];
    }
    pthread_mutex_unlock(&console->output_lock);
}

void console_flush(Console *console)
{
    pthread_mutex_lock(&console->output_lock);
    if (console->length)
        emit_line(console);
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
