/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Capacity, and the commands that read, write and sync blocks. */
#include "iosub/scsi/internal.h"

#define FORCE_UNIT_ACCESS 0x08

/* The block in which the initiator's buffer ends, if that is too short for a read. */
typedef struct {
    struct iovec iov;
    uint8_t bytes[SCSI_BLOCK_SIZE];
} LastBlock;

bool scsi_range_fits(const ScsiLun *lun, uint64_t lba, uint64_t blocks)
{
    return lba <= lun->blocks && blocks <= lun->blocks - lba;
}

/* Returns where in the CDB the count of blocks is. */
static uint16_t decode(const uint8_t *cdb, ScsiTaskState *state)
{
    switch (scsi_cdb_length(cdb[0])) {
    case 6:
        state->lba = load_be32(cdb) & 0x1fffff;
        state->blocks = cdb[4] ? cdb[4] : 256;
        return 4;
    case 10:
        state->lba = load_be32(cdb + 2);
        state->blocks = load_be16(cdb + 7);
        return 7;
    case 12:
        state->lba = load_be32(cdb + 2);
        state->blocks = load_be32(cdb + 6);
        return 6;
    default:
        state->lba = load_be64(cdb + 2);
        state->blocks = load_be32(cdb + 10);
        return 10;
    }
}

bool scsi_decode_range(ScsiTask *task, uint64_t max_blocks)
{
    ScsiTaskState *state = &task->state;
    uint16_t count_at = decode(task->cdb, state);

    if (!scsi_range_fits(state->lun, state->lba, state->blocks))
        scsi_fail(task, SENSE_LBA_OUT_OF_RANGE);
    else if (state->blocks > max_blocks)
        scsi_fail_cdb(task, count_at);
    else
        return true;
    return false;
}

static bool forces_unit_access(const ScsiTask *task)
{
    return scsi_cdb_length(task->cdb[0]) > 6 && task->cdb[1] & FORCE_UNIT_ACCESS;
}

static bool decode_transfer(ScsiTask *task, ScsiDirection direction)
{
    return scsi_decode_range(task, SCSI_MAX_BLOCKS) &&
           scsi_expect(task, direction, (uint32_t)task->state.blocks * SCSI_BLOCK_SIZE);
}

/* Stores are asked only for whole blocks, as an iSCSI target can do nothing else. */
static uint32_t whole_blocks(const ScsiTask *task)
{
    return task->transferred - task->transferred % SCSI_BLOCK_SIZE;
}

static void transfer(ScsiTask *task, StoreOp op, ScsiHandler *then)
{
    task->state.request = (StoreRequest){ .op = op,
                                          .fua = forces_unit_access(task),
                                          .offset = task->state.lba * SCSI_BLOCK_SIZE,
                                          .length = whole_blocks(task),
                                          .iov = task->iov,
                                          .iov_count = task->iov_count };
    if (task->state.request.length)
        scsi_task_store(task, then);
    else if (then)
        then(task);
    else
        scsi_task_end(task);
}

static void give_last_part(ScsiTask *task)
{
    const LastBlock *last = task->state.scratch;

    iov_scatter(task->iov, whole_blocks(task), last->bytes, task->transferred % SCSI_BLOCK_SIZE);
    scsi_task_end(task);
}

static void read_last_block(ScsiTask *task)
{
    ScsiTaskState *state = &task->state;
    LastBlock *last = state->scratch = g_new(LastBlock, 1);

    last->iov = (struct iovec){ last->bytes, SCSI_BLOCK_SIZE };
    state->request = (StoreRequest){ .op = STORE_OP_READ,
                                     .offset = state->lba * SCSI_BLOCK_SIZE + whole_blocks(task),
                                     .length = SCSI_BLOCK_SIZE,
                                     .iov = &last->iov,
                                     .iov_count = 1 };
    scsi_task_store(task, give_last_part);
}

static void read_blocks(ScsiTask *task)
{
    transfer(task, STORE_OP_READ, task->transferred % SCSI_BLOCK_SIZE ? read_last_block : NULL);
}

void scsi_read(ScsiTask *task)
{
    if (!decode_transfer(task, SCSI_DATA_IN))
        return;
    task->deed = SCSI_DID_READ;
    if (!forces_unit_access(task)) {
        read_blocks(task);
        return;
    }
    /* What a forced read returns must be on the medium. */
    task->state.request = (StoreRequest){ .op = STORE_OP_SYNC };
    scsi_task_store(task, read_blocks);
}

void scsi_write(ScsiTask *task)
{
    if (!decode_transfer(task, SCSI_DATA_OUT))
        return;
    task->deed = SCSI_DID_WRITE;
    /* After an overrun, no block is left half written. */
    transfer(task, STORE_OP_WRITE, NULL);
}

/* Syncs every block, and before the status even with IMMED. */
void scsi_synchronize_cache(ScsiTask *task)
{
    if (scsi_decode_range(task, UINT64_MAX))
        scsi_task_sync(task);
}

/* There is no motor, so the unit stays ready. */
void scsi_start_stop_unit(ScsiTask *task)
{
    enum {
        START = 0x01,
        LOAD_EJECT = 0x02,
        NO_FLUSH = 0x04,
        POWER_CONDITION = 0xf0
    };
    uint8_t flags = task->cdb[4];
    bool starts = (flags & (POWER_CONDITION | START)) == START;

    if (!starts && !scsi_registry_admits(&task->state.lun->registry, task->nexus->wwpn))
        scsi_conflict(task);
    else if ((flags & (POWER_CONDITION | LOAD_EJECT)) == LOAD_EJECT)
        scsi_fail_cdb(task, 4);
    else if (starts || flags & NO_FLUSH)
        scsi_task_end(task);
    else
        scsi_task_sync(task);
}

void scsi_read_capacity_10(ScsiTask *task)
{
    uint8_t data[8];

    store_be32(data, (uint32_t)MIN(task->state.lun->blocks - 1, UINT32_MAX));
    store_be32(data + 4, SCSI_BLOCK_SIZE);
    scsi_reply(task, data, sizeof(data), sizeof(data));
}

void scsi_read_capacity_16(ScsiTask *task)
{
    enum {
        LBPME = 0x80,
        LBPRZ = 0x40
    };
    uint8_t data[32] = { [13] = SCSI_PAGE_EXPONENT, [14] = LBPME | LBPRZ };

    store_be64(data, task->state.lun->blocks - 1);
    store_be32(data + 8, SCSI_BLOCK_SIZE);
    scsi_reply(task, data, sizeof(data), load_be32(task->cdb + 10));
}
