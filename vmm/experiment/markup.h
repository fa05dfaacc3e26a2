/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Writing SVG and HTML. */
#pragma once

#include <glib.h>

/* As g_string_append_printf(), but every argument is escaped, so that text stays text. */
G_GNUC_PRINTF(2, 3)
static inline void markup(GString *document, const char *format, ...)
{
    g_autofree char *text = NULL;
    va_list arguments;

    va_start(arguments, format);
    text = g_markup_vprintf_escaped(format, arguments);
    va_end(arguments);
    g_string_append(document, text);
}
