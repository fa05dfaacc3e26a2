/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/dasd/stager.h"

#include <errno.h>
#include <pthread.h>

struct Stager {
    Iop *iop;
    CkdImage *whole;
    GPtrArray *unlogged; /* CkdImage: files written without the log */
    bool started;
    bool needs_thread;
    bool has_thread;
    pthread_t thread;

    pthread_mutex_t log_lock; /* held from a write's entry until it is in its image */
    GPtrArray *logged;        /* CkdImage */
    RedoPlace place;
    RedoLog *log;

    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t changed;
    GQueue queue;
    bool closing;
};

Stager *stager_new(Iop *iop, const RedoPlace *place, CkdImage *whole)
{
    Stager *stager = g_new0(Stager, 1);

    stager->iop = iop;
    stager->whole = whole;
    stager->place = *place;
    stager->logged = g_ptr_array_new();
    stager->unlogged = g_ptr_array_new();
    pthread_mutex_init(&stager->log_lock, NULL);
    pthread_mutex_init(&stager->lock, NULL);
    pthread_cond_init(&stager->changed, NULL);
    return stager;
}

/* Returns false when the stager closes. */
static bool take_batch(Stager *stager, GQueue *batch)
{
    pthread_mutex_lock(&stager->lock);
    while (!stager->queue.length && !stager->closing)
        pthread_cond_wait(&stager->changed, &stager->lock);
    *batch = stager->queue;
    g_queue_init(&stager->queue);
    pthread_mutex_unlock(&stager->lock);
    return batch->length > 0;
}

static void *stager_main(void *data)
{
    Stager *stager = data;
    GQueue batch;

    pthread_setname_np(pthread_self(), "stager");
    while (take_batch(stager, &batch)) {
        pthread_mutex_lock(&stager->log_lock);
        transfers_serve(&batch, stager->log, &stager->place.alerts, stager->iop);
        pthread_mutex_unlock(&stager->log_lock);
    }
    return NULL;
}

static bool start_thread(Stager *stager, GError **error)
{
    if (!stager->needs_thread || stager->has_thread)
        return true;
    errno = pthread_create(&stager->thread, NULL, stager_main, stager);
    stager->has_thread = errno == 0;
    return stager->has_thread || error_set_errno(error, "cannot start a control unit's thread");
}

static bool explain_missing_log(GError **error)
{
    g_prefix_error(error, "a writable volume needs a redo log and a marker in its folder: ");
    return false;
}

static bool create_log(Stager *stager, GError **error)
{
    return !stager->logged->len ||
           (stager->log = redo_create(stager->logged, &stager->place, error)) ||
           explain_missing_log(error);
}

bool stager_start(Stager *stager, GError **error)
{
    stager->started = true;
    return create_log(stager, error) && start_thread(stager, error);
}

static bool add_logged(Stager *stager, CkdImage *image, GError **error)
{
    bool added = true;

    pthread_mutex_lock(&stager->log_lock);
    g_ptr_array_add(stager->logged, image);
    if (stager->log)
        added = redo_join(stager->log, image, error) || explain_missing_log(error);
    else if (stager->started)
        added = create_log(stager, error);
    if (!added)
        g_ptr_array_remove(stager->logged, image);
    pthread_mutex_unlock(&stager->log_lock);
    return added;
}

bool stager_add(Stager *stager, Transfer *transfer, GError **error)
{
    CkdImage *image = transfer->image;
    bool written = (image->blocks || image->whole) && image->writable;

    transfer->link.data = transfer;
    transfer->durable &= written;
    stager->needs_thread |= image->blocks;
    if (stager->started && !start_thread(stager, error))
        return false;
    if (image->whole)
        return !written || stager->logged->len || add_logged(stager, image->whole, error);
    if (transfer->durable)
        return add_logged(stager, image, error);
    if (written)
        g_ptr_array_add(stager->unlogged, image);
    return true;
}

/*
 * A log must not stay in a folder that the user is done with, and may delete. The next one goes
 * beside the latest volume, which is likely to stay longest.
 */
