/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A volume as the commands see it: one track at a time. What they change on that track reaches the
 * store as one atomic write, at the latest when they commit.
 */
#pragma once

#include "iosub/dasd/cache.h"
#include "iosub/dasd/stager.h"

typedef enum {
    VOLUME_READY,
    VOLUME_WAIT, /* `wake` will be called; then ask again */
    VOLUME_DAMAGED,
    VOLUME_FAILED, /* changes since the last commit are undone */
} VolumeResult;

/* Tracks that go along with a transfer, to spare trips to the stager. Their slots are in use. */
typedef struct {
    unsigned count;
    Piece pieces[TRANSFER_PIECES];
    bool missed[TRANSFER_PIECES];
} Convoy;

typedef struct Volume {
    CkdImage *image;
    TrackCache *cache;
    Stager *stager;
    void (*wake)(struct Volume *volume);
    void (*start_remote)(struct Volume *volume); /* in the stager's place, for a remote image */

    bool bound; /* its tracks stay in the cache */
    CacheDirectory *directory;
    CachedTrack *current;
    uint8_t attributes; /* of the Define Extent that `current` was selected under */
    bool missed;        /* `current` had to be staged */

    uint32_t dirty_from;
    uint32_t dirty_to; /* 0 if nothing has changed */
    bool reformatted;
    Convoy *held;        /* updated tracks before `current`; these two only on a RAID group */
    Convoy *ahead;       /* being staged after it */
    uint32_t last_ahead; /* how far sequential access may be staged ahead */
    Transfer transfer;
    VolumeResult state; /* of the last transfer, until it is reported */
} Volume;

/* Fill in the first four fields before. The volume takes over the image. */
bool volume_init(Volume *volume, bool durable, GError **error);
void volume_clear(Volume *volume);

/* Gives its tracks back to the cache. */
void volume_uncache(Volume *volume);

/* On VOLUME_READY, `volume->current` is that track. */
VolumeResult volume_select(Volume *volume, uint32_t number, uint8_t attributes);

/* Would selecting that track be a hit, or was it one? */
bool volume_hits(const Volume *volume, uint32_t number, uint8_t attributes);

/* Was the current track a miss that the cache is to keep? */
bool volume_is_loading(const Volume *volume);

/* Must a write under these attributes reach the drive before its status? */
bool volume_writes_through(uint8_t attributes);

/* An update leaves the track's records where they are. */
void volume_mark_updated(Volume *volume, uint32_t from, uint32_t to);
void volume_mark_formatted(Volume *volume, uint32_t from, uint32_t to);
VolumeResult volume_commit(Volume *volume);

/* After a commit: lets go of the current track. */
void volume_release(Volume *volume);
