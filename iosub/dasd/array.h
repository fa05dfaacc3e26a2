/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A RAID group as a control unit uses it: with write slots in front, and volumes on it. */
#pragma once

#include "iosub/dasd/destage.h"
#include "iosub/dasd/image.h"

typedef struct Array Array;

/* Replays the log that a crash has left. */
Array *array_open(const RaidSetup *setup, unsigned write_slots, GError **error);

/* Starts the thread that destages, copies and scrubs in the background. */
bool array_start(Array *array, GError **error);

/* What has not been synced is dropped. */
void array_close(Array *array);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Array, array_close)

typedef struct {
    const char *name;
    uint32_t cylinders;
    VolumeFormat format; /* how its tracks look until they are written */
} ArrayVolume;

/* Adds those that the group does not have, all or none, and checks the sizes of the others. */
bool array_provide(Array *array, const ArrayVolume *volumes, size_t count, GError **error);

/* 0 if there is no such volume. */
uint32_t array_cylinders(const Array *array, const char *name);

/* Close it before the array. */
CkdImage *array_open_volume(Array *array, const char *name, bool writable, GError **error);

/* All of its tracks as one image, which is what a redo log knows. It belongs to the array. */
CkdImage *array_whole(Array *array);

/* The first two folders that its drives are in. The second may be NULL. */
const char *const *array_folders(const Array *array);

/* The marker that the group keeps in place of a file. NULL removes it. */
bool array_mark(CkdImage *whole, const char *text, GError **error);

RaidGroup *array_group(const Array *array);
WriteSlots *array_slots(const Array *array);

/* Has the thread look for work. */
void array_wake(Array *array);
