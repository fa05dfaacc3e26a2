/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the parts of the SCSI target share. The rules are those of SAM-5, SPC-4 and SBC-3. */
#pragma once

#include "iosub/abi/bytes.h"
#include "iosub/scsi/registry.h"
#include "iosub/scsi/task.h"
#include "iosub/store/iov.h"

#define SCSI_MAX_BLOCKS       (SCSI_MAX_TRANSFER / SCSI_BLOCK_SIZE)
#define SCSI_MAX_UNMAP_BLOCKS (1U << 20)
#define SCSI_MAX_SAME_BLOCKS  (1U << 15)
#define SCSI_MAX_UNMAP_RANGES 256U
#define SCSI_PAGE_EXPONENT    3 /* the host caches and frees eight blocks at a time */
#define SCSI_TARGET_PORT      1 /* its relative identifier */

/* Sense key, additional sense code and qualifier. */
typedef enum {
    SENSE_NONE = 0,
    SENSE_NOT_READY = 0x020403,
    SENSE_WRITE_ERROR = 0x030c00,
    SENSE_READ_ERROR = 0x031100,
    SENSE_INVALID_FIELD_IN_IU = 0x050e03,
    SENSE_PARAMETER_LIST_LENGTH = 0x051a00,
    SENSE_INVALID_OPCODE = 0x052000,
    SENSE_LBA_OUT_OF_RANGE = 0x052100,
    SENSE_INVALID_FIELD_IN_CDB = 0x052400,
    SENSE_NO_SUCH_LUN = 0x052500,
    SENSE_INVALID_PARAMETER = 0x052600,
    SENSE_INVALID_RELEASE = 0x052604,
    SENSE_CANNOT_SAVE = 0x053900,
    SENSE_TOO_MANY_REGISTRATIONS = 0x055504,
    SENSE_WRITE_PROTECTED = 0x072700,
    SENSE_SOFTWARE_WRITE_PROTECTED = 0x072702,
    SENSE_NO_SPACE = 0x072707,
    SENSE_MISCOMPARE = 0x0e1d00,
} ScsiSense;

/* Unit attentions, in the order in which they are reported. */
typedef enum {
    ATTENTION_POWER_ON = 1 << 0,
    ATTENTION_RESET = 1 << 1,
    ATTENTION_RESERVATIONS_PREEMPTED = 1 << 2,
    ATTENTION_RESERVATIONS_RELEASED = 1 << 3,
    ATTENTION_REGISTRATIONS_PREEMPTED = 1 << 4,
    ATTENTION_MODE_CHANGED = 1 << 5,
    ATTENTION_CAPACITY_CHANGED = 1 << 6,
    ATTENTION_LUNS_CHANGED = 1 << 7,
} ScsiAttention;

typedef enum {
    RULE_ALWAYS = 1 << 0, /* needs no LUN, and passes unit attentions and all reservations */
    RULE_HAS_ACTION = 1 << 1,
    RULE_NEEDS_MEDIUM = 1 << 2,
    RULE_WRITES = 1 << 3,
    RULE_NO_PROTECTION = 1 << 4, /* has RDPROTECT or its like, which must be zero */
    RULE_EXCLUDES = 1 << 5,      /* could stop the writers, so a read-only initiator may not */

    /* Whose reservations it passes. */
    RULE_PASSES_RESERVE = 1 << 6,
    RULE_PASSES_PERSISTENT = 1 << 7,
    RULE_PASSES_WRITE_EXCLUSIVE = 1 << 8,

    /* A LUN runs one command of each of these kinds at a time. */
    RULE_SWEEPS = 1 << 9,     /* which bounds the memory for buffers */
    RULE_REGISTERS = 1 << 10, /* which keeps the saved registry in order */
    RULE_ONE_AT_A_TIME = RULE_SWEEPS | RULE_REGISTERS,
} ScsiRule;

/* A handler ends its task, or asks the store for something, exactly once. */
typedef void ScsiHandler(ScsiTask *task);

typedef struct ScsiCommand {
    ScsiHandler *run;
    unsigned rules;
    uint8_t usage[SCSI_CDB_SIZE]; /* the opcode, any service action, and the CDB bits that count */
} ScsiCommand;

/* The mode parameters that can be changed; zero by default. */
typedef struct {
    bool write_through;
    bool write_protect;
} ScsiModes;

struct ScsiTarget {
    StoreQueue *queue;
    uint64_t wwpn;
    Operator alerts;
    GPtrArray *luns; /* by number, with gaps; changed only within iop_call() */
    GPtrArray *nexuses;
    unsigned tasks;
    uint64_t aborts;
    GQueue fenced; /* tasks that wait for aborted ones */
};

struct ScsiNexus {
    ScsiTarget *target;
    uint64_t wwpn;
    GArray *attentions; /* a uint16_t for each of the target's `luns` */
    unsigned tasks;
    bool lost; /* and freed with its last task */
};

struct ScsiLun {
    /* Fixed. */
    ScsiTarget *target;
    unsigned number;
    char *name, *file, *serial;
    uint64_t wwn;
    bool unsafe;
    Medium *memory;

