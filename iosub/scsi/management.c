/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Task management. A request that the host has begun cannot be recalled, so an aborted task ends
 * when its request does, and whoever aborted it waits behind a fence until then.
 */
#include "iosub/scsi/internal.h"

static void doom_all(const GQueue *tasks, const ScsiNexus *whose, const ScsiTask *by)
{
    GList *next;

    for (GList *link = tasks->head; link; link = next) {
        ScsiTask *task = link->data;

        next = link->next;
        if (task != by && (!whose || task->nexus == whose))
            scsi_task_doom(task, by ? by->nexus : NULL);
    }
}

void scsi_lun_abort(ScsiLun *lun, const ScsiNexus *whose, const ScsiTask *by)
{
    doom_all(&lun->running, whose, by);
    doom_all(&lun->waiting, whose, by);
}

static bool holds_up(const ScsiLun *lun, const ScsiTask *waiter)
{
    for (const GList *link = lun ? lun->running.head : NULL; link; link = link->next) {
        const ScsiTask *task = link->data;

        if (task->state.doom && task->state.doom <= waiter->state.fence && task != waiter)
            return true;
    }
    return false;
}

static bool is_fenced(const ScsiTask *task)
{
    const ScsiTarget *target = task->nexus->target;

    if (task->function != SCSI_TARGET_RESET)
        return holds_up(scsi_target_lun(target, task->lun), task);
    for (unsigned number = 0; number < target->luns->len; number++)
        if (holds_up(scsi_visible_lun(task, number), task))
            return true;
    return false;
}

void scsi_task_end_after_aborts(ScsiTask *task)
{
    if (is_fenced(task))
        g_queue_push_tail(&task->nexus->target->fenced, task);
    else
        scsi_task_end(task);
}

void scsi_target_lift_fences(ScsiTarget *target)
{
    for (unsigned left = target->fenced.length; left; left--)
        scsi_task_end_after_aborts(g_queue_pop_head(&target->fenced));
}

/* Persistent reservations outlast a reset. */
static void reset(ScsiLun *lun, const ScsiTask *by)
{
    scsi_lun_abort(lun, NULL, by);
    lun->reserver = NULL;
    lun->modes = (ScsiModes){ 0 };
    scsi_attend_all(lun, NULL, ATTENTION_RESET);
}

void scsi_manage(ScsiTask *task)
{
    const ScsiTarget *target = task->nexus->target;
    ScsiLun *lun = scsi_visible_lun(task, task->lun);

    if (task->function == SCSI_TARGET_RESET) {
        for (unsigned number = 0; number < target->luns->len; number++)
            if ((lun = scsi_visible_lun(task, number)))
                reset(lun, task);
    } else if (!lun) {
        scsi_fail(task, SENSE_NO_SUCH_LUN);
        return;
    } else if (task->function == SCSI_LUN_RESET) {
        reset(lun, task);
    } else {
        scsi_lun_abort(lun, task->function == SCSI_ABORT_TASK_SET ? task->nexus : NULL, task);
    }
    task->state.fence = target->aborts;
    scsi_task_end_after_aborts(task);
}
