/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A volume's tracks in a store: a Hercules CKD image of one file or several, or memory. */
#pragma once

#include "iosub/dasd/track.h"
#include "iosub/store/store.h"

typedef struct {
    char *name;      /* for messages */
    char *real_path; /* of the first file, without links; NULL in memory */
    uint32_t cylinders;
    bool writable;
    GArray *parts;

    /* In memory only. */
    bool *written;       /* by track */
    VolumeFormat format; /* how a track looks until then */
} CkdImage;

/* Told of each cylinder done. Returning false gives the work up. May be NULL. */
typedef bool (*Progress)(uint32_t done, uint32_t total, void *context);

/* Takes the files as they are. Use recovery_open(), which first replays what a crash left. */
CkdImage *image_open(const char *path, StoreAccess access, GError **error);

CkdImage *image_new_in_memory(const char *name, uint32_t cylinders, const VolumeFormat *format,
                              GError **error);

/* Never overwrites a file, and leaves none behind on failure. */
bool image_create(const char *path, uint32_t cylinders, const VolumeFormat *format,
                  Progress progress, void *context, GError **error);

void image_close(CkdImage *image);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(CkdImage, image_close)

bool image_blocks(const CkdImage *image);
unsigned image_file_count(const CkdImage *image);

/* Fills `track->bytes` for `track->number`. The caller examines them. */
bool image_read(CkdImage *image, Track *track, GError **error);

bool image_write(CkdImage *image, uint32_t track, uint32_t offset, const uint8_t *bytes,
                 size_t length, GError **error);
bool image_sync(CkdImage *image, GError **error);
