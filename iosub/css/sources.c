/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Which guests' signals an IOP looks for. So that idle guests cost a busy one little, a pass polls
 * only those heard from lately, and a few of the others in turn.
 */
#include "iosub/css/internal.h"

#define PASSES_UNTIL_QUIET 1024

/* Beyond one a pass, for each signal taken: so a quiet guest's wait does not grow with the load. */
#define QUIET_LOOKS 2

void sources_add(Iop *iop, SignalSource *source)
{
    if (!source->polled)
        g_ptr_array_add(iop->sources, source);
    source->polled = true;
}

void sources_remove(Iop *iop, SignalSource *source)
{
    g_ptr_array_remove(iop->sources, source);
    g_ptr_array_remove(iop->lively, source);
    source->polled = source->lively = false;
}

static unsigned poll_source(Iop *iop, SignalSource *source)
{
    unsigned taken = lane_poll(source);

    if (!taken)
        return 0;
    source->last_heard = iop->passes;
    if (!source->lively)
        g_ptr_array_add(iop->lively, source);
    source->lively = true;
    return taken;
}

bool sources_poll_all(Iop *iop)
{
    bool heard = false;

    for (guint i = 0; i < iop->sources->len; i++)
        heard |= poll_source(iop, iop->sources->pdata[i]) > 0;
    return heard;
}

static unsigned poll_quiet(Iop *iop, unsigned looks)
{
    unsigned taken = 0;

    if (iop->lively->len == iop->sources->len)
        return 0;
    for (looks = MIN(looks, iop->sources->len); looks; looks--) {
        SignalSource *source;

        if (++iop->next_quiet >= iop->sources->len)
            iop->next_quiet = 0;
        source = iop->sources->pdata[iop->next_quiet];
        taken += source->lively ? 0 : poll_source(iop, source);
    }
    return taken;
}

bool sources_poll_lively(Iop *iop)
{
    unsigned taken = 0;

    iop->passes++;
    for (guint i = iop->lively->len; i-- > 0;) {
        SignalSource *source = iop->lively->pdata[i];

        taken += poll_source(iop, source);
        source->lively = iop->passes - source->last_heard < PASSES_UNTIL_QUIET;
        if (!source->lively)
            g_ptr_array_remove_index_fast(iop->lively, i);
    }
    return taken + poll_quiet(iop, 1 + QUIET_LOOKS * taken) > 0;
}
