/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Unit attentions: a set of them for each nexus and LUN. */
#include "iosub/scsi/internal.h"

#define DESCRIPTOR_FORMAT 0x01

void scsi_attend_all(ScsiLun *lun, const ScsiNexus *except, ScsiAttention attention)
{
    const GPtrArray *nexuses = lun->target->nexuses;

    for (unsigned i = 0; i < nexuses->len; i++)
        if (nexuses->pdata[i] != except)
            *scsi_attentions(nexuses->pdata[i], lun) |= (uint16_t)attention;
}

void scsi_attend_port(ScsiLun *lun, uint64_t wwpn, ScsiAttention attention)
{
    const GPtrArray *nexuses = lun->target->nexuses;

    for (unsigned i = 0; i < nexuses->len; i++) {
        const ScsiNexus *nexus = nexuses->pdata[i];

        if (nexus->wwpn == wwpn)
            *scsi_attentions(nexus, lun) |= (uint16_t)attention;
    }
}

ScsiSense scsi_take_attention(ScsiTask *task)
{
    /* By bit of ScsiAttention. */
    static const uint16_t codes[] = {
        0x2900, 0x2903, 0x2a03, 0x2a04, 0x2a05, 0x2a01, 0x2a09, 0x3f0e
    };
    uint16_t *pending = scsi_attentions(task->nexus, task->state.lun);
    int bit;

    if (!*pending)
        return SENSE_NONE;
    bit = __builtin_ctz(*pending);
    task->state.attention = (uint16_t)(1U << bit);
    *pending ^= task->state.attention;
    if (task->state.attention == ATTENTION_POWER_ON) /* whose code covers a reset too */
        *pending &= (uint16_t)~ATTENTION_RESET;
    return (ScsiSense)(0x060000 | codes[bit]);
}

/* Sense travels with its status, so none is ever left over from an earlier command. */
void scsi_request_sense(ScsiTask *task)
{
    const ScsiLun *lun = task->state.lun;
    ScsiSense sense = lun ? scsi_take_attention(task) : SENSE_NO_SUCH_LUN;
    uint8_t data[SCSI_SENSE_SIZE];

    if (lun && !sense && !lun->medium)
        sense = SENSE_NOT_READY;
    scsi_format_sense(data, sense);
    if (task->cdb[1] & DESCRIPTOR_FORMAT)
        scsi_reply(task, (uint8_t[8]){ 0x72, data[2], data[12], data[13] }, 8, task->cdb[4]);
    else
        scsi_reply(task, data, sizeof(data), task->cdb[4]);
}
