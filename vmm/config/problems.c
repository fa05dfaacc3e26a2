/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/config/problems.h"

typedef struct {
    Origin origin;
    guint file_rank;
    char *text;
} Problem;

struct Problems {
    GArray *list;
    GPtrArray *files; /* in the order of their first problem */
    unsigned count;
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

G_GNUC_PRINTF(4, 0)
static void add(Problems *problems, Origin origin, const char *kind, const char *format,
                va_list arguments)
{
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    Problem added = { origin, problems->files->len, g_strconcat(kind, text, NULL) };

    if (!g_ptr_array_find(problems->files, origin.file, &added.file_rank))
        g_ptr_array_add(problems->files, (char *)origin.file);
    g_array_append_val(problems->list, added);
}

void problem(Problems *problems, Origin origin, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    add(problems, origin, "", format, arguments);
    va_end(arguments);
    problems->count++;
}

void warning(Problems *problems, Origin origin, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    add(problems, origin, "warning: ", format, arguments);
    va_end(arguments);
}

unsigned problems_count(const Problems *problems)
{
    return problems->count;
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
}
