/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/dasd/recovery.h"

#include <string.h>
#include <unistd.h>

#include "iosub/dasd/array.h"
#include "iosub/dasd/redo_format.h"
#include "iosub/store/net/address.h"

/* The files of a log that can be read. Each has every write that was acknowledged. */
typedef struct {
    Store *stores[REDO_SIDES];
    RedoHeader headers[REDO_SIDES];
    unsigned count;
    bool emptied; /* one has no bytes at all */
} Sides;

static void sides_clear(Sides *sides)
{
    while (sides->count)
        store_close(sides->stores[--sides->count]);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Sides, sides_clear)

static bool read_header(Store *log, const Marker *marker, RedoHeader *header, GError **error)
{
    if (!log->ops->read(log, 0, header, sizeof(*header), error))
        return false;
    if (memcmp(header->magic, REDO_MAGIC, sizeof(header->magic)) != 0)
        return error_set(error, "%s is not a redo log", log->name);
    if (header->version > REDO_VERSION)
        return error_set(error, "%s has format version %u, and this chanvisor reads up to %d",
                         log->name, header->version, REDO_VERSION);
    if (header->id != marker->log_id || header->entries_at <= REDO_NAMES_AT ||
        header->entries_at > REDO_NAMES_LIMIT)
        return error_set(error, "%s is another log than the marker names, or damaged", log->name);
    return true;
}

/* A process that was killed may have left entries unsynced, which must not be half applied. */
static bool open_sides(const Marker *marker, Sides *sides, GError **error)
{
    g_autoptr(GError) first = NULL;

    for (unsigned side = 0; side < REDO_SIDES && marker->logs[side]; side++) {
        GError **failure = first ? NULL : &first;
        g_autoptr(Store) log = store_open_file(marker->logs[side], STORE_READ, failure);

        sides->emptied |= log && !log->size;
        if (log && read_header(log, marker, &sides->headers[sides->count], failure) &&
            log->ops->sync(log, failure))
            sides->stores[sides->count++] = g_steal_pointer(&log);
    }
    if (!sides->count)
        g_propagate_error(error, g_steal_pointer(&first));
    return sides->count > 0;
}

/* The log ends at the first entry that is cut short, torn or of another epoch. */
static bool read_entry(Store *log, const RedoHeader *header, uint64_t at, RedoEntry *entry,
                       uint8_t *bytes, GError **error)
{
    return at + sizeof(*entry) <= log->size &&
           log->ops->read(log, at, entry, sizeof(*entry), error) && entry->epoch == header->epoch &&
           at + sizeof(*entry) + entry->length <= log->size &&
           log->ops->read(log, at + sizeof(*entry), bytes, entry->length, error) &&
           entry->checksum == redo_checksum(entry, bytes);
}

static uint64_t find_end(const Sides *sides, unsigned side, uint8_t *bytes)
{
    uint64_t at = sides->headers[side].entries_at;
    RedoEntry entry;

    while (read_entry(sides->stores[side], &sides->headers[side], at, &entry, bytes, NULL))
        at += sizeof(entry) + entry.length;
    return at == sides->headers[side].entries_at ? 0 : at;
}

static void copy_start(Store *from, Store *to, uint64_t end, uint8_t *bytes)
{
    for (uint64_t at = 0; at < end; at += G_MAXUINT16) {
        size_t size = MIN(end - at, G_MAXUINT16);

        if (!from->ops->read(from, at, bytes, size, NULL) ||
            !to->ops->write(to, at, bytes, size, NULL))
            return;
    }
    to->size = MAX(to->size, end);
    to->ops->sync(to, NULL);
}

/*
 * A crash can leave one side with entries that the other lacks, or has given up. If their replay
 * were cut short and that side then lost, the other could not finish it. So it gets them first.
 */
static void level_sides(Sides *sides, uint8_t *bytes)
{
    uint64_t ends[REDO_SIDES] = { find_end(sides, 0, bytes), find_end(sides, 1, bytes) };
    unsigned longer = ends[1] > ends[0];
    g_autofree char *path = g_strdup(sides->stores[!longer]->name);
    Store *other;

    if (ends[0] == ends[1])
        return;
    store_close(sides->stores[!longer]);
    sides->stores[0] = sides->stores[longer];
    sides->headers[0] = sides->headers[1] = sides->headers[longer];
    sides->stores[1] = other = store_open_file(path, STORE_WRITE, NULL);
    if (other)
        copy_start(sides->stores[0], other, ends[longer], bytes);
    else
        sides->count = 1;
}

/* One side makes up for the other's damage. It is an error only if none can be read. */
static bool read_either(const Sides *sides, uint64_t at, RedoEntry *entry, uint8_t *bytes,
                        GError **error)
{
    bool readable = false;

    for (unsigned side = 0; side < sides->count; side++) {
        g_autoptr(GError) failure = NULL;

        if (read_entry(sides->stores[side], &sides->headers[side], at, entry, bytes, &failure))
            return true;
        readable |= !failure;
        if (!readable && side == sides->count - 1)
            g_propagate_error(error, g_steal_pointer(&failure));
    }
    return false;
}

static bool apply_entries(Sides *sides, uint32_t volume, CkdImage *image, GError **error)
{
    g_autofree uint8_t *bytes = g_malloc(G_MAXUINT16);
    GError *failure = NULL;
    RedoEntry entry;

    if (sides->count == REDO_SIDES)
        level_sides(sides, bytes);
    for (uint64_t at = sides->headers->entries_at; read_either(sides, at, &entry, bytes, &failure);
         at += sizeof(entry) + entry.length) {
        if (entry.volume != volume)
            continue;
        if (entry.track >= image->cylinders * ECKD_HEADS ||
            entry.offset + entry.length > TRACK_SLOT_SIZE)
            return error_set(error, "%s holds a write beyond this volume", sides->stores[0]->name);
        if (!image_write(image, entry.track, entry.offset, bytes, entry.length, error))
            return false;
    }
    if (!failure)
        return image_sync(image, error);
    g_propagate_error(error, failure);
    return false;
}