    unsigned users; /* off the IOP */

    /* Changed only within iop_call(). */
    Medium *medium; /* NULL while closed */
    uint64_t blocks;
    bool writable;
    bool paused;         /* tasks wait while the medium is changed */
    char *registry_file; /* NULL if the registry cannot be saved */

    GQueue running, waiting;
    unsigned barriers; /* running tasks that are not simple */
    unsigned busy;     /* the running tasks' RULE_ONE_AT_A_TIME */
    ScsiModes modes;
    ScsiNexus *reserver;
    ScsiRegistry registry;
    int sync_error;
    unsigned complaints;
};

static inline ScsiLun *scsi_target_lun(const ScsiTarget *target, unsigned number)
{
    return number < target->luns->len ? target->luns->pdata[number] : NULL;
}

/* NULL if there is none, or if it is masked. */
static inline ScsiLun *scsi_visible_lun(const ScsiTask *task, unsigned number)
{
    ScsiLun *lun = scsi_target_lun(task->nexus->target, number);

    return lun && (!task->sees || task->sees(task, number)) ? lun : NULL;
}

static inline uint16_t *scsi_attentions(const ScsiNexus *nexus, const ScsiLun *lun)
{
    return &g_array_index(nexus->attentions, uint16_t, lun->number);
}

/* target.c. Off the IOP: waits until `count`, which is the IOP's, is zero. */
void scsi_target_drain(ScsiTarget *target, const unsigned *count);
void scsi_target_set_lun(ScsiTarget *target, unsigned number, ScsiLun *lun);
void scsi_nexus_put(ScsiNexus *nexus);

/* task.c */
void scsi_lun_dispatch(ScsiLun *lun);
void scsi_task_doom(ScsiTask *task, const ScsiNexus *by);
void scsi_task_end(ScsiTask *task);

/* Submits `state.request`. Then `then` goes on, or if it is NULL the task ends. */
void scsi_task_store(ScsiTask *task, ScsiHandler *then);
void scsi_task_sync(ScsiTask *task);

/* management.c. Aborts the tasks of `whose`, or of all if it is NULL, but never `by`. */
void scsi_lun_abort(ScsiLun *lun, const ScsiNexus *whose, const ScsiTask *by);
void scsi_task_end_after_aborts(ScsiTask *task);
void scsi_target_lift_fences(ScsiTarget *target);
ScsiHandler scsi_manage;

/* commands.c */
const ScsiCommand *scsi_command_find(uint8_t opcode, unsigned action);
unsigned scsi_cdb_length(uint8_t opcode);
bool scsi_task_is_read_only(const ScsiTask *task);
ScsiHandler scsi_execute;

/* reply.c. These end the task; those that return bool do so only when they return false. */
void scsi_fail(ScsiTask *task, ScsiSense sense);
void scsi_fail_cdb(ScsiTask *task, uint16_t byte);
void scsi_fail_parameter(ScsiTask *task, uint16_t byte);
void scsi_fail_at(ScsiTask *task, ScsiSense sense, uint64_t information);
void scsi_conflict(ScsiTask *task);
void scsi_reply(ScsiTask *task, const void *bytes, size_t length, uint32_t allocation);

/* Settles `transferred` and the overrun of a command that wants to move `length` bytes. */
bool scsi_expect(ScsiTask *task, ScsiDirection direction, uint32_t length);

/* Copies the first `size` bytes at most of a parameter list of `length`, all of which must come. */
bool scsi_receive(ScsiTask *task, void *bytes, size_t size, uint32_t length);

void scsi_format_sense(uint8_t bytes[static SCSI_SENSE_SIZE], ScsiSense sense);

/* attention.c */
void scsi_attend_all(ScsiLun *lun, const ScsiNexus *except, ScsiAttention attention);
void scsi_attend_port(ScsiLun *lun, uint64_t wwpn, ScsiAttention attention);
ScsiSense scsi_take_attention(ScsiTask *task);
ScsiHandler scsi_request_sense;

/* block.c. Decodes `state.lba` and `state.blocks`, or ends the task. */
bool scsi_decode_range(ScsiTask *task, uint64_t max_blocks);
bool scsi_range_fits(const ScsiLun *lun, uint64_t lba, uint64_t blocks);
ScsiHandler scsi_read, scsi_write, scsi_synchronize_cache, scsi_start_stop_unit;
ScsiHandler scsi_read_capacity_10, scsi_read_capacity_16;

/* sweep.c */
ScsiHandler scsi_verify, scsi_write_same, scsi_unmap;

/* inquiry.c */
ScsiHandler scsi_inquiry, scsi_report_luns;

/* mode.c */
ScsiHandler scsi_mode_sense, scsi_mode_select;

/* reservation.c */
bool scsi_is_in_conflict(const ScsiTask *task);
ScsiHandler scsi_reserve, scsi_release;
ScsiHandler scsi_read_keys, scsi_read_reservation, scsi_report_capabilities, scsi_read_full_status;

/* persistent.c */
bool scsi_lun_can_persist(const ScsiLun *lun);
ScsiHandler scsi_persistent_out;
