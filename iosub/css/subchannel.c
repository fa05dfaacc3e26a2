/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The IOP's end of a subchannel's block: it takes the guest's signals, and shows status.
 * iosub/abi/instructions.h is the other end.
 */
#include <string.h>

#include "iosub/css/internal.h"

static uint16_t serial_tested(const Subchannel *sch)
{
    return __atomic_load_n(&sch->block->request.tested, __ATOMIC_ACQUIRE);
}

/* We have shown a status that the guest has not tested, though a later signal may hide it. */
static bool status_is_untested(const Subchannel *sch)
{
    return (io_word_control(sch->shown) & SCSW_STATUS_PENDING) &&
           io_word_serial(sch->shown) != serial_tested(sch);
}

bool subchannel_status_is_pending(const Subchannel *sch)
{
    return io_word_sequence(sch->shown) == sch->sequence && status_is_untested(sch);
}

static Scsw encode_scsw(const Status *status)
{
    return (Scsw){ .flags = to_be16(status->flags),
                   .control = to_be16(status->control),
                   .ccw = to_be32(status->ccw),
                   .device_status = status->device_status,
                   .subchannel_status = status->subchannel_status,
                   .count = to_be16(status->count) };
}

Scsw subchannel_scsw(const Subchannel *sch)
{
    if (subchannel_status_is_pending(sch))
        return sch->shown_scsw;
    return sch->op.phase == PHASE_IDLE ? (Scsw){ 0 } : encode_scsw(&sch->status);
}

/* Serials wrap, so step over any that the guest would take for an old status. */
static uint16_t next_serial(const Subchannel *sch)
{
    uint16_t tested = serial_tested(sch);
    uint16_t interrupted = __atomic_load_n(&sch->block->request.interrupted, __ATOMIC_RELAXED);
    uint16_t serial = io_word_serial(sch->shown);

    do
        serial++;
    while (serial == tested || serial == interrupted);
    return serial;
}

static void show_word(Subchannel *sch, uint16_t serial, uint16_t control)
{
    sch->shown = io_word(sch->sequence, serial, control);
    __atomic_store_n(&sch->block->status.word, sch->shown, __ATOMIC_RELEASE);
}

static void forget_intermediate(Status *status)
{
    status->control &= (uint16_t)~SCSW_STATUS;
    status->flags &= (uint16_t)~SCSW_ZERO_CC;
    status->subchannel_status &= (uint8_t)~SCH_PCI;
}

static void show_status(Subchannel *sch)
{
    SubchannelBlock *block = sch->block;
    Status *status = &sch->status;

    block->status.scsw = sch->shown_scsw = encode_scsw(status);
    block->status.esw = (Esw){ .lpum = sch->pmcw.lpum, .report = to_be32(status->report) };
    block->status.parameter = sch->pmcw.parameter;
    if (status->flags & SCSW_EXTENDED_CONTROL)
        memcpy(block->sense, sch->sense, SENSE_SIZE);
    show_word(sch, next_serial(sch), status->control);
    lane_announce(sch);
    if (scsw_is_intermediate(status->control))
        forget_intermediate(status);
}

/* Brings the block up to date with `status`, unless the guest may be reading an earlier one. */
void subchannel_show(Subchannel *sch)
{
    uint16_t serial = io_word_serial(sch->shown);

    sch->held_back = subchannel_status_is_pending(sch);
    if (sch->held_back)
        return;
    if (sch->status.control & SCSW_STATUS_PENDING)
        show_status(sch);
    else if (sch->shown != io_word(sch->sequence, serial, sch->status.control))
        show_word(sch, serial, sch->status.control);
}

void device_link_interrupt(DeviceLink *link)
{
    Subchannel *sch = link->subchannel;

    __atomic_store_n(&sch->block->indicator, ++sch->indicator, __ATOMIC_RELEASE);
    lane_announce(sch);
}

