/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The I/O instructions that need no exit, executed on a subchannel's block.
 *
 * A guest runs them on its I/O area, and the VMM runs the same code on a private area for
 * simulated subchannels. One CPU at a time may use an area. Whoever calls one that signals
 * (all but TPI) then rings the doorbell if the lane's IOP is asleep.
 */
#pragma once

#include "iosub/abi/area.h"

/* The block of `sid`, or NULL if there is no such subchannel. */
static inline SubchannelBlock *io_block(IoArea *area, uint32_t sid)
{
    uint32_t number = sid & SID_NUMBER;

    if (number >= area->subchannel_count || area->subchannels[number].setup.sid != sid)
        return NULL;
    return &area->subchannels[number];
}

static inline bool io_is_operational(const SubchannelBlock *block)
{
    return block->setup.flags & SUBCHANNEL_ENABLED;
}

/*
 * The subchannel as the program sees it now. What the IOP showed before it saw the latest signal
 * does not count: this is how a halt or clear wins its race with a status.
 */
static inline uint64_t io_view(const SubchannelBlock *block)
{
    uint64_t shown = __atomic_load_n(&block->status.word, __ATOMIC_ACQUIRE);
    uint16_t control = io_word_control(shown);

    if (io_word_sequence(shown) != io_word_sequence(block->request.word))
        return block->request.word;
    if (!(control & SCSW_STATUS_PENDING) || io_word_serial(shown) != block->request.tested)
        return shown;
    return shown & ~(uint64_t)(scsw_is_intermediate(control) ? SCSW_STATUS : 0xffff);
}

static inline void io_hint(IoArea *area, const SubchannelBlock *block)
{
    IoLane *lane = &area->lanes[block->setup.lane];

    hint_push(&lane->signals, &lane->position.signals, (uint16_t)block->setup.sid);
}

/* Hands a function to the IOP. `control` is what the SCSW shows until the IOP answers. */
static inline CssCc io_signal(IoArea *area, SubchannelBlock *block, unsigned control)
{
    uint32_t sequence = io_word_sequence(block->request.word) + 1;

    __atomic_store_n(&block->request.word, io_word(sequence, 0, (uint16_t)control),
                     __ATOMIC_RELEASE);
    io_hint(area, block);
    return CSS_CC_OK;
}

static inline CssCc io_ssch(IoArea *area, SubchannelBlock *block, const Orb *orb)
{
    uint16_t control = io_word_control(io_view(block));

    if (!orb_is_valid(orb))
        return CSS_OPERAND_EXCEPTION;
    if (!io_is_operational(block))
        return CSS_CC_NOT_OPERATIONAL;
    if (control & SCSW_STATUS_PENDING)
        return CSS_CC_STATUS_PENDING;
    if (control & SCSW_FUNCTION)
        return CSS_CC_BUSY;

    block->request.orb = *orb;
    return io_signal(area, block, SCSW_START | SCSW_START_PENDING);
}

static inline CssCc io_hsch(IoArea *area, SubchannelBlock *block)
{
    uint16_t control = io_word_control(io_view(block));

    if (!io_is_operational(block))
        return CSS_CC_NOT_OPERATIONAL;
    if ((control & SCSW_STATUS_PENDING) && !scsw_is_intermediate(control))
        return CSS_CC_STATUS_PENDING;
    if (control & (SCSW_HALT | SCSW_CLEAR))
        return CSS_CC_BUSY;

    return io_signal(area, block,
                     (control & ~(unsigned)SCSW_STATUS) | SCSW_HALT | SCSW_HALT_PENDING);
}

static inline CssCc io_csch(IoArea *area, SubchannelBlock *block)
{
    if (!io_is_operational(block))
        return CSS_CC_NOT_OPERATIONAL;

    return io_signal(area, block, SCSW_CLEAR | SCSW_CLEAR_PENDING);
}

