/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The thread that destages to a RAID group, and does its copies and scrubs. */
#pragma once

#include "iosub/dasd/destage.h"

typedef struct Keeper Keeper;

Keeper *keeper_new(RaidGroup *group, WriteSlots *slots);
bool keeper_start(Keeper *keeper, GError **error);
void keeper_free(Keeper *keeper);

void keeper_wake(Keeper *keeper);

/* A guest is using the group, so copies and scrubs should hold back. */
void keeper_note_guest(Keeper *keeper);