/* The guest's own block says so too, if the subchannel is simulated. */
void subchannel_show_setup(const Subchannel *sch)
{
    SubchannelBlock *own = &sch->lane->image->area->subchannels[sch->sid & SID_NUMBER];
    bool enabled = from_be16(sch->pmcw.flags) & PMCW_ENABLED;

    own->setup.sid = sch->block->setup.sid = sch->sid;
    own->setup.lane = sch->block->setup.lane = (uint8_t)sch->lane->iop->index;
    own->setup.isc = sch->block->setup.isc = (uint8_t)subchannel_isc(sch);
    own->setup.flags = sch->block->setup.flags =
        (uint8_t)((enabled ? SUBCHANNEL_ENABLED : 0) | (sch->simulated ? SUBCHANNEL_SIMULATED : 0) |
                  (sch->link->ops->signal ? SUBCHANNEL_QDIO : 0));
}

bool subchannel_is_working(const Subchannel *sch)
{
    const Operation *op = &sch->op;

    if (op->phase == PHASE_IDLE || op->phase == PHASE_SUSPENDED)
        return false;
    if (!op->waiting)
        return true;
    return sch->link->ops->is_working ? sch->link->ops->is_working(sch->link) : !op->blocked;
}

/* Ends any function without status, and leaves the subchannel idle. */
void subchannel_withdraw(Subchannel *sch)
{
    sch->held_back = false;
    sch->op.silent = true;
    operation_abandon(sch);
    show_word(sch, io_word_serial(sch->shown), 0);
}

static void start_function(Subchannel *sch)
{
    Orb orb;

    if (sch->op.phase != PHASE_IDLE)
        return; /* only a guest that bypasses SSCH gets here */
    memcpy(&orb, &sch->block->request.orb, sizeof(orb));
    atomic_signal_fence(memory_order_seq_cst); /* from here on, only the copy */
    sch->held_back = false;
    sch->pmcw.parameter = orb.parameter;
    operation_start(sch, &orb);
}

/* For a halt or clear. An operation that was under way shows the status when it has ended. */
static void stop_function(Subchannel *sch, uint16_t pending)
{
    sch->op.silent = sch->held_back = false;
    if (sch->op.phase != PHASE_IDLE) {
        sch->status.control |= pending;
        operation_abandon(sch);
        return;
    }
    sch->status.control |= SCSW_STATUS_PENDING;
    if (trace_is_on(sch))
        trace_status(sch);
    subchannel_show(sch);
}

static void halt_function(Subchannel *sch, uint16_t signalled)
{
    bool ended_unseen = sch->held_back || (status_is_untested(sch) &&
                                           !scsw_is_intermediate(io_word_control(sch->shown)));

    if (sch->op.phase != PHASE_IDLE)
        forget_intermediate(&sch->status);
    else if (!ended_unseen) /* idle, or with a start that we never saw */
        sch->status = (Status){ .control = signalled & SCSW_START };
    sch->status.control |= SCSW_HALT;
    stop_function(sch, SCSW_HALT_PENDING);
}

static void clear_function(Subchannel *sch)
{
    sch->status = (Status){ .control = SCSW_CLEAR };
    sch->pmcw.lpum = 0;
    stop_function(sch, SCSW_CLEAR_PENDING);
}

void subchannel_poll(Subchannel *sch)
{
    uint64_t signal = __atomic_load_n(&sch->block->request.word, __ATOMIC_ACQUIRE);
    uint16_t control = io_word_control(signal);

    if (!(from_be16(sch->pmcw.flags) & PMCW_ENABLED))
        return;
    if (io_word_sequence(signal) == sch->sequence) {
        if (sch->held_back)
            subchannel_show(sch);
        if (sch->link->ops->signal)
            sch->link->ops->signal(sch->link);
        return;
    }

    /* Signals that came close together show as the last one, which outranks the others. */
    sch->sequence = io_word_sequence(signal);
    if (control & SCSW_CLEAR_PENDING)
        clear_function(sch);
    else if (control & SCSW_HALT_PENDING)
        halt_function(sch, control);
    else if (control & SCSW_RESUME_PENDING)
        operation_resume(sch);
    else if (control & SCSW_START_PENDING)
        start_function(sch);
}