static inline CssCc io_rsch(IoArea *area, SubchannelBlock *block)
{
    uint16_t control = io_word_control(io_view(block));

    if (!io_is_operational(block))
        return CSS_CC_NOT_OPERATIONAL;
    if (control & SCSW_STATUS_PENDING)
        return CSS_CC_STATUS_PENDING;
    if (control != (SCSW_START | SCSW_SUSPENDED))
        return CSS_CC_BUSY;

    return io_signal(area, block, control | SCSW_RESUME_PENDING);
}

/* Tells an adapter to look at its queues. Every function and queue mask means just that. */
static inline CssCc io_siga(IoArea *area, SubchannelBlock *block)
{
    uint16_t control = io_word_control(io_view(block));

    if (!io_is_operational(block) || !(block->setup.flags & SUBCHANNEL_QDIO))
        return CSS_CC_NOT_OPERATIONAL;
    if (control != (SCSW_START | SCSW_SUBCHANNEL_ACTIVE | SCSW_DEVICE_ACTIVE))
        return CSS_CC_QUEUES_NOT_ACTIVE;

    io_hint(area, block);
    return CSS_CC_OK;
}

static inline CssCc io_tsch(IoArea *area, SubchannelBlock *block, Irb *irb)
{
    uint64_t view = io_view(block);
    uint16_t control = io_word_control(view);

    if (!io_is_operational(block))
        return CSS_CC_NOT_OPERATIONAL;
    if (!(control & SCSW_STATUS_PENDING)) {
        uint16_t flags = control & SCSW_START ? from_be16(block->request.orb.flags) : 0;

        irb->scsw = (Scsw){ .flags = to_be16(flags & SCSW_ORB_FLAGS), .control = to_be16(control) };
        return CSS_CC_NOTHING_PENDING;
    }

    irb->scsw = block->status.scsw;
    irb->esw = block->status.esw;
    if (from_be16(irb->scsw.flags) & SCSW_EXTENDED_CONTROL)
        __builtin_memcpy(irb->ecw, block->sense, sizeof(irb->ecw));
    __atomic_store_n(&block->request.tested, io_word_serial(view), __ATOMIC_RELEASE);
    if (scsw_is_intermediate(control))
        io_hint(area, block); /* the IOP may be holding the next status back */
    return CSS_CC_OK;
}

/* The first half of TPI: the next subchannel that may have an interruption in `isc`, or NULL. */
static inline SubchannelBlock *io_tpi_candidate(IoArea *area, IoLane *lane, unsigned isc)
{
    uint32_t *unsearched = &lane->position.unsearched[isc];

    if (!*unsearched) {
        int hint = hint_pop(&lane->interruptions[isc], &lane->position.interruptions[isc]);

        if (hint != HINT_LAPPED)
            return hint == HINT_NONE ? NULL : &area->subchannels[hint];
        *unsearched = area->subchannel_count;
    }
    return &area->subchannels[--*unsearched];
}

static inline bool io_take_adapter_interruption(SubchannelBlock *block, InterruptionCode *code)
{
    uint32_t indicator = __atomic_load_n(&block->indicator, __ATOMIC_ACQUIRE);
    uint32_t isc = block->setup.isc;

    if (indicator == block->request.indicated)
        return false;

    block->request.indicated = indicator;
    *code = (InterruptionCode){
        .sid = to_be32(block->setup.sid),
        .identification = to_be32(INTERRUPTION_ADAPTER | isc << INTERRUPTION_ISC_SHIFT),
    };
    return true;
}

/* The second half: takes the subchannel's interruption if it has one. The status stays pending. */
static inline bool io_tpi_take(SubchannelBlock *block, unsigned isc, InterruptionCode *code)
{
    uint64_t view = io_view(block);

    if (block->setup.isc != isc)
        return false;
    if (!(io_word_control(view) & SCSW_STATUS_PENDING) ||
        io_word_serial(view) == block->request.interrupted)
        return (block->setup.flags & SUBCHANNEL_QDIO) && io_take_adapter_interruption(block, code);

    block->request.interrupted = io_word_serial(view);
    *code = (InterruptionCode){ .sid = to_be32(block->setup.sid),
                                .parameter = block->status.parameter,
                                .identification = to_be32(isc << INTERRUPTION_ISC_SHIFT) };
    return true;
}
