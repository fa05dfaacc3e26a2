/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/dasd/stager.h"

#include <errno.h>
#include <pthread.h>

#include "iosub/dasd/redo.h"

#define COMPLAINT_LIMIT 20

struct Stager {
    Iop *iop;
    Operator alerts;
    GPtrArray *unlogged; /* CkdImage: files written without the log */
    bool started;
    bool needs_thread;
    bool has_thread;
    pthread_t thread;

    pthread_mutex_t log_lock; /* held from a write's entry until it is in its image */
    GPtrArray *logged;        /* CkdImage */
    RedoLog *log;

    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t changed;
    GQueue queue;
    bool closing;
};

Stager *stager_new(Iop *iop, const Operator *alerts)
{
    Stager *stager = g_new0(Stager, 1);

    stager->iop = iop;
    stager->alerts = *alerts;
    stager->logged = g_ptr_array_new();
    stager->unlogged = g_ptr_array_new();
    pthread_mutex_init(&stager->log_lock, NULL);
    pthread_mutex_init(&stager->lock, NULL);
    pthread_cond_init(&stager->changed, NULL);
    return stager;
}

/* A few lines of each kind, so that a retrying guest cannot flood the operator. */
static void fail(const Stager *stager, Transfer *transfer, TransferResult result, const char *cause)
{
    uint32_t track = transfer->track->number;

    transfer->result = result;
    if (transfer->complaints[result] == COMPLAINT_LIMIT)
        return;
    transfer->complaints[result]++;
    operator_tell(&stager->alerts, "%s, cylinder %u head %u: %s; the guest gets %s",
                  transfer->image->name, track / ECKD_HEADS, track % ECKD_HEADS, cause,
                  result == TRANSFER_DAMAGED ? "a data check" : "an equipment check");
    if (transfer->complaints[result] == COMPLAINT_LIMIT)
        operator_tell(&stager->alerts, "%s: more such failures will not be reported",
                      transfer->image->name);
}

static void stage(const Stager *stager, Transfer *transfer)
{
    g_autoptr(GError) error = NULL;
    g_autofree char *damage = NULL;
    const char *fault;

    if (transfer->broken && transfer->track->number == transfer->torn_track) {
        fail(stager, transfer, TRANSFER_FAILED, "the track's last write failed");
    } else if (!image_read(transfer->image, transfer->track, &error)) {
        fail(stager, transfer, TRANSFER_FAILED, error->message);
    } else if ((fault = track_examine(transfer->track))) {
        damage = g_strconcat("the track is damaged, as ", fault, NULL);
        fail(stager, transfer, TRANSFER_DAMAGED, damage);
    }
}

static void write_through(const Stager *stager, Transfer *transfer)
{
    const Track *track = transfer->track;
    g_autoptr(GError) error = NULL;

    if (transfer->broken) {
        fail(stager, transfer, TRANSFER_FAILED, "an earlier write failed");
    } else if (!image_write(transfer->image, track->number, transfer->offset,
                            track->bytes + transfer->offset, transfer->length, &error)) {
        transfer->broken = true;
        transfer->torn_track = track->number;
        if (transfer->durable)
            redo_keep(stager->log);
        fail(stager, transfer, TRANSFER_FAILED, error->message);
    }
}

static void perform(const Stager *stager, Transfer *transfer)
{
    if (transfer->length)
        write_through(stager, transfer);
    else
        stage(stager, transfer);
}

/* Reads and unlogged writes end at once. Logged writes wait for the one sync that they share. */
static void serve(Stager *stager, GQueue *batch)
{
    g_autoptr(GError) error = NULL;
    GQueue logged = G_QUEUE_INIT;
    GList *link;

    while ((link = g_queue_pop_head_link(batch))) {
        Transfer *transfer = link->data;

        if (transfer->length && transfer->durable && !transfer->broken) {
            redo_add(stager->log, transfer->image, transfer->track->number, transfer->offset,
                     transfer->track->bytes + transfer->offset, transfer->length);
            g_queue_push_tail_link(&logged, link);
        } else {
            perform(stager, transfer);
            iop_post(stager->iop, &transfer->ended);
        }
    }
    if (logged.length)
        redo_sync(stager->log, &error);
    while ((link = g_queue_pop_head_link(&logged))) {
        Transfer *transfer = link->data;

        if (error)
            fail(stager, transfer, TRANSFER_FAILED, error->message);
        else
            write_through(stager, transfer);
        iop_post(stager->iop, &transfer->ended);
    }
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
        serve(stager, &batch);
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
    return !stager->logged->len || (stager->log = redo_create(stager->logged, error)) ||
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
    bool written = image_blocks(image) && image->writable;

    transfer->link.data = transfer;
    transfer->durable &= written;
    stager->needs_thread |= image_blocks(image);
    if (stager->started && !start_thread(stager, error))
        return false;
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
    if (!redo_move(&stager->log, stager->logged, &error))
        operator_tell(&stager->alerts, "a redo log stays where it is: %s", error->message);
}

bool stager_remove(Stager *stager, Transfer *transfer, GError **error)
{
    CkdImage *image = transfer->image;
    bool clean = true;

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
    transfer->result = TRANSFER_DONE;
    if (!image_blocks(transfer->image)) {
        perform(stager, transfer);
        return true;
    }
    pthread_mutex_lock(&stager->lock);
    g_queue_push_tail_link(&stager->queue, &transfer->link);
    pthread_mutex_unlock(&stager->lock);
    pthread_cond_signal(&stager->changed);
    return false;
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
