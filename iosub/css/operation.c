/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Runs a channel program, a turn at a time. CCWs are fetched only when their time comes, so a
 * program may change itself. A command that has to wait is fetched and issued again.
 */
#include "iosub/css/internal.h"

/* What counts as one more command of a turn. */
#define DATA_CCWS_A_COMMAND 4

typedef enum {
    STEP_GO_ON,
    STEP_BUSY,    /* wait for the device */
    STEP_WORKING, /* wait for its store */
    STEP_DELAYED, /* wait for the drive: see the link's `delay` */
    STEP_STOP,    /* ended or suspended */
} Step;

/* Takes the operation out of its queue, and puts it at the end of `queue` unless that is NULL. */
void operation_move(Subchannel *sch, GQueue *queue)
{
    Operation *op = &sch->op;

    if (op->queue)
        g_queue_unlink(op->queue, &op->link);
    op->queue = queue;
    if (queue)
        g_queue_push_tail_link(queue, &op->link);
}

static void count_io(Subchannel *sch)
{
    policy_charge(sch);
    if (!sch->op.counted)
        sch->counters.ios_by_slot[sch->op.slot]++;
    sch->op.counted = true;
}

/* The device has accepted the first command. */
static void begin(Subchannel *sch)
{
    Operation *op = &sch->op;

    op->begun = true;
    op->first_slot = sch->last_started = op->slot;
    op->reconnection_paths = 0;
    op->path->under_way++;
    count_io(sch);
    sch->status.control &= SCSW_FUNCTION | SCSW_STATUS;
    sch->status.control |= SCSW_SUBCHANNEL_ACTIVE | SCSW_DEVICE_ACTIVE;
    if (op->stream.orb_flags & ORB_INITIAL_STATUS)
        sch->status.flags |= SCSW_ZERO_CC;
}

static void end_chain(Subchannel *sch)
{
    sch->link->ops->end_chain(sch->link);
    if (sch->op.begun)
        sch->paths[sch->op.first_slot]->under_way--;
}

static Step end_with(Subchannel *sch, uint8_t device_status, uint8_t subchannel_status)
{
    sch->status.device_status = device_status;
    sch->status.subchannel_status |= subchannel_status;
    sch->op.phase = PHASE_ENDING;
    return STEP_GO_ON;
}

static Step end_with_bad_ccw(Subchannel *sch)
{
    if (!sch->op.begun) {
        sch->status.flags |= SCSW_DEFERRED_CC1;
        count_io(sch);
    }
    return end_with(sch, 0, SCH_PROGRAM_CHECK);
}

static bool has_intermediate_cause(const Status *status)
{
    return (status->subchannel_status & SCH_PCI) || (status->flags & SCSW_ZERO_CC);
}

static uint8_t judge_transfer(const CcwStream *stream, DeviceStatus status)
{
    if (stream->check || (status & DEVICE_REFUSED))
        return stream->check;
    return stream_length_is_incorrect(stream, status & DEVICE_IMMEDIATE) ? SCH_INCORRECT_LENGTH : 0;
}

static void chain_or_end(Subchannel *sch, DeviceStatus status)
{
    Operation *op = &sch->op;
    const CcwStream *stream = &op->stream;
    uint8_t fault = judge_transfer(stream, status);

    if (stream->pci)
        sch->status.subchannel_status |= SCH_PCI;
    if (fault || (status & (DEV_UNIT_CHECK | DEV_UNIT_EXCEPTION)) ||
        (stream->ccw.flags & (CCW_CHAIN_DATA | CCW_CHAIN_COMMAND)) != CCW_CHAIN_COMMAND) {
        end_with(sch, (uint8_t)status, fault);
        return;
    }

    op->next = stream->ccw_address + (status & DEV_STATUS_MODIFIER ? 2U : 1U) * CCW_SIZE;
    if (has_intermediate_cause(&sch->status))
        op->phase = PHASE_INTERMEDIATE;
}

static Step step_command(Subchannel *sch)
{
    Operation *op = &sch->op;
    CcwStream *stream = &op->stream;
    DeviceStatus status;
    uint8_t command;

    if (!stream_fetch_command(stream, op->next))
        return end_with_bad_ccw(sch);
    op->next = stream->ccw_address;
    if (stream->ccw.flags & CCW_SUSPEND) {
        op->phase = PHASE_SUSPENDING;
        return STEP_GO_ON;
    }

    command = stream->ccw.command;
    status = sch->link->ops->execute(sch->link, op->path->chpid, stream);
    op->commands_left -= MIN(op->commands_left, stream->data_chained / DATA_CCWS_A_COMMAND);
    if (status == DEVICE_BUSY)
        return STEP_BUSY;
    if (!op->begun)
        begin(sch);
    if (status == DEVICE_WORKING)
        return STEP_WORKING;
    if (trace_is_on(sch))
        trace_command(sch, command, status);
    chain_or_end(sch, status);
    return status & DEVICE_DELAYED ? STEP_DELAYED : STEP_GO_ON;
}

