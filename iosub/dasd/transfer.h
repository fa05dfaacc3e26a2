/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The ways of a track between the cache and its image. */
#pragma once

#include "iosub/css/iop.h"
#include "iosub/dasd/redo.h"

typedef enum {
    TRANSFER_STAGE,
    TRANSFER_CACHE_FAST_WRITE, /* skips the log, unless it formats */
    TRANSFER_FAST_WRITE,       /* ends when the log has it */
    TRANSFER_WRITE_THROUGH,    /* ends when the drives have it too */
} TransferKind;

typedef enum {
    TRANSFER_DONE,
    TRANSFER_DAMAGED, /* the track was read, and makes no sense */
    TRANSFER_FAILED,
} TransferResult;

#define TRANSFER_PIECES (ECKD_HEADS - 1)

/* A further track to stage, or an update of an earlier track. */
typedef struct {
    Track *track;
    uint32_t offset;
    uint32_t length;
    bool staged;
} Piece;

/* A volume has one, and so at most one transfer under way. */
typedef struct {
    CkdImage *image;
    bool durable;  /* writes go through the log */
    IopTask ended; /* posted to the IOP if stager_submit() returned false */

    TransferKind kind;
    Track *track;
    uint32_t offset; /* this range of the track is written */
    uint32_t length; /* 0 if there are only pieces, or what is `owed` */
    Piece *pieces;   /* only for an image that keeps its writes */
    unsigned piece_count;
    bool formats;
    bool status_follows;
    TransferResult result;
    bool owed; /* earlier writes have ended ahead of the log's sync; status needs one more */

    /* The stager's own. */
    GList link;
    uint64_t log_failures; /* when the first of those writes was logged */
    bool broken;           /* a write to the image failed, so it takes no more */
    uint32_t torn_track;
    unsigned complaints[TRANSFER_FAILED + 1]; /* by result */
} Transfer;

/* Does the transfers (by their links), with one sync of the log. `iop` may be NULL. */
void transfers_serve(GQueue *batch, RedoLog *log, const Operator *alerts, Iop *iop);

/* Sets the result of a transfer that was done elsewhere. `failure` is NULL if it went well. */
void transfer_conclude(Transfer *transfer, const Operator *alerts, const char *failure);
