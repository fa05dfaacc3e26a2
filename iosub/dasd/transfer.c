/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/dasd/transfer.h"

#define COMPLAINT_LIMIT 20

typedef struct {
    RedoLog *log;
    const Operator *alerts;
} Server;

/* A few lines of each kind, so that a retrying guest cannot flood the operator. */
static void fail(const Server *server, Transfer *transfer, TransferResult result, const char *cause)
{
    uint32_t track = transfer->track ? transfer->track->number : 0;

    transfer->result = result;
    if (transfer->complaints[result] == COMPLAINT_LIMIT)
        return;
    transfer->complaints[result]++;
    operator_tell(server->alerts, "%s, cylinder %u head %u: %s; the guest gets %s",
                  transfer->image->name, track / ECKD_HEADS, track % ECKD_HEADS, cause,
                  result == TRANSFER_DAMAGED ? "a data check" : "an equipment check");
    if (transfer->complaints[result] == COMPLAINT_LIMIT)
        operator_tell(server->alerts, "%s: more such failures will not be reported",
                      transfer->image->name);
}

static void examine(const Server *server, Transfer *transfer)
{
    const char *fault = track_examine(transfer->track);
    g_autofree char *damage = fault ? g_strconcat("the track is damaged, as ", fault, NULL) : NULL;

    if (damage)
        fail(server, transfer, TRANSFER_DAMAGED, damage);
}

static void stage(const Server *server, Transfer *transfer)
{
    g_autoptr(GError) error = NULL;

    if (transfer->broken && transfer->track->number == transfer->torn_track)
        fail(server, transfer, TRANSFER_FAILED, "the track's last write failed");
    else if (!image_read(transfer->image, transfer->track, &error))
        fail(server, transfer, TRANSFER_FAILED, error->message);
    else
        examine(server, transfer);
}

void transfer_conclude(Transfer *transfer, const Operator *alerts, const char *failure)
{
    Server server = { .alerts = alerts };

    transfer->result = TRANSFER_DONE;
    if (failure)
        fail(&server, transfer, TRANSFER_FAILED, failure);
    else if (transfer->kind == TRANSFER_STAGE)
        examine(&server, transfer);
}

/* A track that fails here is reported if the guest comes to it. */
static void stage_ahead(const Transfer *transfer)
{
    for (unsigned i = 0; i < transfer->piece_count; i++) {
        Piece *piece = &transfer->pieces[i];

        piece->staged =
            image_read(transfer->image, piece->track, NULL) && !track_examine(piece->track);
    }
}

/* Without its second side, the log is not trusted with the only copy of a write. */
static bool goes_through(const Server *server, const Transfer *transfer)
{
    return transfer->durable &&
           (transfer->kind == TRANSFER_WRITE_THROUGH ||
            (transfer->kind == TRANSFER_FAST_WRITE && redo_lost_sides(server->log)));
}

static void store(const Server *server, Transfer *transfer)
{
    CkdImage *image = transfer->image;
    g_autoptr(GError) error = NULL;

    for (unsigned i = 0; i < transfer->piece_count; i++)
        image->ops->write_track(image, transfer->pieces[i].track);
    if ((!transfer->length ||
         image_update(image, transfer->track, transfer->offset, transfer->length, &error)) &&
        (!goes_through(server, transfer) || image_sync(image, &error)))
        return;
    if (!image->ops->keeps_writes) {
        transfer->broken = true;
        transfer->torn_track = transfer->track->number;
        if (transfer->durable)
            redo_keep(server->log);
    }
    fail(server, transfer, TRANSFER_FAILED, error->message);
}

/*
 * A replay puts the logged ranges onto whatever the track holds by then. That is sound even over
 * later updates, which cover whole records, but not over a later format. So a format never reaches
 * an image that has a log before the log has it.
 */
static bool is_logged(const Transfer *transfer)
{
    if (transfer->formats && transfer->image->whole)
        return true;
    return transfer->durable && (transfer->formats || transfer->kind != TRANSFER_CACHE_FAST_WRITE);
}

/* An update needs the log only for its status, if the image cannot tear it. */
static bool may_end_early(const Server *server, const Transfer *transfer)
{
    return !transfer->status_follows && !transfer->formats && transfer->image->ops->keeps_writes &&
           !goes_through(server, transfer) && redo_has_room(server->log);
}

static void log_range(const Server *server, const Transfer *transfer, const Track *track,
                      uint32_t offset, uint32_t length)
{
    if (length)
        redo_add(server->log, transfer->image, track->number, offset, track->bytes + offset,
                 length);
}

/* Returns whether the write now waits for the log's sync. */
static bool begin_write(const Server *server, Transfer *transfer)
{
    g_autoptr(GError) error = NULL;
    bool logged = is_logged(transfer);

    if (transfer->broken || ((transfer->length || transfer->piece_count) &&
                             !image_takes_writes(transfer->image, &error))) {
        fail(server, transfer, TRANSFER_FAILED, error ? error->message : "an earlier write failed");
        return false;
    }
    for (unsigned i = 0; logged && i < transfer->piece_count; i++)
        log_range(server, transfer, transfer->pieces[i].track, transfer->pieces[i].offset,
                  transfer->pieces[i].length);
    if (logged)
        log_range(server, transfer, transfer->track, transfer->offset, transfer->length);
    if (logged && !transfer->owed)
        transfer->log_failures = redo_failures(server->log);
    transfer->owed |= logged;
    if (transfer->owed && !may_end_early(server, transfer))
        return true;
    store(server, transfer);
    return false;
}

static void end_write(const Server *server, Transfer *transfer, const GError *error)
{
    transfer->owed = false;
    if (error || transfer->log_failures != redo_failures(server->log))
        fail(server, transfer, TRANSFER_FAILED, error ? error->message : "the redo log failed");
    else
        store(server, transfer);
}

/* Reads and unlogged writes end at once. Logged writes wait for the one sync that they share. */
void transfers_serve(GQueue *batch, RedoLog *log, const Operator *alerts, Iop *iop)
{
    Server server = { log, alerts };
    g_autoptr(GError) error = NULL;
    GQueue waiting = G_QUEUE_INIT;
    GList *link;

    while ((link = g_queue_pop_head_link(batch))) {
        Transfer *transfer = link->data;

        if (transfer->kind == TRANSFER_STAGE) {
            stage(&server, transfer);
            stage_ahead(transfer);
        } else if (begin_write(&server, transfer)) {
            g_queue_push_tail_link(&waiting, link);
            continue;
        }
        if (iop)
            iop_post(iop, &transfer->ended);
    }
    if (waiting.length)
        redo_sync(log, &error);
    while ((link = g_queue_pop_head_link(&waiting))) {
        end_write(&server, link->data, error);
        if (iop)
            iop_post(iop, &((Transfer *)link->data)->ended);
    }
}
