/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What passes between a command and its initiator: parameter lists, data, sense and status. */
#include <string.h>

#include "iosub/scsi/internal.h"

#define INFORMATION_VALID 0x80
#define POINTER_VALID     0x80
#define POINTS_INTO_CDB   0x40

void scsi_format_sense(uint8_t bytes[static SCSI_SENSE_SIZE], ScsiSense sense)
{
    memset(bytes, 0, SCSI_SENSE_SIZE);
    bytes[0] = 0x70;
    bytes[2] = (uint8_t)(sense >> 16);
    bytes[7] = SCSI_SENSE_SIZE - 8;
    store_be16(bytes + 12, (uint16_t)sense);
}

/* The task ends in a later step of the poller, so callers may still add to the sense. */
void scsi_fail(ScsiTask *task, ScsiSense sense)
{
    task->status = SCSI_CHECK_CONDITION;
    task->sense_length = SCSI_SENSE_SIZE;
    scsi_format_sense(task->sense, sense);
    scsi_task_end(task);
}

void scsi_fail_cdb(ScsiTask *task, uint16_t byte)
{
    scsi_fail(task, SENSE_INVALID_FIELD_IN_CDB);
    task->sense[15] = POINTER_VALID | POINTS_INTO_CDB;
    store_be16(task->sense + 16, byte);
}

void scsi_fail_parameter(ScsiTask *task, uint16_t byte)
{
    scsi_fail(task, SENSE_INVALID_PARAMETER);
    task->sense[15] = POINTER_VALID;
    store_be16(task->sense + 16, byte);
}

void scsi_fail_at(ScsiTask *task, ScsiSense sense, uint64_t information)
{
    scsi_fail(task, sense);
    if (information <= UINT32_MAX) {
        task->sense[0] |= INFORMATION_VALID;
        store_be32(task->sense + 3, (uint32_t)information);
    }
}

void scsi_conflict(ScsiTask *task)
{
    task->status = SCSI_RESERVATION_CONFLICT;
    scsi_task_end(task);
}

bool scsi_expect(ScsiTask *task, ScsiDirection direction, uint32_t length)
{
    if (length && task->length && task->direction != direction) {
        scsi_fail(task, SENSE_INVALID_FIELD_IN_IU);
        return false;
    }
    task->transferred = MIN(length, task->length);
    task->overrun = length - task->transferred;
    return true;
}

void scsi_reply(ScsiTask *task, const void *bytes, size_t length, uint32_t allocation)
{
    if (!scsi_expect(task, SCSI_DATA_IN, (uint32_t)MIN(length, allocation)))
        return;
    iov_scatter(task->iov, 0, bytes, task->transferred);
    scsi_task_end(task);
}

bool scsi_receive(ScsiTask *task, void *bytes, size_t size, uint32_t length)
{
    if (!scsi_expect(task, SCSI_DATA_OUT, length))
        return false;
    if (task->overrun) {
        scsi_fail(task, SENSE_PARAMETER_LIST_LENGTH);
        return false;
    }
    iov_gather(task->iov, 0, bytes, MIN(size, length));
    return true;
}
