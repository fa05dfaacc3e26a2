/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/config/words.h"

#include <glib.h>
#include <string.h>

#define LONGEST_WORD 64

/* Insertions, deletions, replacements and swaps of neighbours, without regard to case. */
static size_t edit_distance(const char *a, const char *b)
{
    size_t rows = MIN(strlen(a), LONGEST_WORD);
    size_t columns = MIN(strlen(b), LONGEST_WORD);
    size_t cost[LONGEST_WORD + 1][LONGEST_WORD + 1];

    for (size_t i = 0; i <= rows; i++) {
        for (size_t j = 0; j <= columns; j++) {
            size_t best = i + j;

            if (i && j) {
                best =
                    cost[i - 1][j - 1] + (g_ascii_tolower(a[i - 1]) != g_ascii_tolower(b[j - 1]));
                best = MIN(best, MIN(cost[i - 1][j], cost[i][j - 1]) + 1);
            }
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                best = MIN(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = best;
        }
    }
    return cost[rows][columns];
}

char *words_near_miss(const char *word, const char *known)
{
    g_auto(GStrv) words = g_strsplit(known, " ", -1);
    size_t limit = MIN(strlen(word) / 3, 2) + 1;
    const char *nearest = NULL;

    for (char **candidate = words; *candidate; candidate++) {
        size_t distance = edit_distance(word, *candidate);

        if (distance < limit) {
            limit = distance;
            nearest = *candidate;
        }
    }
    return g_strdup(nearest);
}

char *words_offer(const char *known)
{
    g_auto(GStrv) words = g_strsplit(known, " ", -1);
    g_autofree char *list = g_strjoinv(", ", words);

    return *list ? g_strdup_printf("use one of: %s", list) : g_strdup("remove it");
}

char *words_suggest(const char *word, const char *known)
{
    g_autofree char *nearest = words_near_miss(word, known);

    return nearest ? g_strdup_printf("did you mean '%s'?", nearest) : words_offer(known);
}

int words_find(const char *word, const char *known)
{
    g_auto(GStrv) words = g_strsplit(known, " ", -1);

    for (int i = 0; words[i]; i++)
        if (strcmp(words[i], word) == 0)
            return i;
    return -1;
}

char *words_printable(const char *bytes, ssize_t length, const char *kept)
{
    char *text = g_utf8_make_valid(bytes, length);
    char *to = text;

    for (const char *at = text; *at;) {
        gunichar character = g_utf8_get_char(at);
        bool replaced = g_unichar_iscntrl(character) && !strchr(kept, *at);

        at = g_utf8_next_char(at);
        to += g_unichar_to_utf8(replaced ? '?' : character, to);
    }
    *to = '\0';
    return text;
}

bool parse_hex(const char *text, uint32_t max, uint32_t *value)
{
    guint64 number;

    if (g_ascii_strncasecmp(text, "0x", 2) == 0)
        text += 2;
    if (!g_ascii_string_to_unsigned(text, 16, 0, max, &number, NULL))
        return false;
    *value = (uint32_t)number;
    return true;
}

/* 0 for an unknown unit, which is in lower case. */
static uint64_t bytes_in(const char *unit)
{
    static const char prefixes[] = "kmgt";
    const char *prefix = *unit ? strchr(prefixes, *unit) : NULL;
    uint64_t bytes = 1;

    if (!prefix)
        return !*unit || words_find(unit, "b bytes") >= 0;
    if (unit[1] && words_find(unit + 1, "b ib") < 0)
        return 0;
    for (const char *each = prefixes; each <= prefix; each++)
        bytes *= unit[1] == 'b' ? 1000 : 1024;
    return bytes;
}

bool parse_bytes(const char *text, uint64_t *bytes)
{
    g_autofree char *unit = g_strstrip(g_ascii_strdown(text, -1));
    size_t length = strspn(unit, "0123456789");
    g_autofree char *digits = g_strndup(unit, length);
    uint64_t scale = bytes_in(g_strchug(unit + length));
    guint64 count;

    return scale && g_ascii_string_to_unsigned(digits, 10, 0, G_MAXUINT64, &count, NULL) &&
           g_uint64_checked_mul(bytes, count, scale);
}

static bool parse_cpu(char *text, guint64 least, guint64 *cpu)
{
    return g_ascii_string_to_unsigned(g_strstrip(text), 10, least, CPU_SETSIZE - 1, cpu, NULL);
}

static bool apply_cpu_range(const char *text, cpu_set_t *set)
{
    bool excludes = *text == '^';
    g_auto(GStrv) ends = g_strsplit(text + excludes, "-", 2);
    guint64 first;
    guint64 last;

    if (!ends[0] || !parse_cpu(ends[0], 0, &first) ||
        !parse_cpu(ends[ends[1] != NULL], first, &last))
        return false;
    for (guint64 cpu = first; cpu <= last; cpu++) {
        if (excludes)
            CPU_CLR(cpu, set);
        else
            CPU_SET(cpu, set);
    }
    return true;
}

bool parse_cpuset(const char *text, cpu_set_t *set)
{
    g_auto(GStrv) ranges = g_strsplit(text, ",", -1);

    CPU_ZERO(set);
    for (char **range = ranges; *range; range++)
        if (!apply_cpu_range(g_strstrip(*range), set))
            return false;
    return CPU_COUNT(set) > 0;
}
