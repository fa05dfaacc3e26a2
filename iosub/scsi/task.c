/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A task's life: waiting its turn in the LUN's task set, using the store, and ending. */
#include <errno.h>

#include "iosub/scsi/internal.h"

#define MAX_COMPLAINTS 8

static ScsiTask *task_of(StoreRequest *request)
{
    return CONTAINER_OF(request, ScsiTask, state.request);
}

static unsigned exclusions(const ScsiTask *task)
{
    return task->state.command ? task->state.command->rules & RULE_ONE_AT_A_TIME : 0;
}

/* Provided that no older task bars it from within `waiting`. */
static bool may_start(const ScsiLun *lun, const ScsiTask *task)
{
    if (lun->paused || lun->busy & exclusions(task))
        return false;
    if (task->attribute == SCSI_ORDERED)
        return lun->running.length == 0;
    return task->attribute == SCSI_HEAD_OF_QUEUE || lun->barriers == 0;
}

static void start(ScsiLun *lun, ScsiTask *task)
{
    task->state.started = true;
    lun->barriers += task->attribute != SCSI_SIMPLE;
    lun->busy |= exclusions(task);
    g_queue_push_tail_link(&lun->running, &task->state.link);
    scsi_execute(task);
}

void scsi_lun_dispatch(ScsiLun *lun)
{
    for (GList *link = lun->waiting.head; link;) {
        ScsiTask *task = link->data;
        uint64_t aborts = lun->target->aborts;

        if (!may_start(lun, task)) {
            if (task->attribute != SCSI_SIMPLE)
                return;
            link = link->next;
            continue;
        }
        link = link->next;
        g_queue_unlink(&lun->waiting, &task->state.link);
        start(lun, task);
        if (lun->target->aborts != aborts) /* it has taken others out of the list */
            link = lun->waiting.head;
    }
}

static void join_task_set(ScsiLun *lun, ScsiTask *task)
{
    bool first = task->attribute == SCSI_HEAD_OF_QUEUE;

    if ((first || !lun->waiting.head) && may_start(lun, task)) {
        start(lun, task);
        return;
    }
    (first ? g_queue_push_head_link : g_queue_push_tail_link)(&lun->waiting, &task->state.link);
    scsi_lun_dispatch(lun);
}

void scsi_task_submit(ScsiTask *task)
{
    task->status = SCSI_GOOD;
    task->withdrawn = false;
    task->transferred = task->underrun = task->overrun = 0;
    task->deed = SCSI_DID_OTHER;
    task->sense_length = 0;
    task->state = (ScsiTaskState){ .link.data = task };
    task->nexus->tasks++;
    task->nexus->target->tasks++;

    if (task->function != SCSI_COMMAND) {
        scsi_manage(task);
        return;
    }
    task->state.command = scsi_command_find(task->cdb[0], task->cdb[1] & 0x1f);
    task->state.lun = scsi_visible_lun(task, task->lun);
    if (task->state.lun)
        join_task_set(task->state.lun, task);
    else
        scsi_execute(task);
}

static void leave_task_set(ScsiLun *lun, ScsiTask *task)
{
    g_queue_unlink(&lun->running, &task->state.link);
    if (task->state.started) {
        lun->barriers -= task->attribute != SCSI_SIMPLE;
        lun->busy &= ~exclusions(task);
    }
    /* A unit attention that nobody got to see is still due. */
    if (task->state.doom && task->state.attention)
        *scsi_attentions(task->nexus, lun) |= task->state.attention;
    if (task->state.doom)
        scsi_target_lift_fences(lun->target);
    scsi_lun_dispatch(lun);
}

static void settle_results(ScsiTask *task)
{
    task->withdrawn |= task->nexus->lost;
    if (task->state.doom || task->withdrawn) {
        task->status = SCSI_TASK_ABORTED;
        task->sense_length = 0;
    }
    if (task->status != SCSI_GOOD) {
        task->transferred = task->overrun = 0;
        task->deed = SCSI_DID_OTHER;
    }
    task->underrun = task->length - task->transferred;
}

