/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/dasd/redo.h"

#include <string.h>
#include <sys/random.h>

#include "iosub/dasd/array.h"

/* The log starts over at this size. Overwriting syncs faster than appending does. */
#define LOG_SIZE   (8U << 20)
#define BATCH_SIZE (1U << 20)
#define BLOCK_SIZE 4096

struct RedoLog {
    Duplex files;
    unsigned unmarked;  /* the lost sides that no marker names any more */
    GPtrArray *paths;   /* of the images that it has ever had, in the order of its names */
    GHashTable *places; /* of those that it has now: from CkdImage to its place among the paths */
    uint32_t names_end;
    RedoHeader header;
    uint64_t position;
    GByteArray *batch; /* entries, still without epoch and checksum */
    uint64_t failures;
    bool keep;
    bool dead; /* it may hold writes that were reported as failed, so it takes no more */
};

/* Unguessable, or a guest could plant an entry of the next epoch in its data. */
static bool pick_random(uint64_t *value, GError **error)
{
    return getrandom(value, sizeof(*value), 0) == sizeof(*value) ||
           error_set_errno(error, "cannot get random bytes");
}

static const char *name_of(const RedoLog *log)
{
    return duplex_name(&log->files);
}

static guint place_of(const RedoLog *log, const CkdImage *image)
{
    return GPOINTER_TO_UINT(g_hash_table_lookup(log->places, image));
}

static bool mark(const RedoLog *log, CkdImage *image, guint place, GError **error)
{
    Marker marker = { .log_id = log->header.id, .volume = place };
    g_autofree char *text = NULL;

    for (unsigned side = 0, count = 0; side < REDO_SIDES; side++)
        if (duplex_path(&log->files, side))
            marker.logs[count++] = duplex_path(&log->files, side);
    if (!image->ops->keeps_writes)
        return marker_write(image->real_path, &marker, error);
    text = marker_format(image->real_path, &marker);
    return array_mark(image, text, error);
}

static bool unmark(CkdImage *image, GError **error)
{
    return image->ops->keeps_writes ? array_mark(image, NULL, error)
                                    : marker_remove(image->real_path, error);
}

/* Nothing counts as written while a marker still leads to a side that has missed it. */
static bool disown_lost_sides(RedoLog *log, GError **error)
{
    GHashTableIter each;
    void *image;

    g_hash_table_iter_init(&each, log->places);
    while (log->unmarked != log->files.lost && g_hash_table_iter_next(&each, &image, NULL))
        if (!mark(log, image, place_of(log, image), error))
            return false;
    log->unmarked = log->files.lost;
    return true;
}

static bool write_synced(RedoLog *log, uint64_t at, const void *bytes, size_t size, GError **error)
{
    return duplex_write(&log->files, at, bytes, size, error) && disown_lost_sides(log, error);
}

static bool begin_epoch(RedoLog *log, GError **error)
{
    log->position = log->header.entries_at;
    return pick_random(&log->header.epoch, error) &&
           write_synced(log, 0, &log->header, sizeof(log->header), error);
}

/* After a failed sync the kernel may have dropped the pages, and a second sync would not tell. */
static bool sync_images(RedoLog *log, GError **error)
{
    GHashTableIter each;
    void *image;

    if (log->keep)
        return error_set(error, "an image has missed a write");
    g_hash_table_iter_init(&each, log->places);
    while (g_hash_table_iter_next(&each, &image, NULL)) {
        if (!image_sync(image, error)) {
            log->keep = !((const CkdImage *)image)->ops->keeps_writes;
            return false;
        }
    }
    return true;
}

/* Names are only ever appended, and an empty one ends them. The entries move out of their way. */
static bool append_name(RedoLog *log, const char *path, GError **error)
{
    g_autofree char *name =
        log->files.duplexed ? g_strdup(path) : redo_name_from(name_of(log), path);
    g_autoptr(GString) bytes = g_string_append_c(g_string_new(name), '\0');
    uint32_t end = log->names_end + (uint32_t)bytes->len;

    if (end >= REDO_NAMES_LIMIT)
        return error_set(error, "the redo log %s can name no more volumes", name_of(log));
    if (end >= log->header.entries_at) {
        if (!sync_images(log, error))
            return false;
        log->header.entries_at = (end / BLOCK_SIZE + 1) * BLOCK_SIZE;
        log->dead = !begin_epoch(log, error);
    }
    if (log->dead || !write_synced(log, log->names_end, bytes->str, bytes->len + 1, error))
        return false;
    log->names_end = end;
    g_ptr_array_add(log->paths, g_strdup(path));
    return true;
}

static bool is_alive(const RedoLog *log, GError **error)
{
    return !log->dead || error_set(error, "the redo log %s has failed", name_of(log));
}

bool redo_join(RedoLog *log, CkdImage *image, GError **error)
{
    guint place = log->paths->len;

    if (!is_alive(log, error))
        return false;
    if (!g_ptr_array_find_with_equal_func(log->paths, image->real_path, g_str_equal, &place) &&
        !append_name(log, image->real_path, error))
        return false;
    if (!mark(log, image, place, error)) {
        unmark(image, NULL);
        return false;
    }
    g_hash_table_insert(log->places, image, GUINT_TO_POINTER(place));
    return true;
}

static bool explain_kept_log(const RedoLog *log, GError **error)
{
    g_prefix_error(
        error, "%s is kept, and will be replayed when its volumes are next opened: ", name_of(log));
    return false;
}

