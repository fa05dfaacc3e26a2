/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The IOP's end of a lane: signals come in, interruptions go out. */
#include "iosub/css/internal.h"

/* So that one guest's flood of signals cannot hold up a pass. */
#define SIGNALS_A_PASS 32

static void poll_all(const Lane *lane)
{
    for (guint i = 0; i < lane->subchannels->len; i++)
        subchannel_poll(lane->subchannels->pdata[i]);
}

/* A hint is the guest's word: it may name no subchannel, or another IOP's. */
static Subchannel *hinted_subchannel(const Lane *lane, int hint)
{
    const GPtrArray *all = lane->image->subchannels;
    Subchannel *sch = (guint)hint < all->len ? all->pdata[hint] : NULL;

    return sch && sch->lane == lane ? sch : NULL;
}

bool lane_poll(SignalSource *source)
{
    unsigned taken = 0;

    for (; taken < SIGNALS_A_PASS; taken++) {
        int hint = hint_pop(&source->shared->signals, &source->position);
        Subchannel *sch;

        if (hint == HINT_NONE)
            break;
        if (hint == HINT_LAPPED) {
            poll_all(source->lane);
            return true;
        }
        sch = hinted_subchannel(source->lane, hint);
        if (sch)
            subchannel_poll(sch);
    }
    return taken > 0;
}

/* Queues the interruption for a status just shown. It is sent at the end of the pass. */
void lane_announce(Subchannel *sch)
{
    Lane *lane = sch->lane;
    unsigned isc = subchannel_isc(sch);

    hint_push(&lane->direct.shared->interruptions[isc], &lane->interruptions[isc],
              (uint16_t)sch->sid);
    if (!lane->raised) {
        lane->next_raised = lane->iop->raised;
        lane->iop->raised = lane;
    }
    lane->raised |= css_bit(isc);
}

void lane_interrupt(Lane *lane)
{
    uint32_t enabled = __atomic_load_n(&lane->image->area->enabled, __ATOMIC_RELAXED);
    uint8_t due;

    if (enabled != lane->enabled) {
        lane->enabled = enabled;
        lane->interrupted = 0;
    }
    due = (uint8_t)(lane->raised & enabled & ~(unsigned)lane->interrupted);
    lane->interrupted |= due;
    lane->raised = 0;
    for (unsigned isc = 0; due && isc < CSS_SUBCLASSES; isc++)
        if (due & css_bit(isc))
            image_interrupt(lane->image, isc);
}
