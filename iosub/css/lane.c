/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The IOP's end of a lane: signals come in, interruptions go out. */
#include "iosub/css/internal.h"

/* So that one guest's flood of signals cannot hold up a pass. */
#define SIGNALS_A_PASS 32

Lane *lane_new(CssImage *image, Iop *iop)
{
    Lane *lane = g_new(Lane, 1);

    *lane = (Lane){
        .image = image,
        .iop = iop,
        .subchannels = g_ptr_array_new(),
        .by_number = g_ptr_array_new(),
        .direct = { .shared = &image->area->lanes[iop->index], .lane = lane },
        .simulated = { .shared = &image->private_area->lanes[iop->index], .lane = lane },
    };
    return lane;
}

void lane_free(Lane *lane)
{
    g_ptr_array_unref(lane->subchannels);
    g_ptr_array_unref(lane->by_number);
    g_free(lane);
}

void lane_add(Subchannel *sch)
{
    Lane *lane = sch->lane;
    SignalSource *source = sch->simulated ? &lane->simulated : &lane->direct;
    guint number = sch->sid & SID_NUMBER;

    g_ptr_array_add(lane->subchannels, sch);
    if (number >= lane->by_number->len)
        g_ptr_array_set_size(lane->by_number, (gint)number + 1);
    lane->by_number->pdata[number] = sch;
    sources_add(lane->iop, source);
}

void lane_remove(Subchannel *sch)
{
    g_ptr_array_remove(sch->lane->subchannels, sch);
    sch->lane->by_number->pdata[sch->sid & SID_NUMBER] = NULL;
}

/* The IOP takes no more signals from it. */
void lane_close(Lane *lane)
{
    sources_remove(lane->iop, &lane->direct);
    sources_remove(lane->iop, &lane->simulated);
}

static void poll_all(const Lane *lane)
{
    for (guint i = 0; i < lane->subchannels->len; i++)
        subchannel_poll(lane->subchannels->pdata[i]);
}

/* A hint is the guest's word: it may name no subchannel, or another IOP's. */
static Subchannel *hinted_subchannel(const Lane *lane, int hint)
{
    return (guint)hint < lane->by_number->len ? lane->by_number->pdata[hint] : NULL;
}

/* The requests are in another core's cache, so all are sent for before the first is looked at. */
unsigned lane_poll(SignalSource *source)
{
    Subchannel *hinted[SIGNALS_A_PASS];
    unsigned count = 0;
    unsigned taken = 0;

    for (; taken < SIGNALS_A_PASS; taken++) {
        int hint = hint_pop(&source->shared->signals, &source->position);

        if (hint == HINT_NONE)
            break;
        if (hint == HINT_LAPPED) {
            poll_all(source->lane);
            return taken + 1;
        }
        if ((hinted[count] = hinted_subchannel(source->lane, hint)))
            __builtin_prefetch(&hinted[count++]->block->request);
    }
    for (unsigned i = 0; i < count; i++)
        subchannel_poll(hinted[i]);
    return taken;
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

void lane_charge_turn(Lane *lane, uint64_t began)
{
    Iop *iop = lane->iop;
    uint64_t ended = iop->setup.clock->now(iop->setup.clock);

    share_charge(&iop->share, &lane->account, began, ended);
    if (iop->now == TIME_NEVER)
        iop->now = ended; /* which saves a look at the clock */
}

bool device_link_take_turn(DeviceLink *link, void (*turn)(DeviceLink *link))
{
    Lane *lane = link->subchannel->lane;
    uint64_t began;

    if (lane_rests(lane))
        return false;
    began = lane_begin_turn(lane);
    turn(link);
    lane_end_turn(lane, began);
    return true;
}