/* Only from the poller. */
static void finish(StoreRequest *request)
{
    ScsiTask *task = task_of(request);
    ScsiNexus *nexus = task->nexus;

    settle_results(task);
    g_clear_pointer(&task->state.scratch, g_free);
    if (task->state.lun)
        leave_task_set(task->state.lun, task);
    nexus->target->tasks--;
    task->done(task);
    scsi_nexus_put(nexus);
}

void scsi_task_end(ScsiTask *task)
{
    task->state.request.done = finish;
    store_queue_end(task->nexus->target->queue, &task->state.request, 0);
}

void scsi_task_doom(ScsiTask *task, const ScsiNexus *by)
{
    ScsiLun *lun = task->state.lun;

    task->withdrawn |= by == task->nexus;
    if (task->state.doom)
        return;
    task->state.doom = ++task->nexus->target->aborts;
    if (lun && !task->state.started) {
        g_queue_unlink(&lun->waiting, &task->state.link);
        g_queue_push_tail_link(&lun->running, &task->state.link);
        scsi_task_end(task);
    }
}

void scsi_task_abort(ScsiTask *task)
{
    scsi_task_doom(task, task->nexus);
}

static void complain(ScsiLun *lun, const StoreRequest *request)
{
    static const char *const verbs[] = { [STORE_OP_READ] = "read",
                                         [STORE_OP_WRITE] = "write",
                                         [STORE_OP_SYNC] = "sync",
                                         [STORE_OP_DISCARD] = "free blocks of" };

    if (lun->complaints == MAX_COMPLAINTS)
        return;
    lun->complaints++;
    operator_tell(&lun->target->alerts, "LUN %s: cannot %s %s: %s%s", lun->name, verbs[request->op],
                  lun->medium->name, lun->medium->ops->explain(request->error),
                  lun->complaints == MAX_COMPLAINTS ? "; further errors go unreported" : "");
}

static void fail_for_store(ScsiTask *task)
{
    const StoreRequest *request = &task->state.request;
    ScsiLun *lun = task->state.lun;
    bool full = request->error == ENOSPC || request->error == EDQUOT;

    /* Linux reports lost writes once, and a retry must not be told that they are safe. */
    if (request->op == STORE_OP_SYNC || (request->fua && request->error == EIO))
        lun->sync_error = request->error;
    complain(lun, request);
    if (request->op == STORE_OP_READ)
        scsi_fail_at(task, SENSE_READ_ERROR, (request->offset + request->moved) / SCSI_BLOCK_SIZE);
    else
        scsi_fail(task, full ? SENSE_NO_SPACE : SENSE_WRITE_ERROR);
}

static void store_done(StoreRequest *request)
{
    ScsiTask *task = task_of(request);
    /* A block device says EINVAL to a range that is not whole sectors. The sweep writes zeros. */
    bool declined = request->op == STORE_OP_DISCARD &&
                    (request->error == EOPNOTSUPP || request->error == EINVAL);

    if (request->op == STORE_OP_SYNC && !request->error)
        request->error = task->state.lun->sync_error;
    if (request->error && !declined)
        fail_for_store(task);
    else if (task->state.then && !task->state.doom)
        task->state.then(task);
    else
        finish(request);
}

void scsi_task_store(ScsiTask *task, ScsiHandler *then)
{
    const ScsiLun *lun = task->state.lun;
    StoreRequest *request = &task->state.request;

    request->fua =
        request->op == STORE_OP_WRITE && !lun->unsafe && (request->fua || lun->modes.write_through);
    request->done = store_done;
    task->state.then = then;
    if (request->op == STORE_OP_SYNC && (lun->unsafe || !lun->writable))
        store_queue_end(lun->target->queue, request, 0);
    else
        lun->medium->ops->submit(lun->medium, request);
}

void scsi_task_sync(ScsiTask *task)
{
    task->state.request = (StoreRequest){ .op = STORE_OP_SYNC };
    scsi_task_store(task, NULL);
}
