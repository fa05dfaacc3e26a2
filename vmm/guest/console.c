/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/guest/console.h"

#include "vmm/files.h"

bool console_copy_to_file(Console *console, const char *path, bool append, GError **error)
{
    console->file = files_open_output(path, append, error);
    return console->file != NULL;
}

/* A guest must not be able to move the cursor, or to forge another's lines. */
static void emit_line(Console *console)
{
    g_autofree char *valid = g_utf8_make_valid(console->pending, (gssize)console->length);
    g_autoptr(GString) line = g_string_new(NULL);

    for (const char *at = valid; *at; at = g_utf8_next_char(at)) {
        gunichar character = g_utf8_get_char(at);

        g_string_append_unichar(
            line, g_unichar_iscntrl(character) && character != '\t' ? '?' : character);
    }
    console->length = 0;
    operator_tell(&console->lines, "%s: %s", console->name, line->str);
}

void console_write(Console *console, const char *bytes, size_t length)
{
    if (console->file &&
        (fwrite(bytes, 1, length, console->file) < length || fflush(console->file))) {
        operator_tell(&console->lines, "%s: (cannot write the console file any more)",
                      console->name);
        console_close(console);
    }
    for (size_t i = 0; i < length; i++) {
        if (bytes[i] == '\n' || console->length == sizeof(console->pending))
            emit_line(console);
        if (bytes[i] != '\n' && bytes[i] != '\r')
            console->pending[console->length++] = bytes[i];
    }
}

void console_flush(Console *console)
{
    if (console->length)
        emit_line(console);
}

void console_close(Console *console)
{
    if (console->file)
        fclose(console->file);
    console->file = NULL;
}
