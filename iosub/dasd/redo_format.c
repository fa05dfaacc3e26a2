/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/dasd/redo_format.h"

#include <errno.h>
#include <isa-l/crc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "iosub/store/store.h"

#define MARKER_TAG     "chanvisor-redo-marker"
#define PATH_ATTRIBUTE "user.chanvisor.path"

enum {
    LINE_TAG,
    LINE_VERSION,
    LINE_LOG_ID,
    LINE_VOLUME,
    LINE_LOG_NAME, /* last, as it may hold any character; in version 2, two escaped lines */
    MARKER_LINES,
};

uint32_t redo_checksum(const RedoEntry *entry, const uint8_t *bytes)
{
    uint8_t *fields = (uint8_t *)entry + sizeof(entry->checksum);
    uint32_t crc = crc32_iscsi(fields, sizeof(*entry) - sizeof(entry->checksum), UINT32_MAX);

    return ~crc32_iscsi((uint8_t *)bytes, entry->length, crc);
}

static char *real_folder(const char *path)
{
    g_autofree char *folder = g_path_get_dirname(path);
    char *real = realpath(folder, NULL);

    return real ? real : g_steal_pointer(&folder);
}

char *redo_name_from(const char *from, const char *to)
{
    g_autofree char *here = real_folder(from);
    g_autofree char *there = real_folder(to);

    return strcmp(here, there) == 0 ? g_path_get_basename(to) : g_strdup(to);
}

char *redo_path_from(const char *from, const char *name)
{
    g_autofree char *here = g_path_get_dirname(from);

    return g_path_is_absolute(name) ? g_strdup(name) : g_build_filename(here, name, NULL);
}

void marker_clear(Marker *marker)
{
    for (unsigned side = 0; side < REDO_SIDES; side++)
        g_clear_pointer(&marker->logs[side], g_free);
}

char *marker_path(const char *image_path)
{
    return g_strconcat(image_path, ".dirty", NULL);
}

static bool has_marker(const char *image_path)
{
    g_autofree char *path = marker_path(image_path);

    return access(path, F_OK) == 0 || errno != ENOENT;
}

/* A copy has the attribute too, but then the marker belongs to the original. */
char *marker_find_image(const char *image_path)
{
    char earlier[PATH_MAX + 1] = "";
    struct stat ours;
    struct stat theirs;

    if (has_marker(image_path) || getxattr(image_path, PATH_ATTRIBUTE, earlier, PATH_MAX) <= 0 ||
        !has_marker(earlier) || stat(image_path, &ours) < 0)
        return g_strdup(image_path);
    if (stat(earlier, &theirs) == 0 &&
        (ours.st_dev != theirs.st_dev || ours.st_ino != theirs.st_ino))
        return g_strdup(image_path);
    return g_strdup(earlier);
}

/* GLib would complain aloud of an escape that is cut short. Such a line is taken as it stands. */
static char *unescape(const char *line)
{
    for (const char *at = line; *at; at++)
        if (*at == '\\' && !*++at)
            return g_strdup(line);
    return g_strcompress(line);
}

static void parse_names(const char *path, const char *text, Marker *marker)
{
    g_auto(GStrv) lines = g_strsplit(text, "\n", REDO_SIDES);

    for (unsigned side = 0; lines[side]; side++) {
        g_autofree char *name = unescape(lines[side]);

        marker->logs[side] = redo_path_from(path, name);
    }
}

bool marker_parse(const char *path, char *text, Marker *marker, GError **error)
{
    size_t length = strlen(text);
    g_auto(GStrv) lines = NULL;
    guint64 version = 0;
    guint64 volume;

    if (length && text[length - 1] == '\n')
        text[length - 1] = '\0';
    lines = g_strsplit(text, "\n", MARKER_LINES);
    if (g_strv_length(lines) > LINE_VERSION && strcmp(lines[LINE_TAG], MARKER_TAG) == 0)
        g_ascii_string_to_unsigned(lines[LINE_VERSION], 10, 1, G_MAXUINT32, &version, NULL);
    if (version > MARKER_VERSION)
        return error_set(error, "%s has format version %u, and this chanvisor reads up to %d", path,
                         (unsigned)version, MARKER_VERSION);
    if (!version || g_strv_length(lines) != MARKER_LINES || !*lines[LINE_LOG_NAME] ||
        !g_ascii_string_to_unsigned(lines[LINE_LOG_ID], 16, 0, G_MAXUINT64, &marker->log_id,
                                    NULL) ||
        !g_ascii_string_to_unsigned(lines[LINE_VOLUME], 10, 0, G_MAXUINT32, &volume, NULL))
        return error_set(error, "%s is not a readable redo marker", path);

    marker->volume = (uint32_t)volume;
    if (version == 1)
        marker->logs[0] = redo_path_from(path, lines[LINE_LOG_NAME]);
    else
        parse_names(path, lines[LINE_LOG_NAME], marker);
    return true;
}

char *marker_format(const char *path, const Marker *marker)
{
    bool duplexed = marker->logs[1] != NULL;
    GString *text = g_string_new(NULL);

    g_string_printf(text, MARKER_TAG "\n%d\n%016" G_GINT64_MODIFIER "x\n%u\n",
                    duplexed ? MARKER_VERSION : 1, marker->log_id, marker->volume);
    for (unsigned side = 0; side < REDO_SIDES && marker->logs[side]; side++) {
        g_autofree char *name = redo_name_from(path, marker->logs[side]);
        g_autofree char *escaped = g_strescape(name, NULL);

        g_string_append_printf(text, "%s\n", duplexed ? escaped : name);
    }
    return g_string_free(text, FALSE);
}

bool marker_read(const char *image_path, Marker *marker, GError **error)
{
    g_autofree char *path = marker_path(image_path);
    g_autofree char *text = NULL;

    *marker = (Marker){ 0 };
    if (!has_marker(image_path))
        return true;
    return g_file_get_contents(path, &text, NULL, error) && marker_parse(path, text, marker, error);
}

bool marker_write(const char *image_path, const Marker *marker, GError **error)
{
    g_autofree char *path = marker_path(image_path);
    g_autofree char *text = marker_format(path, marker);

    setxattr(image_path, PATH_ATTRIBUTE, image_path, strlen(image_path), 0);
    return g_file_set_contents_full(path, text, -1,
                                    G_FILE_SET_CONTENTS_CONSISTENT | G_FILE_SET_CONTENTS_DURABLE,
                                    0666, error) &&
           store_sync_directory(path, error);
}

bool marker_remove(const char *image_path, GError **error)
{
    g_autofree char *path = marker_path(image_path);

    removexattr(image_path, PATH_ATTRIBUTE);
    if (unlink(path) == 0)
        return store_sync_directory(path, error);
    return errno == ENOENT || error_set_errno(error, "cannot remove %s", path);
}
