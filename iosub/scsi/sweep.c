/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * VERIFY, WRITE SAME and UNMAP, which may cover far more blocks than they carry. They go a step at
 * a time through a small buffer, and other work has its turn between the steps.
 */
#include <string.h>

#include "iosub/scsi/internal.h"

#define STEP_BLOCKS    256U
#define DISCARD_BLOCKS 16384U
#define UNMAP_HEADER   8U
#define RANGE_SIZE     16U

typedef enum {
    CHECK_MEDIUM,
    CHECK_EACH_BLOCK,
    CHECK_RESERVED,
    CHECK_ONE_BLOCK,
} ByteCheck;

typedef struct {
    bool discards;
    size_t compared;
    unsigned next_range, ranges;
    uint8_t list[UNMAP_HEADER + SCSI_MAX_UNMAP_RANGES * RANGE_SIZE];
    uint8_t block[SCSI_BLOCK_SIZE];
    struct iovec iov;
    uint8_t buffer[STEP_BLOCKS * SCSI_BLOCK_SIZE];
} Sweep;

static Sweep *begin(ScsiTask *task)
{
    Sweep *sweep = task->state.scratch = g_malloc(sizeof(*sweep));

    memset(sweep, 0, offsetof(Sweep, buffer));
    return sweep;
}

static void step(ScsiTask *task, StoreOp op, ScsiHandler *then)
{
    ScsiTaskState *state = &task->state;
    Sweep *sweep = state->scratch;
    uint64_t most = op == STORE_OP_DISCARD ? DISCARD_BLOCKS : STEP_BLOCKS;
    /* Steps end on round numbers, so that none splits a page that could be freed. */
    uint64_t length = MIN(state->blocks, most - state->lba % most) * SCSI_BLOCK_SIZE;

    sweep->iov = (struct iovec){ sweep->buffer, MIN(length, sizeof(sweep->buffer)) };
    state->request = (StoreRequest){ .op = op,
                                     .offset = state->lba * SCSI_BLOCK_SIZE,
                                     .length = length,
                                     .iov = &sweep->iov,
                                     .iov_count = 1 };
    scsi_task_store(task, then);
}

static void advance(ScsiTaskState *state)
{
    state->lba += state->request.length / SCSI_BLOCK_SIZE;
    state->blocks -= state->request.length / SCSI_BLOCK_SIZE;
}

static ByteCheck byte_check(const ScsiTask *task)
{
    return (ByteCheck)(task->cdb[1] >> 1 & 3);
}

/* A miscompare gives the offset of the first wrong byte in the initiator's data. */
static bool compare(ScsiTask *task, const uint8_t *found)
{
    Sweep *sweep = task->state.scratch;
    size_t offset = sweep->compared;

    if (byte_check(task) == CHECK_EACH_BLOCK) {
        iov_gather(task->iov, offset, sweep->block, SCSI_BLOCK_SIZE);
        sweep->compared += SCSI_BLOCK_SIZE;
    }
    if (memcmp(found, sweep->block, SCSI_BLOCK_SIZE) == 0)
        return true;
    for (size_t i = 0; found[i] == sweep->block[i]; i++)
        offset++;
    scsi_fail_at(task, SENSE_MISCOMPARE, offset);
    return false;
}

static void verify_next(ScsiTask *task)
{
    const Sweep *sweep = task->state.scratch;

    for (size_t at = 0; byte_check(task) && at < sweep->iov.iov_len; at += SCSI_BLOCK_SIZE)
        if (!compare(task, sweep->buffer + at))
            return;
    advance(&task->state);
    if (task->state.blocks)
        step(task, STORE_OP_READ, verify_next);
    else
        scsi_task_end(task);
}

void scsi_verify(ScsiTask *task)
{
    ByteCheck check = byte_check(task);
    uint64_t sent;

    if (check == CHECK_RESERVED) {
        scsi_fail_cdb(task, 1);
        return;
    }
    if (!scsi_decode_range(task, SCSI_MAX_BLOCKS))
        return;
    sent = check == CHECK_EACH_BLOCK ? task->state.blocks
                                     : check == CHECK_ONE_BLOCK && task->state.blocks;
    if (!scsi_expect(task, SCSI_DATA_OUT, (uint32_t)sent * SCSI_BLOCK_SIZE))
        return;
    if (task->overrun) { /* GOOD would vouch for blocks that were not compared */
        scsi_fail(task, SENSE_INVALID_FIELD_IN_IU);
        return;
    }
    iov_gather(task->iov, 0, begin(task)->block, sent ? SCSI_BLOCK_SIZE : 0);
    verify_next(task);
}

