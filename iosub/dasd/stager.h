/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Moves tracks between a control unit's cache and its images: one stager for its files and memory,
 * and one for each RAID group. Where an image may block, a thread does the work, and the writes
 * that gather meanwhile share one sync of the stager's redo log.
 */
#pragma once

#include "iosub/dasd/transfer.h"

typedef struct Stager Stager;

/* `whole` is the image of a RAID group whose volumes it serves, or NULL. */
Stager *stager_new(Iop *iop, const RedoPlace *place, CkdImage *whole);

/* The log and the thread are made at the start, or when a volume that comes later needs them. */
bool stager_add(Stager *stager, Transfer *transfer, GError **error);
bool stager_start(Stager *stager, GError **error);

/* As stager_close(), for one volume. */
bool stager_remove(Stager *stager, Transfer *transfer, GError **error);

/* Returns true if the transfer has ended already. */
bool stager_submit(Stager *stager, Transfer *transfer);

/* Of a duplexed log; else they do nothing. The last side that works is not failed. */
void stager_fail_side(Stager *stager, unsigned side);
bool stager_repair_side(Stager *stager, unsigned side, GError **error);

bool stager_is_duplexed(const Stager *stager);

/* A bit for each. */
unsigned stager_lost_sides(Stager *stager);

/* Leaves the images complete and synced, or says why not. No transfer may be under way. */
bool stager_close(Stager *stager, GError **error);
