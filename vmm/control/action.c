/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/control/action.h"

#include <math.h>
#include <string.h>

#define BLANKS " \t"

/* "CHPID" stands for one of the machine's paths. */
static const char *const phrases[] = {
    [ACTION_STATUS] = "status",
    [ACTION_PATH_FAIL] = "path CHPID fail",
    [ACTION_PATH_REPAIR] = "path CHPID repair",
};

static GStrv split_words(const char *text)
{
    g_autofree char *copy = g_strdup(text);

    return g_regex_split_simple("[" BLANKS "]+", g_strstrip(copy), 0, 0);
}

/* Sets `argument` to the word that stands for CHPID, if any does. */
static bool matches(const char *phrase, char **words, const char **argument)
{
    g_auto(GStrv) pattern = g_strsplit(phrase, " ", -1);

    *argument = NULL;
    if (g_strv_length(pattern) != g_strv_length(words))
        return false;
    for (guint i = 0; pattern[i]; i++) {
        if (strcmp(pattern[i], "CHPID") == 0)
            *argument = words[i];
        else if (strcmp(pattern[i], words[i]) != 0)
            return false;
    }
    return true;
}

static bool parse_chpid(const char *word, const MachineConfig *machine, uint8_t *chpid,
                        GError **error)
{
    g_autoptr(GString) known = g_string_new(NULL);
    uint32_t value;

    if (parse_hex(word, G_MAXUINT8, &value) && machine_config_has_path(machine, (uint8_t)value)) {
        *chpid = (uint8_t)value;
        return true;
    }
    for (unsigned each = 0; each < CSS_CHPIDS; each++)
        if (machine_config_has_path(machine, (uint8_t)each))
            g_string_append_printf(known, " %02x", each);
    return error_set(error, "the machine has no CHPID '%s'; choose among%s", word, known->str);
}

bool action_parse(const char *text, const MachineConfig *machine, Action *action, GError **error)
{
    g_auto(GStrv) words = split_words(text);
    g_autoptr(GString) known = g_string_new(NULL);
    const char *chpid;

    for (unsigned kind = 0; kind < G_N_ELEMENTS(phrases); kind++) {
        *action = (Action){ .kind = (ActionKind)kind };
        if (matches(phrases[kind], words, &chpid))
            return !chpid || parse_chpid(chpid, machine, &action->chpid, error);
        g_string_append_printf(known, "%s'%s'", kind ? ", " : "", phrases[kind]);
    }
    return error_set(error, "there is no such action; use one of: %s", known->str);
}

char *action_list(const char *separator)
{
    GString *list = g_string_new(NULL);

    for (unsigned kind = 0; kind < G_N_ELEMENTS(phrases); kind++)
        g_string_append_printf(list, "%s%s", kind ? separator : "", phrases[kind]);
    return g_string_free(list, FALSE);
}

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
