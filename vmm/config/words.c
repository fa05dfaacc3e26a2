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
