/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What a transport asks of a SCSI target. All of it runs on the target's IOP and never blocks.
 *
 * Every submitted task gets exactly one call of `done`, from a poller and never from within one of
 * these functions, so `done` may call any of them. From then on the target touches neither the
 * task nor its memory. That holds for aborted tasks too.
 */
#pragma once

#include "iosub/scsi/target.h"

#define SCSI_CDB_SIZE     16
#define SCSI_SENSE_SIZE   18         /* fixed format */
#define SCSI_MAX_TRANSFER (32 << 20) /* bytes in one command */
#define SCSI_NO_LUN       SCSI_MAX_LUNS

typedef struct ScsiNexus ScsiNexus;
typedef struct ScsiTask ScsiTask;

typedef enum {
    SCSI_GOOD = 0x00,
    SCSI_CHECK_CONDITION = 0x02,
    SCSI_RESERVATION_CONFLICT = 0x18,
    SCSI_TASK_ABORTED = 0x40,
} ScsiStatus;

typedef enum {
    SCSI_NO_DATA,
    SCSI_DATA_IN, /* to the initiator */
    SCSI_DATA_OUT,
} ScsiDirection;

typedef enum {
    SCSI_SIMPLE,
    SCSI_HEAD_OF_QUEUE,
    SCSI_ORDERED,
} ScsiAttribute;

/* Task management ends after the tasks that it aborts: GOOD, or CHECK CONDITION for no such LUN. */
typedef enum {
    SCSI_COMMAND,
    SCSI_ABORT_TASK_SET,
    SCSI_CLEAR_TASK_SET,
    SCSI_LUN_RESET,
    SCSI_TARGET_RESET, /* of the LUNs that the task sees */
} ScsiFunction;

/* For the transport's statistics. A task that fails has done neither. */
typedef enum {
    SCSI_DID_OTHER,
    SCSI_DID_READ,
    SCSI_DID_WRITE,
} ScsiDeed;

/* The target's part of a task. It needs no initialising. */
typedef struct {
    StoreRequest request;
    GList link;
    ScsiLun *lun;
    const struct ScsiCommand *command;
    void (*then)(ScsiTask *task); /* when the request has succeeded */
    void *scratch;                /* freed with the task */
    uint64_t lba, blocks;
    uint64_t doom;      /* 0, or the number of the abort that hit it */
    uint64_t fence;     /* it waits for the tasks hit by aborts up to this one */
    uint16_t attention; /* the one that it reports */
    bool started;
} ScsiTaskState;

struct ScsiTask {
    /* The transport sets these, and leaves them alone until `done`. */
    ScsiNexus *nexus;
    unsigned lun; /* a number, or SCSI_NO_LUN */
    ScsiFunction function;
    ScsiAttribute attribute;
    uint8_t cdb[SCSI_CDB_SIZE];
    ScsiDirection direction;
    uint32_t length;         /* that the initiator expects: FCP_DL */
    const struct iovec *iov; /* a list in host memory, of at least `length` bytes of the guest's */
    unsigned iov_count;
    bool read_only;
    bool (*sees)(const ScsiTask *task, unsigned lun); /* masks LUNs; NULL sees all */
    void (*done)(ScsiTask *task);

    /* Results. */
    ScsiStatus status;
    bool withdrawn;       /* aborted by its own nexus, so the wire carries no status for it */
    uint32_t transferred; /* bytes, from the start of `iov` */
    uint32_t underrun;    /* length - transferred */
    uint32_t overrun;     /* what the command wanted beyond `length`; then underrun is 0 */
    ScsiDeed deed;
    uint8_t sense_length;
    uint8_t sense[SCSI_SENSE_SIZE];

    ScsiTaskState state;
};

/* At login. Each LUN then has a unit attention (29/00) for the nexus's first command. */
ScsiNexus *scsi_nexus_new(ScsiTarget *target, uint64_t initiator_wwpn);

/* At logout or link loss. Aborts its tasks, whose `done` is still to come, and ends a RESERVE. */
void scsi_nexus_free(ScsiNexus *nexus);

/* For a guest that leaves a nexus that others go on using: ends the nexus's RESERVE of `lun`. */
void scsi_nexus_release(ScsiNexus *nexus, unsigned lun);

void scsi_task_submit(ScsiTask *task);

/* ABORT TASK, for a task whose `done` is still to come. It will have SCSI_TASK_ABORTED. */
void scsi_task_abort(ScsiTask *task);

/* The eight-byte form, as a big-endian number: peripheral addressing below 256, else flat. */
static inline uint64_t scsi_lun_encode(unsigned lun)
{
    return (uint64_t)(lun < 256 ? lun : 0x4000 | lun) << 48;
}

static inline unsigned scsi_lun_decode(uint64_t address)
{
    unsigned lun = (address >> 48) % SCSI_MAX_LUNS;

    return scsi_lun_encode(lun) == address ? lun : SCSI_NO_LUN;
}
