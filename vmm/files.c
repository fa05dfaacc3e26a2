/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/files.h"

#include <errno.h>
#include <fcntl.h>
#include <gio/gio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "vmm/shipped.h"

#define BYTE_ORDER_MARK  "\ufeff"
#define NO_BREAK_SPACE   "\u00a0"
#define LINE_LIMIT       1000000
#define BZIMAGE_MAGIC_AT 0x202

static bool read_all(int fd, const char *path, size_t limit, GByteArray *bytes, GError **error)
{
    guint8 piece[1 << 16];
    ssize_t got;

    while ((got = read(fd, piece, sizeof(piece))) != 0) {
        if (got < 0 && errno != EINTR)
            return error_set_errno(error, "cannot read %s", path);
        g_byte_array_append(bytes, piece, (guint)MAX(got, 0));
        if (bytes->len > limit)
            return error_set(error, "%s is larger than the limit of %zu %s", path,
                             limit >> (limit >> 20 ? 20 : 10), limit >> 20 ? "MiB" : "KiB");
    }
    return true;
}

GBytes *files_read(const char *path, size_t limit, GError **error)
{
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    bool whole;

    if (fd < 0) {
        error_set_errno(error, "cannot open %s", path);
        return NULL;
    }
    whole = read_all(fd, path, limit, bytes, error);
    close(fd);
    return whole ? g_byte_array_free_to_bytes(g_steal_pointer(&bytes)) : NULL;
}

/* NULL if it holds a zero, or is broken UTF-16. */
static GString *decode(GBytes *file)
{
    gsize size = g_bytes_get_size(file);
    const char *bytes = size ? g_bytes_get_data(file, NULL) : "";
    g_autofree char *converted = NULL;

    if (size >= 2 && (memcmp(bytes, "\xff\xfe", 2) == 0 || memcmp(bytes, "\xfe\xff", 2) == 0))
        bytes = converted = g_convert(bytes, (gssize)size, "UTF-8", "UTF-16", NULL, &size, NULL);
    return bytes && !memchr(bytes, '\0', size) ? g_string_new_len(bytes, (gssize)size) : NULL;
}

static bool starts(const char *text, const char *prefix)
{
    return *text == *prefix && strncmp(text, prefix, strlen(prefix)) == 0;
}

/* Returns where the next line begins, or NULL after the last. */
static const char *take_line(const char *text, GString *line)
{
    const char *end = text + strcspn(text, "\r\n");

    g_string_truncate(line, 0);
    while (text < end && *text != '#') {
        if (starts(text, BYTE_ORDER_MARK)) {
            text += strlen(BYTE_ORDER_MARK);
        } else if (starts(text, NO_BREAK_SPACE)) {
            text += strlen(NO_BREAK_SPACE);
            g_string_append_c(line, ' ');
        } else {
            g_string_append_c(line, *text++);
        }
    }
    return *end ? end + (end[0] == '\r' && end[1] == '\n' ? 2 : 1) : NULL;
}

GStrv files_split_lines(const char *name, GBytes *file, GError **error)
{
    g_autoptr(GStrvBuilder) lines = g_strv_builder_new();
    g_autoptr(GString) text = decode(file);
    g_autoptr(GString) line = g_string_new(NULL);
    unsigned number = 1;

    if (!text) {
        error_set(error, "%s is not a text file; save it as UTF-8", name);
        return NULL;
    }
    for (const char *rest = text->str; rest; number++) {
        if (*rest && number > LINE_LIMIT) {
            error_set(error, "%s is longer than the limit of %d lines", name, LINE_LIMIT);
            return NULL;
        }
        rest = take_line(rest, line);
        if (!g_utf8_validate(line->str, -1, NULL)) {
            error_set(error, "%s:%u: this line is not UTF-8; save the file as UTF-8", name, number);
            return NULL;
        }
        g_strv_builder_add(lines, line->str);
    }
    return g_strv_builder_end(lines);
}

GStrv files_read_lines(const char *path, size_t limit, GError **error)
{
    g_autoptr(GBytes) file = files_read(path, limit, error);

    return file ? files_split_lines(path, file, error) : NULL;
}

static bool has_tag(const char *text, const char *opening)
{
    while ((text = strstr(text, opening))) {
        text += strlen(opening);
        if (g_ascii_isspace(*text))
            return true;
    }
    return false;
}

/* NULL if it is nothing that we would miss. */
static const char *precious_contents(const char *path)
{
    int fd = g_file_test(path, G_FILE_TEST_IS_REGULAR) ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    char start[4096] = "";
    ssize_t got = fd >= 0 ? read(fd, start, sizeof(start) - 1) : 0;

    if (fd >= 0)
        close(fd);
    if (got <= 0)
        return NULL;
    if (g_str_has_prefix(start, "CKD_") || g_str_has_prefix(start, "CVREDOLG") ||
        g_str_has_prefix(start, "CVRAIDDR"))
        return "a volume's data";
    if (g_str_has_prefix(start, "\177ELF") || memcmp(start + BZIMAGE_MAGIC_AT, "HdrS", 4) == 0)
        return "a program";
    return has_tag(start, "<domain") || has_tag(start, "<machine") ? "a configuration" : NULL;
}

FILE *files_open_output(const char *path, bool append, GError **error)
{
    const char *contents = precious_contents(path);
    FILE *file = contents ? NULL : fopen(path, append ? "ae" : "we");

    if (contents)
        error_set(error, "will not write to %s, which holds %s; name another file", path, contents);
    else if (!file)
        error_set_errno(error, "cannot write to %s", path);
    return file;
}

GBytes *files_shipped(const char *folder, const char *name)
{
    g_autofree char *path = g_strdup_printf("/%s/%s", folder, name);

    return g_resource_lookup_data(shipped_get_resource(), path, G_RESOURCE_LOOKUP_FLAGS_NONE, NULL);
}

static int compare_names(const void *a, const void *b)
{
    return g_strcmp0(*(char *const *)a, *(char *const *)b);
}

char *files_list_shipped(const char *folder)
{
    g_autofree char *path = g_strdup_printf("/%s/", folder);
    g_auto(GStrv) names = g_resource_enumerate_children(shipped_get_resource(), path,
                                                        G_RESOURCE_LOOKUP_FLAGS_NONE, NULL);

    qsort(names, g_strv_length(names), sizeof(*names), compare_names);
    return g_strjoinv(", ", names);
}
