/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Opens and creates volume files so that no redo log is overlooked or misapplied. */
#pragma once

#include "iosub/dasd/image.h"

/* As image_open(), after replaying the log that the image's marker names. Not for STORE_PEEK. */
CkdImage *recovery_open(const char *path, StoreAccess access, GError **error);

/* As image_create(), after removing any marker that a deleted image of that name left behind. */
bool recovery_create(const char *path, uint32_t cylinders, const VolumeFormat *format,
                     Progress progress, void *context, GError **error);

/* Replays the log that a RAID group's marker names. `folders` are those of its drives. */
bool recovery_replay_group(CkdImage *whole, const char *text, const char *const *folders,
                           GError **error);