static void fill_buffer(Sweep *sweep)
{
    for (size_t at = 0; at < sizeof(sweep->buffer); at += SCSI_BLOCK_SIZE)
        memcpy(sweep->buffer + at, sweep->block, SCSI_BLOCK_SIZE);
}

static const uint8_t *range_at(const Sweep *sweep, size_t index)
{
    return sweep->list + UNMAP_HEADER + index * RANGE_SIZE;
}

static void write_next(ScsiTask *task)
{
    ScsiTaskState *state = &task->state;
    Sweep *sweep = state->scratch;

    if (state->request.error) { /* the store cannot free blocks, yet they must read as zeros */
        sweep->discards = false;
        fill_buffer(sweep);
    } else {
        advance(state);
    }
    for (; !state->blocks && sweep->next_range < sweep->ranges; sweep->next_range++) {
        state->lba = load_be64(range_at(sweep, sweep->next_range));
        state->blocks = load_be32(range_at(sweep, sweep->next_range) + 8);
    }
    if (state->blocks)
        step(task, sweep->discards ? STORE_OP_DISCARD : STORE_OP_WRITE, write_next);
    else if (state->lun->modes.write_through)
        scsi_task_sync(task);
    else
        scsi_task_end(task);
}

void scsi_write_same(ScsiTask *task)
{
    enum {
        NO_DATA = 0x01,
        OBSOLETE = 0x06,
        UNMAP = 0x08,
        ANCHOR = 0x10
    };
    static const uint8_t zeros[SCSI_BLOCK_SIZE];
    bool is_16 = scsi_cdb_length(task->cdb[0]) == 16;
    uint8_t flags = task->cdb[1];
    uint32_t length = flags & NO_DATA ? 0 : SCSI_BLOCK_SIZE;
    Sweep *sweep;

    if (flags & (ANCHOR | OBSOLETE | (is_16 ? 0 : NO_DATA))) {
        scsi_fail_cdb(task, 1);
        return;
    }
    if (!scsi_decode_range(task, SCSI_MAX_SAME_BLOCKS))
        return;
    if (!task->state.blocks) { /* WSNZ */
        scsi_fail_cdb(task, is_16 ? 10 : 7);
        return;
    }
    if (task->length != length) {
        scsi_fail(task, SENSE_INVALID_FIELD_IN_IU);
        return;
    }
    sweep = begin(task);
    if (!scsi_receive(task, sweep->block, length, length))
        return;
    sweep->discards = flags & UNMAP && memcmp(sweep->block, zeros, sizeof(zeros)) == 0;
    if (!sweep->discards)
        fill_buffer(sweep);
    write_next(task);
}

/* All of them, before any block is freed. */
static bool check_ranges(ScsiTask *task, const Sweep *sweep)
{
    uint64_t total = 0;

    if (sweep->ranges > SCSI_MAX_UNMAP_RANGES) {
        scsi_fail_parameter(task, 2);
        return false;
    }
    for (unsigned i = 0; i < sweep->ranges; i++) {
        const uint8_t *range = range_at(sweep, i);

        if (!scsi_range_fits(task->state.lun, load_be64(range), load_be32(range + 8))) {
            scsi_fail(task, SENSE_LBA_OUT_OF_RANGE);
            return false;
        }
        total += load_be32(range + 8);
        if (total > SCSI_MAX_UNMAP_BLOCKS) {
            scsi_fail_parameter(task, (uint16_t)(range + 8 - sweep->list));
            return false;
        }
    }
    return true;
}

void scsi_unmap(ScsiTask *task)
{
    enum {
        ANCHOR = 0x01
    };
    uint16_t length = load_be16(task->cdb + 7);
    Sweep *sweep;

    if (task->cdb[1] & ANCHOR) {
        scsi_fail_cdb(task, 1);
        return;
    }
    if (length && length < UNMAP_HEADER) {
        scsi_fail(task, SENSE_PARAMETER_LIST_LENGTH);
        return;
    }
    sweep = begin(task);
    if (!scsi_receive(task, sweep->list, sizeof(sweep->list), length))
        return;
    /* An incomplete last descriptor is ignored. */
    if (length)
        sweep->ranges = MIN(load_be16(sweep->list + 2), length - UNMAP_HEADER) / RANGE_SIZE;
    sweep->discards = true;
    if (check_ranges(task, sweep))
        write_next(task);
}
