/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "guests/lib/css.h"

#include "guests/lib/guest.h"
#include "iosub/abi/instructions.h"

#define ENABLE_COUNTER_STEP 0x100

IoArea *cv_area;

static CssCc ask_vmm(uint64_t function, uint32_t sid, const void *first, const void *second)
{
    int64_t result = cv_hypercall(function, sid, cv_address(first), cv_address(second));

    return result < 0 ? CSS_OPERAND_EXCEPTION : (CssCc)result;
}

/* NULL if the instruction is the VMM's business: the subchannel is simulated, or there is none. */
static SubchannelBlock *dedicated_block(uint32_t sid)
{
    SubchannelBlock *block = io_block(cv_area, sid);

    return block && !(block->setup.flags & SUBCHANNEL_SIMULATED) ? block : NULL;
}

/* No fence: before it sleeps, the IOP has the host run one for us. */
static CssCc ring_after(const SubchannelBlock *block, CssCc cc)
{
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    if (cc == CSS_CC_OK &&
        __atomic_load_n(&cv_area->lanes[block->setup.lane].asleep, __ATOMIC_RELAXED))
        cv_write_port(PORT_DOORBELL, block->setup.lane);
    return cc;
}

CssCc cv_ssch(uint32_t sid, const Orb *orb)
{
    SubchannelBlock *block = dedicated_block(sid);

    return block ? ring_after(block, io_ssch(cv_area, block, orb))
                 : ask_vmm(HYPERCALL_SSCH, sid, orb, NULL);
}

CssCc cv_tsch(uint32_t sid, Irb *irb)
{
    SubchannelBlock *block = dedicated_block(sid);
    CssCc cc;

    if (!block)
        return ask_vmm(HYPERCALL_TSCH, sid, irb, NULL);
    cc = io_tsch(cv_area, block, irb);
    return cc == CSS_CC_OK && scsw_is_intermediate(from_be16(irb->scsw.control))
               ? ring_after(block, cc)
               : cc;
}

CssCc cv_tsch_if_pending(uint32_t sid, Irb *irb)
{
    const SubchannelBlock *block = dedicated_block(sid);

    if (block && io_is_operational(block) &&
        !(io_word_control(io_view(block)) & SCSW_STATUS_PENDING))
        return CSS_CC_NOTHING_PENDING;
    return cv_tsch(sid, irb);
}

CssCc cv_hsch(uint32_t sid)
{
    SubchannelBlock *block = dedicated_block(sid);

    return block ? ring_after(block, io_hsch(cv_area, block))
                 : ask_vmm(HYPERCALL_HSCH, sid, NULL, NULL);
}

CssCc cv_csch(uint32_t sid)
{
    SubchannelBlock *block = dedicated_block(sid);

    return block ? ring_after(block, io_csch(cv_area, block))
                 : ask_vmm(HYPERCALL_CSCH, sid, NULL, NULL);
}

CssCc cv_rsch(uint32_t sid)
{
    SubchannelBlock *block = dedicated_block(sid);

    return block ? ring_after(block, io_rsch(cv_area, block))
                 : ask_vmm(HYPERCALL_RSCH, sid, NULL, NULL);
}

CssCc cv_siga(uint32_t sid)
{
    SubchannelBlock *block = dedicated_block(sid);

    return block ? ring_after(block, io_siga(cv_area, block))
                 : ask_vmm(HYPERCALL_SIGA, sid, NULL, NULL);
}

CssCc cv_xsch(uint32_t sid)
{
    return ask_vmm(HYPERCALL_XSCH, sid, NULL, NULL);
}

CssCc cv_msch(uint32_t sid, const Schib *schib)
{
    return ask_vmm(HYPERCALL_MSCH, sid, schib, NULL);
}

CssCc cv_stsch(uint32_t sid, Schib *schib, SubchannelInfo *info)
{
    return ask_vmm(HYPERCALL_STSCH, sid, schib, info);
}

CssCc cv_stcrw(uint32_t *crw)
{
    Be32 word = { 0 };
    int64_t cc = cv_hypercall(HYPERCALL_STCRW, cv_address(&word), 0, 0);

    *crw = from_be32(word);
    return (CssCc)cc;
}

int64_t cv_query_paths(PathInfo paths[CSS_CHPIDS])
{
    return cv_hypercall(HYPERCALL_QUERY_PATHS, cv_address(paths), CSS_CHPIDS * sizeof(*paths), 0);
}

static bool take_from_lane(IoLane *lane, unsigned isc, InterruptionCode *code)
{
    SubchannelBlock *block;

    while ((block = io_tpi_candidate(cv_area, lane, isc))) {
        if (block->setup.flags & SUBCHANNEL_SIMULATED
                ? cv_hypercall(HYPERCALL_TPI, block->setup.sid, cv_address(code), isc) == 1
                : io_tpi_take(block, isc, code))
            return true;
    }
    return false;
}

bool cv_tpi(uint8_t subclasses, InterruptionCode *code)
{
    static uint32_t last_lane; /* lanes take turns, so that a busy IOP cannot hide another */

    for (unsigned isc = 0; isc < CSS_SUBCLASSES; isc++) {
        for (uint32_t i = 0; (subclasses & css_bit(isc)) && i < cv_area->lane_count; i++) {
            last_lane = (last_lane + 1) % cv_area->lane_count;
            if (take_from_lane(&cv_area->lanes[last_lane], isc, code))
                return true;
        }
    }
    return false;
}

void cv_enable(uint8_t subclasses)
{
    uint32_t counter = (cv_area->enabled + ENABLE_COUNTER_STEP) & -(uint32_t)ENABLE_COUNTER_STEP;

    __atomic_store_n(&cv_area->enabled, counter | subclasses, __ATOMIC_RELAXED);
    cv_fence();
}

void cv_await_interruption(uint8_t subclasses, InterruptionCode *code)
{
    while (!cv_tpi(subclasses, code)) {
        cv_enable(subclasses);
        if (cv_tpi(subclasses, code))
            return;
        cv_halt();
    }
}

CssCc cv_await_status(uint32_t sid, Irb *irb)
{
    const SubchannelBlock *block = io_block(cv_area, sid);

    for (;;) {
        CssCc cc;

        cv_enable(block ? css_bit(block->setup.isc) : 0);
        cc = cv_tsch(sid, irb);
        if (cc != CSS_CC_NOTHING_PENDING)
            return cc;
        cv_halt();
    }
}
