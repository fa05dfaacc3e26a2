/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A volume's tracks: in Hercules CKD files, in memory, on a server or on a RAID group. */
#pragma once

#include "iosub/dasd/track.h"
#include "iosub/store/store.h"

typedef struct CkdImage CkdImage;

typedef struct {
    /* A write is atomic, and a failed sync drops nothing, so that it can be tried again. */
    bool keeps_writes;

    bool (*read)(CkdImage *image, Track *track, GError **error);
    bool (*write)(CkdImage *image, uint32_t track, uint32_t offset, const uint8_t *bytes,
                  size_t length, GError **error);
    bool (*sync)(CkdImage *image, GError **error);

    /* Only with `keeps_writes`. */
    bool (*takes_writes)(CkdImage *image, GError **error);
    void (*write_track)(CkdImage *image, const Track *track);
} ImageOps;

struct CkdImage {
    const ImageOps *ops;
    char *name;      /* for messages */
    char *real_path; /* of the first file, without links; NULL if there is none */
    uint32_t cylinders;
    bool writable;
    bool blocks; /* calls may wait for a disk */
    GArray *parts;
    Store *remote; /* the only part, if that is on a server; else NULL */

    /* On a RAID group only. */
    CkdImage *whole;
    uint32_t first_track; /* there */

    /* In memory only. */
    bool *written;       /* by track */
    VolumeFormat format; /* how a track looks until then */
};

/* Told of each cylinder done. Returning false gives the work up. May be NULL. */
typedef bool (*Progress)(uint32_t done, uint32_t total, void *context);

/* Takes the files as they are. Use recovery_open(), which first replays what a crash left. */
CkdImage *image_open(const char *path, StoreAccess access, GError **error);

/* For a tool: keeps other hosts from a volume on a server until it is closed. */
bool image_hold(CkdImage *image, GError **error);

CkdImage *image_new_in_memory(const char *name, uint32_t cylinders, const VolumeFormat *format,
                              GError **error);

/* Never overwrites a file, and leaves none behind on failure. */
bool image_create(const char *path, uint32_t cylinders, const VolumeFormat *format,
                  Progress progress, void *context, GError **error);

void image_close(CkdImage *image);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(CkdImage, image_close)

unsigned image_file_count(const CkdImage *image);

/* Fills `track->bytes` for `track->number`. The caller examines them. */
static inline bool image_read(CkdImage *image, Track *track, GError **error)
{
    return image->ops->read(image, track, error);
}

static inline bool image_write(CkdImage *image, uint32_t track, uint32_t offset,
                               const uint8_t *bytes, size_t length, GError **error)
{
    return image->ops->write(image, track, offset, bytes, length, error);
}

/* Writes a sound track, of which only this range has changed. */
bool image_update(CkdImage *image, const Track *track, uint32_t offset, size_t length,
                  GError **error);

/* If not, a write would be kept and never stored. */
static inline bool image_takes_writes(CkdImage *image, GError **error)
{
    return !image->ops->takes_writes || image->ops->takes_writes(image, error);
}

static inline bool image_sync(CkdImage *image, GError **error)
{
    return image->ops->sync(image, error);
}
