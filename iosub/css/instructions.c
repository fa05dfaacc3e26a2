/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The I/O instructions that the host executes for a guest. */
#include "iosub/abi/instructions.h"

#include "iosub/css/internal.h"

#define PMCW_MODIFIABLE_FLAGS                                                                      \
    (PMCW_ISC | PMCW_ENABLED | PMCW_LIMIT_MODE | PMCW_MEASUREMENT_MODE | PMCW_MULTIPATH)
#define PMCW_MODIFIABLE_CHARACTERISTICS (PMCW_MEASUREMENT_FORMAT | PMCW_CONCURRENT_SENSE)

#define RUN_SPINS   1000
#define RUN_POLL_US 100

/* An instruction on its way to the IOP. Each first takes any signal that came before it. */
typedef struct {
    Subchannel *sch;
    Schib schib;
    SubchannelCounters counters;
    CssCc cc;
} Instruction;

static Instruction execute(Instruction instruction, void (*function)(void *data))
{
    iop_call(instruction.sch->lane->iop, function, &instruction);
    return instruction;
}

uint32_t subchannel_sid(const Subchannel *sch)
{
    return sch->sid;
}

bool subchannel_is_simulated(const Subchannel *sch)
{
    return sch->simulated;
}

static void copy_counters(void *data)
{
    Instruction *instruction = data;

    instruction->counters = instruction->sch->counters;
}

SubchannelCounters subchannel_counters(Subchannel *sch)
{
    return execute((Instruction){ .sch = sch }, copy_counters).counters;
}

static void store_subchannel(void *data)
{
    Instruction *stsch = data;

    subchannel_poll(stsch->sch);
    stsch->schib = (Schib){ .pmcw = stsch->sch->pmcw, .scsw = subchannel_scsw(stsch->sch) };
}

void css_stsch(Subchannel *sch, Schib *schib)
{
    *schib = execute((Instruction){ .sch = sch }, store_subchannel).schib;
}

static bool pmcw_is_valid(const Pmcw *pmcw)
{
    uint16_t flags = from_be16(pmcw->flags);

    return !(flags & PMCW_RESERVED_FLAGS) && (flags & PMCW_LIMIT_MODE) != PMCW_LIMIT_MODE &&
           !(from_be32(pmcw->characteristics) & ~(uint32_t)PMCW_MODIFIABLE_CHARACTERISTICS);
}

static void apply_pmcw(Subchannel *sch, const Pmcw *wanted)
{
    Pmcw *pmcw = &sch->pmcw;

    pmcw->parameter = wanted->parameter;
    pmcw->flags = to_be16((from_be16(wanted->flags) & PMCW_MODIFIABLE_FLAGS) | PMCW_DEVNO_VALID);
    pmcw->lpm = wanted->lpm;
    pmcw->measurement_index = wanted->measurement_index;
    pmcw->pom = wanted->pom;
    pmcw->characteristics = wanted->characteristics;
    subchannel_show_setup(sch);
}

static void modify_subchannel(void *data)
{
    Instruction *msch = data;
    Subchannel *sch = msch->sch;

    subchannel_poll(sch);
    if (subchannel_status_is_pending(sch))
        msch->cc = CSS_CC_STATUS_PENDING;
    else if (sch->op.phase != PHASE_IDLE)
        msch->cc = CSS_CC_BUSY;
    else
        apply_pmcw(sch, &msch->schib.pmcw);
}

CssCc css_msch(Subchannel *sch, const Schib *schib)
{
    if (!pmcw_is_valid(&schib->pmcw))
        return CSS_OPERAND_EXCEPTION;
    return execute((Instruction){ .sch = sch, .schib = *schib }, modify_subchannel).cc;
}

static void cancel_subchannel(void *data)
{
    Instruction *xsch = data;
    Subchannel *sch = xsch->sch;

    subchannel_poll(sch);
    if (!(from_be16(sch->pmcw.flags) & PMCW_ENABLED))
        xsch->cc = CSS_CC_NOT_OPERATIONAL;
    else if (subchannel_status_is_pending(sch))
        xsch->cc = CSS_CC_STATUS_PENDING;
    else if (sch->op.phase == PHASE_IDLE || sch->op.begun || sch->op.abandoned)
        xsch->cc = CSS_CC_BUSY;
    else
        subchannel_withdraw(sch);
}

CssCc css_xsch(Subchannel *sch)
{
    return execute((Instruction){ .sch = sch }, cancel_subchannel).cc;
}

/* The rest run the guests' own code, on whichever area holds the subchannel's block. */

static IoArea *area_of(const Subchannel *sch)
{
    return sch->simulated ? sch->lane->image->private_area : sch->lane->image->area;
}

static CssCc ring_after(const Subchannel *sch, CssCc cc)
{
    if (cc == CSS_CC_OK)
        iop_kick(sch->lane->iop);
    return cc;
}

CssCc css_simulate_ssch(Subchannel *sch, const Orb *orb)
{
    return ring_after(sch, io_ssch(area_of(sch), sch->block, orb));
}

CssCc css_simulate_tsch(Subchannel *sch, Irb *irb)
{
    CssCc cc = io_tsch(area_of(sch), sch->block, irb);

    return scsw_is_intermediate(from_be16(irb->scsw.control)) ? ring_after(sch, cc) : cc;
}

CssCc css_simulate_hsch(Subchannel *sch)
{
    return ring_after(sch, io_hsch(area_of(sch), sch->block));
}

CssCc css_simulate_csch(Subchannel *sch)
{
    return ring_after(sch, io_csch(area_of(sch), sch->block));
}

CssCc css_simulate_rsch(Subchannel *sch)
{
    return ring_after(sch, io_rsch(area_of(sch), sch->block));
}

CssCc css_simulate_siga(Subchannel *sch)
{
    return ring_after(sch, io_siga(area_of(sch), sch->block));
}

bool css_simulate_tpi(Subchannel *sch, unsigned isc, InterruptionCode *code)
{
    return io_tpi_take(sch->block, isc, code);
}

static bool await_final_status(Subchannel *sch, Irb *irb, bool (*give_up)(void *context),
                               void *context)
{
    for (unsigned polls = 0;; polls++) {
        if (css_simulate_tsch(sch, irb) == CSS_CC_OK &&
            !scsw_is_intermediate(from_be16(irb->scsw.control)))
            return true;
        if (give_up && give_up(context))
            return false;
        if (polls < RUN_SPINS)
            g_thread_yield();
        else
            g_usleep(RUN_POLL_US);
    }
}

/* The guest has not run yet, so its area can be trusted as the private one always can. */
bool css_run_program(Subchannel *sch, const Orb *orb, Irb *irb, bool (*give_up)(void *context),
                     void *context)
{
    Schib before;
    Schib enabled;
    bool ended;

    css_stsch(sch, &before);
    enabled = before;
    enabled.pmcw.flags = to_be16(from_be16(before.pmcw.flags) | PMCW_ENABLED);
    css_msch(sch, &enabled);

    *irb = (Irb){ 0 };
    ended =
        css_simulate_ssch(sch, orb) == CSS_CC_OK && await_final_status(sch, irb, give_up, context);
    if (!ended) {
        css_simulate_csch(sch);
        await_final_status(sch, irb, NULL, NULL);
    }
    css_msch(sch, &before);
    return ended;
}
