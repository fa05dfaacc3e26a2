/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/error.h"

#include <errno.h>

GQuark iosub_error_quark(void)
{
    return g_quark_from_static_string("chanvisor-iosub-error");
}

bool error_set(GError **error, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_propagate_error(error,
                      g_error_new_valist(IOSUB_ERROR, IOSUB_ERROR_FAILED, format, arguments));
    va_end(arguments);
    return false;
}

bool error_set_errno(GError **error, const char *format, ...)
{
    const char *cause = g_strerror(errno);
    g_autofree char *what = NULL;
    va_list arguments;

    va_start(arguments, format);
    what = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    return error_set(error, "%s: %s", what, cause);
}

void operator_tell(const Operator *to, const char *format, ...)
{
    g_autofree char *line = NULL;
    va_list arguments;

    if (!to->say)
        return;
    va_start(arguments, format);
    line = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    to->say(to->context, line);
}
