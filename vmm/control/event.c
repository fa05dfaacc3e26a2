/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Times, as --event and --timeout take them. */
#include <math.h>
#include <string.h>

#include "vmm/control/action.h"

#define BLANKS " \t"

/* "250ms", "1.5s" or, with a `bare_unit` in milliseconds, a bare number. Rounds up. */
static bool duration_parse(const char *text, double bare_unit, unsigned *milliseconds)
{
    char *unit;
    double value = g_ascii_strtod(text, &unit);
    double scale = !*unit                    ? bare_unit
                   : strcmp(unit, "ms") == 0 ? 1
                   : strcmp(unit, "s") == 0  ? 1000
                                             : 0;

    if (unit == text || unit > text + strspn(text, "0123456789.") || value * scale > G_MAXINT ||
        (scale == 0 && (*unit || value > 0)))
        return false;
    *milliseconds = (unsigned)ceil(value * scale - 1e-6);
    return true;
}

bool timeout_parse(const char *text, unsigned *milliseconds, GError **error)
{
    return (duration_parse(text, 1000, milliseconds) && *milliseconds) ||
           error_set(error, "--timeout needs a number of seconds above 0, not '%s'", text);
}

bool event_parse(const char *text, const MachineConfig *machine, Event *event, GError **error)
{
    const char *start = text + strspn(text, BLANKS);
    g_autofree char *time = g_strndup(start, strcspn(start, BLANKS));

    event->text = text;
    if (!duration_parse(time, 0, &event->milliseconds))
        error_set(error, "begin with a time like 250ms or 2s");
    else if (action_parse(start + strlen(time), machine, &event->action, error))
        return true;
    g_prefix_error(error, "--event '%s': ", text);
    return false;
}
