/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Files in memory that stand in for all real ones. They never block, so the product starts no
 * threads. When the power fails they drop, reorder and tear what has not been synced.
 */
#pragma once

#include "iosub/store/store.h"

typedef enum {
    SYNC_OF_LOG = 1,
    SYNC_OF_STRIPS = 2,
    SYNC_OF_LABEL = 4,
    SYNC_OF_FOLDER = 8,
} SyncKind;

typedef struct {
    GByteArray *bytes; /* as they are read */
    GByteArray *durable;
    GPtrArray *unsynced;
    SyncKind next_sync;
    bool named;         /* it can be opened */
    bool durably_named; /* and after a power cut */
    bool unplugged;
    bool broken; /* every call fails */
    unsigned reads;
    unsigned writes;
    unsigned syncs;
} Disk;

typedef struct {
    GRand *chance;
    GTree *files; /* Disk by name */
    bool powered;
    unsigned calls_left; /* writes and syncs until the power fails; 0: it does not */
    unsigned ignored;    /* the kinds of sync that do nothing */
    size_t log_limit;    /* 0: none */
} Disks;

extern Disks disks;

void disks_reset(uint32_t seed);
Disk *disk_named(const char *name);

/* The one file of that suffix that exists, or NULL. */
Disk *disk_ending(const char *suffix);

/* With the product closed. Each unsynced write has a chance to survive, or none does. */
void disks_lose_unsynced(bool some_survive);
