/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A redo log, for a control unit's files or a RAID group. Writes to all its volumes share one sync
 * here, and go into the images afterwards, unsynced. A write that a crash tears in the image is
 * whole in the log. One thread at a time may use a log.
 */
#pragma once

#include "iosub/dasd/duplex.h"
#include "iosub/dasd/image.h"

typedef struct RedoLog RedoLog;

/* Makes a log named after the first of `images` (CkdImage), and a marker for each. */
RedoLog *redo_create(GPtrArray *images, const RedoPlace *place, GError **error);

/* Between two batches: an image comes, or is left complete and without its marker. */
bool redo_join(RedoLog *log, CkdImage *image, GError **error);
bool redo_leave(RedoLog *log, CkdImage *image, GError **error);

/* Is any of its images still in the log's folder, or is that folder the log's own? */
bool redo_has_neighbour(const RedoLog *log);

/* Replaces the log by a new one for the same `images`. On failure `*log` is as good as before. */
bool redo_move(RedoLog **log, GPtrArray *images, const RedoPlace *place, GError **error);

/* Of a duplexed log, which goes on with its other side. A bit for each. */
void redo_fail_side(RedoLog *log, unsigned side);
unsigned redo_lost_sides(const RedoLog *log);

/* Is the batch still small enough to wait for more? */
bool redo_has_room(const RedoLog *log);

/* How many batches it has forgotten. */
uint64_t redo_failures(const RedoLog *log);

/* Adds a write to the batch. `image` may be a volume of a RAID group that has joined. */
void redo_add(RedoLog *log, const CkdImage *image, uint32_t track, uint32_t offset,
              const uint8_t *bytes, uint32_t length);

/*
 * Makes the batch durable, or forgets it for good. Put its writes into their images before the
 * next call, which may sync those and reuse the log.
 */
bool redo_sync(RedoLog *log, GError **error);

/* An image has missed a write, so the log must stay whole until the next open replays it. */
void redo_keep(RedoLog *log);

/* Syncs the images, and removes the markers and the log. On failure they stay. Frees `log`. */
bool redo_close(RedoLog *log, GError **error);