static void note_position(Subchannel *sch)
{
    sch->status.ccw = sch->op.stream.ccw_address + CCW_SIZE;
    sch->status.count = sch->op.stream.residual;
}

static void raise_intermediate(Subchannel *sch)
{
    note_position(sch);
    sch->status.control |= SCSW_INTERMEDIATE | SCSW_STATUS_PENDING;
    if (trace_is_on(sch))
        trace_status(sch);
}

static Step step_intermediate(Subchannel *sch)
{
    if (!(sch->status.control & SCSW_INTERMEDIATE))
        raise_intermediate(sch);
    subchannel_show(sch);
    sch->op.phase = PHASE_COMMAND;
    return STEP_GO_ON;
}

/* To the device, suspension ends the chain, and resuming starts a new one. */
static Step step_suspend(Subchannel *sch)
{
    end_chain(sch);
    sch->op.phase = PHASE_SUSPENDED;
    sch->op.begun = false;
    sch->status.control = (sch->status.control & (SCSW_FUNCTION | SCSW_STATUS)) | SCSW_SUSPENDED;
    note_position(sch);
    if (!(sch->op.stream.orb_flags & ORB_SUPPRESS_SUSPENDED))
        raise_intermediate(sch);
    return STEP_STOP;
}

/* The status bits that go with the device and subchannel status of an ended program. */
static uint16_t ending_control(const Status *status)
{
    bool alert = (status->device_status & ~DEVICE_DONE) || (status->subchannel_status & ~SCH_PCI);

    if ((status->flags & SCSW_DEFERRED_CC) == SCSW_DEFERRED_CC3)
        return SCSW_ALERT;
    return SCSW_PRIMARY | SCSW_SECONDARY | (alert ? SCSW_ALERT : 0) |
           (has_intermediate_cause(status) ? SCSW_INTERMEDIATE : 0);
}

static bool is_error(const Status *status)
{
    return (status->device_status & DEV_UNIT_CHECK) || (status->subchannel_status & ~SCH_PCI) ||
           (status->flags & SCSW_PATH_NOT_OPERATIONAL);
}

static void compose_final_status(Subchannel *sch)
{
    Status *status = &sch->status;

    if (status->control & SCSW_CLEAR) {
        *status = (Status){ .control = SCSW_CLEAR };
    } else if (sch->op.abandoned && !sch->op.begun) {
        status->control &= SCSW_FUNCTION | SCSW_SUSPENDED;
    } else {
        status->control = (status->control & SCSW_FUNCTION) | ending_control(status);
        note_position(sch);
        sch->counters.errors += is_error(status);
    }
    status->control |= SCSW_STATUS_PENDING;
}

static void sense_concurrently(Subchannel *sch)
{
    if (!(sch->status.device_status & DEV_UNIT_CHECK) ||
        !(from_be32(sch->pmcw.characteristics) & PMCW_CONCURRENT_SENSE))
        return;
    sch->link->ops->take_sense(sch->link, sch->sense);
    sch->status.flags |= SCSW_EXTENDED_CONTROL;
    sch->status.report |= ERW_CONCURRENT_SENSE | SENSE_SIZE << ERW_SENSE_COUNT_SHIFT;
}

static Step step_end(Subchannel *sch)
{
    end_chain(sch);
    sch->op.phase = PHASE_IDLE;
    if (sch->op.silent)
        return STEP_STOP;
    compose_final_status(sch);
    if (trace_is_on(sch))
        trace_status(sch);
    sense_concurrently(sch);
    return STEP_STOP;
}

/* Every status, intermediate too, tells the guest that earlier writes are done: commit first. */
static Step step_status(Subchannel *sch)
{
    DeviceStatus status = sch->link->ops->commit(sch->link);

    if (status == DEVICE_WORKING)
        return STEP_WORKING;
    if (status & DEV_UNIT_CHECK)
        end_with(sch, DEVICE_DONE | DEV_UNIT_CHECK, 0);

    if (sch->op.phase == PHASE_INTERMEDIATE)
        return step_intermediate(sch);
    return sch->op.phase == PHASE_SUSPENDING ? step_suspend(sch) : step_end(sch);
}

/*
 * No path is left for the operation. One that has not begun is untouched, and may be started
 * again. One that has is cut off before the CCW at `next`, which the status names.
 */
static void lose_paths(Subchannel *sch)
{
    Operation *op = &sch->op;

    sch->status.flags |= SCSW_PATH_NOT_OPERATIONAL;
    sch->pmcw.pnom |= (uint8_t)(op->lpm & sch->pmcw.pim & ~sch->pmcw.pom);
    op->stream.ccw_address = op->next;
    if (op->begun) {
        sch->status.report |= ERW_PATH_VERIFICATION;
        end_with(sch, 0, SCH_INTERFACE_CONTROL_CHECK);
    } else {
        sch->status.flags |= SCSW_DEFERRED_CC3;
        end_with(sch, 0, 0);
    }
}