/* A damaged marker may name any file, and a side may be too damaged to tell by its contents. */
static void remove_log(const Marker *marker)
{
    for (unsigned side = 0; side < REDO_SIDES && marker->logs[side]; side++)
        if (g_str_has_suffix(marker->logs[side], ".redo"))
            store_remove_file(marker->logs[side]);
}

/* Does any of the log's images still have a marker for it? In doubt, yes. */
static bool is_still_needed(Store *log, const RedoHeader *header)
{
    size_t size = MAX(MIN(log->size, header->entries_at), REDO_NAMES_AT) - REDO_NAMES_AT;
    g_autofree char *names = g_malloc0(size + 2);

    if (!log->ops->read(log, REDO_NAMES_AT, names, size, NULL))
        return true;
    for (const char *name = names; *name; name += strlen(name) + 1) {
        g_autofree char *path = redo_path_from(log->name, name);
        g_auto(Marker) marker = { 0 };

        if (access(path, F_OK) < 0 || !marker_read(path, &marker, NULL) ||
            (marker.logs[0] && marker.log_id == header->id))
            return true;
    }
    return false;
}

static bool replay(CkdImage *image, const char *marked, const Marker *marker, GError **error)
{
    g_auto(Sides) sides = { 0 };

    if (!open_sides(marker, &sides, error) ||
        !apply_entries(&sides, marker->volume, image, error) || !marker_remove(marked, error))
        return false;
    if (!is_still_needed(sides.stores[0], &sides.headers[0]))
        remove_log(marker);
    return true;
}

/* The drives may be listed in another order by now, so a log may be beside any of them. */
static bool find_group_log(const char *text, const char *const *folders, Marker *marker,
                           GError **error)
{
    for (const char *const *folder = folders; *folder; folder++) {
        g_autofree char *path = g_build_filename(*folder, "the group's marker", NULL);
        g_autofree char *copy = g_strdup(text);
        g_auto(Marker) found = { 0 };

        if (!marker_parse(path, copy, &found, error))
            return false;
        if (folder == folders || store_file_exists(found.logs[0])) {
            marker_clear(marker);
            *marker = found;
            found = (Marker){ 0 };
        }
    }
    return true;
}

bool recovery_replay_group(CkdImage *whole, const char *text, const char *const *folders,
                           GError **error)
{
    g_autoptr(GError) cause = NULL;
    g_auto(Marker) marker = { 0 };
    g_auto(Sides) sides = { 0 };

    if (!find_group_log(text, folders, &marker, error))
        return false;
    if (!open_sides(&marker, &sides, &cause) && sides.emptied)
        g_clear_error(&cause);
    if (cause || (sides.count && !apply_entries(&sides, 0, whole, &cause)))
        return error_set(error,
                         "%s was not closed cleanly, and its redo log cannot be replayed: %s. Mend "
                         "that; or make %s%s%s empty to use the group as it is, which may lose "
                         "its last writes",
                         whole->name, cause->message, marker.logs[0], marker.logs[1] ? " and " : "",
                         marker.logs[1] ? marker.logs[1] : "");
    if (!array_mark(whole, NULL, error))
        return false;
    remove_log(&marker);
    return true;
}

static void explain_failed_replay(const CkdImage *image, const char *marked, const GError *cause,
                                  GError **error)
{
    g_autofree char *marker = marker_path(marked);

    error_set(error,
              "%s was not closed cleanly, and its redo log cannot be replayed: %s. Mend that; or "
              "delete %s to use the volume as it is, which may lose its last writes",
              image->name, cause->message, marker);
}

static CkdImage *open_for_writing(const char *path, GError **error)
{
    g_autoptr(CkdImage) image = image_open(path, STORE_WRITE, error);
    g_autofree char *marked = image ? marker_find_image(image->real_path) : NULL;
    g_autoptr(GError) cause = NULL;
    g_auto(Marker) marker = { 0 };

    if (!image)
        return NULL;
    if (marker_read(marked, &marker, &cause) &&
        (!marker.logs[0] || replay(image, marked, &marker, &cause)))
        return g_steal_pointer(&image);
    explain_failed_replay(image, marked, cause, error);
    return NULL;
}

CkdImage *recovery_open(const char *path, StoreAccess access, GError **error)
{
    g_autofree char *marked = NULL;
    g_autofree char *marker = NULL;
    CkdImage *image;

    if (net_is_url(path)) /* it has no log */
        return image_open(path, access, error);
    if (access == STORE_WRITE)
        return open_for_writing(path, error);
    image = image_open(path, STORE_READ, error);
    marked = image ? marker_find_image(image->real_path) : NULL;
    marker = image ? marker_path(marked) : NULL;
    if (!image || !g_file_test(marker, G_FILE_TEST_EXISTS))
        return image;

    /* Even a reader needs the log replayed, which takes the writer's lock for a moment. */
    image_close(image);
    image = open_for_writing(path, error);
    if (!image)
        return NULL;
    image_close(image);
    return image_open(path, STORE_READ, error);
}

bool recovery_create(const char *path, uint32_t cylinders, const VolumeFormat *format,
                     Progress progress, void *context, GError **error)
{
    if (g_file_test(path, G_FILE_TEST_EXISTS))
        return error_set(error, "%s exists already; remove it first, or choose another name", path);
    return (net_is_url(path) || marker_remove(path, error)) &&
           image_create(path, cylinders, format, progress, context, error);
}
