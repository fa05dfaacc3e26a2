/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Moves tracks between a control unit's cache and its images. Where an image may block, a thread
 * does the work, and the writes that gather meanwhile share one sync of the redo log.
 */
#pragma once

#include "iosub/css/iop.h"
#include "iosub/dasd/image.h"

typedef struct Stager Stager;

typedef enum {
    TRANSFER_DONE,
    TRANSFER_DAMAGED, /* the track was read, and makes no sense */
    TRANSFER_FAILED,
} TransferResult;

/* A volume has one, and so at most one transfer under way. */
typedef struct {
    CkdImage *image;
    bool durable;  /* writes go through the log */
    IopTask ended; /* posted to the IOP if stager_submit() returned false */

    Track *track;
    uint32_t offset;
    uint32_t length; /* 0 reads the track; else this range of it is written */
    TransferResult result;

    /* The stager's own. */
    GList link;
    bool broken; /* a write to the image failed, so it takes no more */
    uint32_t torn_track;
    unsigned complaints[TRANSFER_FAILED + 1]; /* by result */
} Transfer;

Stager *stager_new(Iop *iop, const Operator *alerts);

/* The log and the thread are made at the start, or when a volume that comes later needs them. */
bool stager_add(Stager *stager, Transfer *transfer, GError **error);
bool stager_start(Stager *stager, GError **error);

/* As stager_close(), for one volume. */
bool stager_remove(Stager *stager, Transfer *transfer, GError **error);

/* Returns true if the transfer has ended already. */
bool stager_submit(Stager *stager, Transfer *transfer);

/* Leaves the images complete and synced, or says why not. No transfer may be under way. */
bool stager_close(Stager *stager, GError **error);
