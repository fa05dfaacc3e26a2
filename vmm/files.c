/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/files.h"

#include <errno.h>
#include <fcntl.h>
#include <gio/gio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "vmm/shipped.h"

#define BYTE_ORDER_MARK 0xfeff
#define NO_BREAK_SPACE  0x00a0

static bool read_all(int fd, const char *path, size_t limit, GByteArray *bytes, GError **error)
{
    guint8 piece[1 << 16];
    ssize_t got;

    while ((got = read(fd, piece, sizeof(piece))) != 0) {
        if (got < 0 && errno != EINTR)
            return error_set_errno(error, "cannot read %s", path);
        g_byte_array_append(bytes, piece, (guint)MAX(got, 0));
        if (bytes->len > limit)
            return error_set(error, "%s is larger than the limit of %zu MiB", path, limit >> 20);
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

static const char *encoding_of(const char *bytes, size_t size)
{
    if (size >= 2 && (memcmp(bytes, "\xff\xfe", 2) == 0 || memcmp(bytes, "\xfe\xff", 2) == 0))
        return "UTF-16";
    return g_utf8_validate_len(bytes, size, NULL) ? "UTF-8" : "WINDOWS-1252";
}

/* Line ends become \n, a no-break space becomes a plain one, and a byte-order mark goes. */
static char *normalise(const char *text)
{
    GString *plain = g_string_new(NULL);

    for (; *text; text = g_utf8_next_char(text)) {
        gunichar character = g_utf8_get_char(text);

        if (character != BYTE_ORDER_MARK && (character != '\r' || text[1] != '\n'))
            g_string_append_unichar(plain, character == '\r'             ? '\n'
                                           : character == NO_BREAK_SPACE ? ' '
                                                                         : character);
    }
    return g_string_free(plain, FALSE);
}

static GStrv split_lines(char *text)
{
    g_autoptr(GStrvBuilder) lines = g_strv_builder_new();

    while (text)
        g_strv_builder_add(lines, strsep(&text, "\n"));
    return g_strv_builder_end(lines);
}

GStrv files_read_lines(const char *path, size_t limit, GError **error)
{
    g_autoptr(GBytes) file = files_read(path, limit, error);
    gsize size = file ? g_bytes_get_size(file) : 0;
    const char *bytes = size ? g_bytes_get_data(file, NULL) : "";
    g_autofree char *text = NULL;
    g_autofree char *plain = NULL;

    if (!file)
        return NULL;
    text = g_convert(bytes, (gssize)size, "UTF-8", encoding_of(bytes, size), NULL, &size, NULL);
    if (!text || strlen(text) != size) {
        error_set(error, "%s is not a text file; save it as UTF-8", path);
        return NULL;
    }
    plain = normalise(text);
    return split_lines(plain);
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
