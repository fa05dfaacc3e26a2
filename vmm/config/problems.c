/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/config/problems.h"

#include <string.h>

#include "vmm/config/words.h"

#define LISTED_MAX 100  /* problems, and as many warnings */
#define TEXT_MAX   4000 /* bytes; a message may quote a value of any length */

typedef struct {
    Origin origin;
    guint file_rank;
    char *text;
} Problem;

struct Problems {
    GArray *list;
    GPtrArray *files; /* in the order of their first problem */
    unsigned count;
    unsigned warnings;
};

static void problem_clear(void *data)
{
    g_free(((Problem *)data)->text);
}

Problems *problems_new(void)
{
    Problems *problems = g_new0(Problems, 1);

    problems->list = g_array_new(FALSE, FALSE, sizeof(Problem));
    g_array_set_clear_func(problems->list, problem_clear);
    problems->files = g_ptr_array_new();
    return problems;
}

void problems_free(Problems *problems)
{
    g_array_unref(problems->list);
    g_ptr_array_unref(problems->files);
    g_free(problems);
}

static char *abridge(const char *kind, const char *text)
{
    size_t length = strlen(text);
    const char *tail = text + length - MIN(length, TEXT_MAX / 2);

    if (length <= TEXT_MAX)
        return g_strconcat(kind, text, NULL);
    return g_strdup_printf("%s%.*s…%s", kind,
                           (int)(g_utf8_find_next_char(text + TEXT_MAX / 2, NULL) - text), text,
                           g_utf8_find_next_char(tail, NULL));
}

G_GNUC_PRINTF(4, 0)
static void add(Problems *problems, Origin origin, const char *kind, const char *format,
                va_list arguments)
{
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    g_autofree char *brief = abridge(kind, text);
    Problem added = { origin, problems->files->len, words_printable(brief, -1, "") };

    if (!g_ptr_array_find(problems->files, origin.file, &added.file_rank))
        g_ptr_array_add(problems->files, (char *)origin.file);
    g_array_append_val(problems->list, added);
}

void problem(Problems *problems, Origin origin, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    if (++problems->count <= LISTED_MAX)
        add(problems, origin, "", format, arguments);
    va_end(arguments);
}

void warning(Problems *problems, Origin origin, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    if (++problems->warnings <= LISTED_MAX)
        add(problems, origin, "warning: ", format, arguments);
    va_end(arguments);
}

unsigned problems_count(const Problems *problems)
{
    return problems->count;
}

bool problems_overflow(const Problems *problems)
{
    return problems->count > LISTED_MAX;
}

static int compare_problems(const void *a, const void *b)
{
    const Problem *left = a;
    const Problem *right = b;

    if (left->file_rank != right->file_rank)
        return left->file_rank < right->file_rank ? -1 : 1;
    return (left->origin.line > right->origin.line) - (left->origin.line < right->origin.line);
}

void problems_tell(Problems *problems, const Operator *to)
{
    g_array_sort(problems->list, compare_problems);
    for (guint i = 0; i < problems->list->len; i++) {
        const Problem *each = &g_array_index(problems->list, Problem, i);

        if (each->origin.line)
            operator_tell(to, "%s:%ld: %s", each->origin.file, each->origin.line, each->text);
        else if (each->origin.file)
            operator_tell(to, "%s: %s", each->origin.file, each->text);
        else
            operator_tell(to, "%s", each->text);
    }
    if (problems->warnings > LISTED_MAX)
        operator_tell(to, "warning: there are %u more warnings", problems->warnings - LISTED_MAX);
    if (problems_overflow(problems))
        operator_tell(to, "there are more than %d problems; mend these first", LISTED_MAX);
}