/* The log starts over, so that the image finds none of its old writes there if it comes back. */
bool redo_leave(RedoLog *log, CkdImage *image, GError **error)
{
    log->keep = !sync_images(log, error) || !unmark(image, error);
    g_hash_table_remove(log->places, image);
    if (log->keep)
        return explain_kept_log(log, error);
    log->dead = !begin_epoch(log, NULL);
    return true;
}

bool redo_has_neighbour(const RedoLog *log)
{
    GHashTableIter each;
    void *image;

    g_hash_table_iter_init(&each, log->places);
    while (g_hash_table_iter_next(&each, &image, NULL)) {
        g_autofree char *name = redo_name_from(name_of(log), ((CkdImage *)image)->real_path);

        if (!g_path_is_absolute(name))
            return true;
    }
    return log->files.duplexed;
}

RedoLog *redo_create(GPtrArray *images, const RedoPlace *place, GError **error)
{
    const CkdImage *first = images->pdata[0];
    RedoLog *log = g_new(RedoLog, 1);
    bool made;

    *log = (RedoLog){ .paths = g_ptr_array_new_with_free_func(g_free),
                      .places = g_hash_table_new(NULL, NULL),
                      .names_end = REDO_NAMES_AT,
                      .header = { .version = REDO_VERSION, .entries_at = BLOCK_SIZE },
                      .batch = g_byte_array_new() };
    memcpy(log->header.magic, REDO_MAGIC, sizeof(log->header.magic));

    /* A name of its own, as an earlier log may still be needed by a volume that is not in use. */
    made = pick_random(&log->header.id, error) &&
           duplex_create(&log->files, place, first->real_path, log->header.id, error) &&
           begin_epoch(log, error);
    for (guint i = 0; made && i < images->len; i++)
        made = redo_join(log, images->pdata[i], error);
    if (made)
        return log;
    redo_close(log, NULL);
    return NULL;
}

static void log_free(RedoLog *log, bool remove)
{
    duplex_close(&log->files, remove);
    g_ptr_array_unref(log->paths);
    g_hash_table_unref(log->places);
    g_byte_array_unref(log->batch);
    g_free(log);
}

/* What the batch holds is in the images already, and is synced with them. */
bool redo_move(RedoLog **log, GPtrArray *images, const RedoPlace *place, GError **error)
{
    RedoLog *old = *log;
    RedoLog *fresh;

    if (!sync_images(old, error))
        return false;
    fresh = redo_create(images, place, error);
    if (fresh) {
        fresh->failures = old->failures;
        log_free(old, true);
        *log = fresh;
    }
    for (guint i = 0; !fresh && i < images->len; i++)
        old->dead |= !mark(old, images->pdata[i], place_of(old, images->pdata[i]), NULL);
    return fresh != NULL;
}

void redo_fail_side(RedoLog *log, unsigned side)
{
    duplex_lose(&log->files, side, "the operator has failed it");
    disown_lost_sides(log, NULL);
    sync_images(log, NULL);
}

unsigned redo_lost_sides(const RedoLog *log)
{
    return log->files.lost;
}

bool redo_has_room(const RedoLog *log)
{
    return log->batch->len < BATCH_SIZE;
}

uint64_t redo_failures(const RedoLog *log)
{
    return log->failures;
}

void redo_add(RedoLog *log, const CkdImage *image, uint32_t track, uint32_t offset,
              const uint8_t *bytes, uint32_t length)
{
    RedoEntry entry = { .volume = place_of(log, image->whole ? image->whole : image),
                        .track = image->first_track + track,
                        .offset = (uint16_t)offset,
                        .length = (uint16_t)length };

    g_byte_array_append(log->batch, (const guint8 *)&entry, sizeof(entry));
    g_byte_array_append(log->batch, bytes, length);
}

void redo_keep(RedoLog *log)
{
    log->keep = true;
}

/* Empties the log. If the images cannot be synced it stays as it is, and can still grow. */
static bool checkpoint(RedoLog *log)
{
    if (!sync_images(log, NULL))
        return false;
    log->dead = !begin_epoch(log, NULL);
    return !log->dead;
}

static bool write_batch(RedoLog *log, GError **error)
{
    RedoEntry entry;

    if (!is_alive(log, error))
        return false;
    for (guint at = 0; at < log->batch->len; at += (guint)sizeof(entry) + entry.length) {
        uint8_t *place = log->batch->data + at;

        memcpy(&entry, place, sizeof(entry));
        entry.epoch = log->header.epoch;
        entry.checksum = redo_checksum(&entry, place + sizeof(entry));
        memcpy(place, &entry, sizeof(entry));
    }
    if (write_synced(log, log->position, log->batch->data, log->batch->len, error)) {
        log->position += log->batch->len;
        return true;
    }
    /* Part of the batch may be in the log. A new epoch makes sure that it is never replayed. */
    log->dead = !checkpoint(log);
    return false;
}

bool redo_sync(RedoLog *log, GError **error)
{
    bool synced;

    if (!log->batch->len)
        return true;
    if (log->position + log->batch->len > LOG_SIZE)
        checkpoint(log);
    /* On a full disk the second try, at the start of the log, may need no new blocks. */
    synced = (log->position > log->header.entries_at && write_batch(log, NULL)) ||
             write_batch(log, error);
    g_byte_array_set_size(log->batch, 0);
    log->failures += !synced;
    return synced;
}

bool redo_close(RedoLog *log, GError **error)
{
    bool clean = sync_images(log, error);
    GHashTableIter each;
    void *image;

    g_hash_table_iter_init(&each, log->places);
    while (clean && g_hash_table_iter_next(&each, &image, NULL))
        clean = unmark(image, error);
    if (!clean)
        explain_kept_log(log, error);
    log_free(log, clean);
    return clean;
}
