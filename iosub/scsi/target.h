/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A SCSI disk target and its logical units, as the machine builds them. Transports use task.h.
 * Call these off the IOP, one thread at a time; they reach the IOP by iop_call(), and may block.
 */
#pragma once

#include "iosub/store/queue.h"

#define SCSI_BLOCK_SIZE 512
#define SCSI_MAX_LUNS   16384 /* numbers are below this */
#define SCSI_MAX_SERIAL 36

typedef struct ScsiTarget ScsiTarget;
typedef struct ScsiLun ScsiLun;

typedef struct {
    const char *name;
    unsigned number;
    const char *file;   /* or a URL; NULL for sparse memory, which lasts until the LUN is removed */
    uint64_t size;      /* of memory, in bytes; a file has its own */
    bool unsafe;        /* cache='unsafe': never sync */
    uint64_t wwn;       /* the NAA identifier; 0 derives one from the target's WWPN and `name` */
    const char *serial; /* printable ASCII; NULL is the identifier in hexadecimal */
} ScsiLunSetup;

/* The target runs on the queue's IOP. */
ScsiTarget *scsi_target_new(StoreQueue *queue, uint64_t wwpn, const Operator *alerts);

/* Removes the LUNs that are left. Every nexus must have been freed. */
void scsi_target_free(ScsiTarget *target);

/* Copies `setup`. The LUN answers NOT READY until it is opened. */
ScsiLun *scsi_lun_add(ScsiTarget *target, const ScsiLunSetup *setup, GError **error);

/* Aborts the LUN's tasks, waits for them, closes it and frees it, even if the sync fails. */
bool scsi_lun_remove(ScsiLun *lun, GError **error);

/*
 * Once for each guest that uses the LUN. The first opens and locks the medium, for reading only
 * until one is a writer. The last close waits for the tasks under way, syncs and unlocks.
 */
bool scsi_lun_open(ScsiLun *lun, bool writer, GError **error);
bool scsi_lun_close(ScsiLun *lun, GError **error);