/* Returns false if the operation has to wait for a path. Status can do without one. */
static bool connect_for_turn(Subchannel *sch)
{
    Operation *op = &sch->op;
    PathOutcome outcome = op->path || op->abandoned ? PATH_CONNECTED : path_connect(sch);

    if (outcome == PATH_NONE_LEFT && op->phase != PHASE_ENDING)
        lose_paths(sch);
    return outcome != PATH_ALL_BUSY;
}

/* A turn goes on across the drive's delays for as long as the operation keeps its path. */
static Step take_turn(Subchannel *sch)
{
    Operation *op = &sch->op;
    Step step = STEP_GO_ON;

    if (op->path && op->path->type == CHANNEL_SELECTOR)
        op->commands_left = COMMANDS_A_TURN;
    while (step == STEP_GO_ON && (op->phase != PHASE_COMMAND || op->commands_left)) {
        op->commands_left -= op->phase == PHASE_COMMAND;
        step = op->phase == PHASE_COMMAND ? step_command(sch) : step_status(sch);
    }
    return step;
}

/* Even a selector channel lets go for a busy device, whose holder may need this very path. */
static bool stays_connected(const Subchannel *sch, Step step)
{
    const Operation *op = &sch->op;

    if (!op->path || op->abandoned || step == STEP_BUSY || step == STEP_STOP)
        return false;
    return op->path->type == CHANNEL_SELECTOR ||
           (step == STEP_DELAYED && !sch->link->delay.disconnects);
}

static void await_drive(Subchannel *sch)
{
    const DeviceDelay *delay = &sch->link->delay;

    if (sch->op.path)
        sch->counters.connected_ns += delay->until - iop_now(sch->lane->iop);
    else
        sch->op.revolution = delay->revolution;
    timer_set(sch, delay->until);
}

void operation_run(Subchannel *sch)
{
    Operation *op = &sch->op;
    uint64_t began;
    Step step;

    operation_move(sch, NULL);
    timer_cancel(sch);
    op->waiting = false;
    if (!(op->admitted || op->abandoned || policy_admit(sch)) || !connect_for_turn(sch))
        return;

    op->revolution = 0;
    began = lane_begin_turn(sch->lane);
    step = take_turn(sch);
    lane_end_turn(sch->lane, began);
    if (!stays_connected(sch, step))
        path_disconnect(sch);
    if (step == STEP_GO_ON) {
        policy_charge(sch); /* or an endless program would rank first for ever */
        operation_move(sch, &sch->lane->iop->ready);
    }
    if (step == STEP_DELAYED)
        await_drive(sch);
    op->blocked = step == STEP_BUSY;
    op->waiting = op->blocked || step == STEP_WORKING;
    if (!op->silent && (!op->abandoned || step == STEP_STOP))
        subchannel_show(sch);
}

/* A start or resume runs at once, unless a policy ranks it among the others or its guest rests. */
static void submit(Subchannel *sch)
{
    Iop *iop = sch->lane->iop;

    sch->op.admitted = !sch->start_interval;
    if (iop->setup.sharing->rank || lane_rests(sch->lane))
        operation_move(sch, &iop->ready);
    else
        operation_run(sch);
}

void device_link_wake(DeviceLink *link)
{
    Subchannel *sch = link->subchannel;

    if (!sch->op.waiting)
        return;
    sch->op.waiting = false;
    operation_move(sch, &sch->lane->iop->ready);
}

void operation_start(Subchannel *sch, const Orb *orb)
{
    Operation *op = &sch->op;

    op->stream.orb_flags = from_be16(orb->flags);
    op->stream.orb_options = orb->options;
    op->stream.ccw_address = op->next = from_be32(orb->program);
    __builtin_prefetch(storage_at(&op->stream.storage, op->next, CCW_SIZE));
    op->stream.residual = 0;
    op->lpm = sch->pmcw.lpm = orb->lpm;
    op->begun = op->counted = op->abandoned = op->silent = false;
    op->phase = PHASE_COMMAND;
    sch->status = (Status){ .flags = op->stream.orb_flags & SCSW_ORB_FLAGS,
                            .control = SCSW_START | SCSW_START_PENDING };
    if (!orb_is_valid(orb)) /* only a guest that bypasses SSCH gets here */
        end_with(sch, 0, SCH_PROGRAM_CHECK);
    submit(sch);
}

void operation_resume(Subchannel *sch)
{
    if (sch->op.phase != PHASE_SUSPENDED)
        return;
    sch->op.phase = PHASE_COMMAND;
    sch->status.control = SCSW_START | SCSW_SUSPENDED | SCSW_RESUME_PENDING;
    submit(sch);
}

/* Ends the program between two commands. Writes that it has made are still committed. */
void operation_abandon(Subchannel *sch)
{
    Operation *op = &sch->op;

    if (op->phase == PHASE_IDLE)
        return;
    if (op->phase != PHASE_ENDING)
        end_with(sch, op->begun ? DEVICE_DONE : 0, 0);
    op->abandoned = true;
    operation_run(sch);
}