static void move_log(Stager *stager)
{
    g_autoptr(GError) error = NULL;

    g_ptr_array_insert(stager->logged, 0,
                       g_ptr_array_steal_index(stager->logged, stager->logged->len - 1));
    if (!redo_move(&stager->log, stager->logged, &stager->place, &error))
        operator_tell(&stager->place.alerts, "a redo log stays where it is: %s", error->message);
}

bool stager_remove(Stager *stager, Transfer *transfer, GError **error)
{
    CkdImage *image = transfer->image;
    bool clean = true;

    if (image->whole)
        return image_sync(image, error);
    if (!transfer->durable)
        return !g_ptr_array_remove(stager->unlogged, image) || image_sync(image, error);
    pthread_mutex_lock(&stager->log_lock);
    g_ptr_array_remove(stager->logged, image);
    if (stager->log && !stager->logged->len) {
        clean = redo_close(g_steal_pointer(&stager->log), error);
    } else if (stager->log) {
        clean = redo_leave(stager->log, image, error);
        if (clean && !redo_has_neighbour(stager->log))
            move_log(stager);
    }
    pthread_mutex_unlock(&stager->log_lock);
    return clean;
}

bool stager_submit(Stager *stager, Transfer *transfer)
{
    GQueue alone = G_QUEUE_INIT;

    transfer->result = TRANSFER_DONE;
    if (!transfer->image->blocks) {
        g_queue_push_tail_link(&alone, &transfer->link);
        transfers_serve(&alone, transfer->image->whole ? stager->log : NULL, &stager->place.alerts,
                        NULL);
        return true;
    }
    pthread_mutex_lock(&stager->lock);
    g_queue_push_tail_link(&stager->queue, &transfer->link);
    pthread_mutex_unlock(&stager->lock);
    pthread_cond_signal(&stager->changed);
    return false;
}

bool stager_is_duplexed(const Stager *stager)
{
    return stager->place.folders[0] != NULL;
}

static unsigned lost_sides(const Stager *stager)
{
    return stager->log ? redo_lost_sides(stager->log) : stager->place.lost;
}

unsigned stager_lost_sides(Stager *stager)
{
    unsigned lost;

    if (!stager_is_duplexed(stager))
        return 0;
    pthread_mutex_lock(&stager->log_lock);
    lost = lost_sides(stager);
    pthread_mutex_unlock(&stager->log_lock);
    return lost;
}

void stager_fail_side(Stager *stager, unsigned side)
{
    pthread_mutex_lock(&stager->log_lock);
    if (stager_is_duplexed(stager) && !lost_sides(stager)) {
        stager->place.lost = 1U << side;
        if (stager->log)
            redo_fail_side(stager->log, side);
    }
    pthread_mutex_unlock(&stager->log_lock);
}

bool stager_repair_side(Stager *stager, unsigned side, GError **error)
{
    bool repaired = true;

    pthread_mutex_lock(&stager->log_lock);
    stager->place.lost &= ~(1U << side);
    if (lost_sides(stager) & 1U << side)
        repaired = redo_move(&stager->log, stager->logged, &stager->place, error) &&
                   (!(lost_sides(stager) & 1U << side) ||
                    error_set(error, "cache side %c still cannot be written", 'a' + side));
    pthread_mutex_unlock(&stager->log_lock);
    return repaired;
}

static void stop_thread(Stager *stager)
{
    pthread_mutex_lock(&stager->lock);
    stager->closing = true;
    pthread_mutex_unlock(&stager->lock);
    pthread_cond_signal(&stager->changed);
    pthread_join(stager->thread, NULL);
}

bool stager_close(Stager *stager, GError **error)
{
    bool clean;

    if (stager->has_thread)
        stop_thread(stager);
    clean = !stager->log || redo_close(stager->log, error);
    for (guint i = 0; i < stager->unlogged->len; i++)
        clean &= image_sync(stager->unlogged->pdata[i], clean ? error : NULL);

    g_ptr_array_unref(stager->logged);
    g_ptr_array_unref(stager->unlogged);
    pthread_mutex_destroy(&stager->log_lock);
    pthread_mutex_destroy(&stager->lock);
    pthread_cond_destroy(&stager->changed);
    g_free(stager);
    return clean;
}
