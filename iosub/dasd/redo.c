/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/dasd/redo.h"

#include <string.h>
#include <sys/random.h>
#include <unistd.h>

#include "iosub/dasd/redo_format.h"

/* The log starts over at this size. Overwriting syncs faster than appending does. */
#define LOG_SIZE   (8U << 20)
#define BLOCK_SIZE 4096

struct RedoLog {
    Store *store;
    GPtrArray *images;
    RedoHeader header;
    uint64_t position;
    GByteArray *batch; /* entries, still without epoch and checksum */
    bool keep;
    bool dead; /* it may hold writes that were reported as failed, so it takes no more */
};

/* Unguessable, or a guest could plant an entry of the next epoch in its data. */
static bool pick_random(uint64_t *value, GError **error)
{
    return getrandom(value, sizeof(*value), 0) == sizeof(*value) ||
           error_set_errno(error, "cannot get random bytes");
}

static bool write_synced(Store *store, uint64_t at, const void *bytes, size_t size, GError **error)
{
    return store->ops->write(store, at, bytes, size, error) && store->ops->sync(store, error);
}

static bool begin_epoch(RedoLog *log, GError **error)
{
    log->position = log->header.entries_at;
    return pick_random(&log->header.epoch, error) &&
           write_synced(log->store, 0, &log->header, sizeof(log->header), error);
}

static const char *image_path(const RedoLog *log, guint index)
{
    return ((const CkdImage *)log->images->pdata[index])->real_path;
}

static bool write_preamble(RedoLog *log, GError **error)
{
    g_autoptr(GString) names = g_string_new(NULL);

    for (guint i = 0; i < log->images->len; i++) {
        g_autofree char *name = redo_name_from(log->store->name, image_path(log, i));

        g_string_append_len(names, name, (gssize)strlen(name) + 1);
    }
    memcpy(log->header.magic, REDO_MAGIC, sizeof(log->header.magic));
    log->header.version = REDO_VERSION;
    log->header.entries_at = (uint32_t)((REDO_NAMES_AT + names->len) / BLOCK_SIZE + 1) * BLOCK_SIZE;
    return log->store->ops->write(log->store, REDO_NAMES_AT, names->str, names->len, error) &&
           begin_epoch(log, error) && store_sync_directory(log->store->name, error);
}

static bool write_markers(const RedoLog *log, GError **error)
{
    for (guint i = 0; i < log->images->len; i++)
        if (!marker_write(image_path(log, i), &(Marker){ log->store->name, log->header.id, i },
                          error))
            return false;
    return true;
}

RedoLog *redo_create(GPtrArray *images, GError **error)
{
    const CkdImage *first = images->pdata[0];
    g_autofree char *path = NULL;
    RedoLog *log;
    Store *store;
    uint64_t id;

    /* A name of its own, as an earlier log may still be needed by a volume that is not in use. */
    if (!pick_random(&id, error))
        return NULL;
    path = g_strdup_printf("%s.%08x.redo", first->real_path, (uint32_t)id);
    store = store_create_file(path, 0, error);
    if (!store)
        return NULL;

    log = g_new(RedoLog, 1);
    *log = (RedoLog){ .store = store,
                      .images = g_ptr_array_ref(images),
                      .header.id = id,
                      .batch = g_byte_array_new() };
    if (write_preamble(log, error) && write_markers(log, error))
        return log;
    redo_close(log, NULL);
    return NULL;
}

void redo_add(RedoLog *log, uint32_t volume, uint32_t track, uint32_t offset, const uint8_t *bytes,
              uint32_t length)
{
    RedoEntry entry = {
        .volume = volume, .track = track, .offset = (uint16_t)offset, .length = (uint16_t)length
    };

    g_byte_array_append(log->batch, (const guint8 *)&entry, sizeof(entry));
    g_byte_array_append(log->batch, bytes, length);
}

void redo_keep(RedoLog *log)
{
    log->keep = true;
}

/* After a failed sync the kernel may have dropped the pages, and a second sync would not tell. */
static bool sync_images(RedoLog *log, GError **error)
{
    if (log->keep)
        return error_set(error, "an image has missed a write");
    for (guint i = 0; i < log->images->len && !log->keep; i++)
        log->keep = !image_sync(log->images->pdata[i], error);
    return !log->keep;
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

    if (log->dead)
        return error_set(error, "the redo log %s has failed", log->store->name);
    for (guint at = 0; at < log->batch->len; at += (guint)sizeof(entry) + entry.length) {
        uint8_t *place = log->batch->data + at;

        memcpy(&entry, place, sizeof(entry));
        entry.epoch = log->header.epoch;
        entry.checksum = redo_checksum(&entry, place + sizeof(entry));
        memcpy(place, &entry, sizeof(entry));
    }
    if (write_synced(log->store, log->position, log->batch->data, log->batch->len, error)) {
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
    return synced;
}

bool redo_close(RedoLog *log, GError **error)
{
    bool clean = sync_images(log, error);

    for (guint i = 0; clean && i < log->images->len; i++)
        clean = marker_remove(image_path(log, i), error);
    if (clean)
        unlink(log->store->name);
    else
        g_prefix_error(error, "%s is kept, and will be replayed when its volumes are next opened: ",
                       log->store->name);

    store_close(log->store);
    g_ptr_array_unref(log->images);
    g_byte_array_unref(log->batch);
    g_free(log);
    return clean;
}
