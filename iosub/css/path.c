/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Path selection and reconnection. A path carries one connected operation at a time. */
#include "iosub/css/internal.h"

/* The slots that the operation could use now, busy or not. */
static uint8_t permitted_slots(const Subchannel *sch)
{
    const Operation *op = &sch->op;
    uint8_t usable = op->lpm & sch->pmcw.pim & sch->pmcw.pam & sch->pmcw.pom;

    /* The LPM limits where a program starts. Where it goes on is the control unit's choice. */
    return op->begun ? op->reconnection_paths & sch->pmcw.pam & sch->pmcw.pom : usable;
}

/* A start takes the paths in rotation. A reconnection prefers the path that it had. */
static int choose_free_slot(const Subchannel *sch, uint8_t permitted)
{
    unsigned first = sch->op.begun ? sch->op.slot : sch->last_started + 1;

    for (unsigned i = 0; i < CSS_PATH_SLOTS; i++) {
        unsigned slot = (first + i) % CSS_PATH_SLOTS;

        if ((permitted & css_bit(slot)) && !sch->paths[slot]->connected)
            return (int)slot;
    }
    return -1;
}

static void occupy(Subchannel *sch, unsigned slot)
{
    Operation *op = &sch->op;

    if (op->begun) {
        sch->counters.reconnects++;
        sch->counters.reconnects_other_path += slot != op->first_slot;
    }
    op->slot = slot;
    op->path = sch->paths[slot];
    op->path->connected = sch;
    sch->pmcw.lpum = css_bit(slot);
}

PathOutcome path_connect(Subchannel *sch)
{
    uint8_t permitted = permitted_slots(sch);
    int slot = choose_free_slot(sch, permitted);

    if (!permitted)
        return PATH_NONE_LEFT;
    if (slot < 0) {
        operation_move(sch, &sch->lane->iop->path_waiters);
        return PATH_ALL_BUSY;
    }
    occupy(sch, (unsigned)slot);
    return PATH_CONNECTED;
}

/* Gives a path that has come free to the operation that has waited longest for it. */
static void hand_on(Iop *iop)
{
    for (GList *link = iop->path_waiters.head; link; link = link->next) {
        Subchannel *waiter = link->data;
        int slot = choose_free_slot(waiter, permitted_slots(waiter));

        if (slot >= 0) {
            occupy(waiter, (unsigned)slot);
            operation_move(waiter, &iop->ready);
            return;
        }
    }
}

/* Asked once a chain, and before a failure takes its first path out of the group. */
static void learn_reconnection_paths(Subchannel *sch)
{
    Operation *op = &sch->op;

    if (op->begun && op->phase != PHASE_IDLE && !op->reconnection_paths)
        op->reconnection_paths =
            sch->link->ops->reconnection_paths(sch->link, &sch->pmcw, op->first_slot);
}

void path_disconnect(Subchannel *sch)
{
    Operation *op = &sch->op;

    if (!op->path)
        return;
    learn_reconnection_paths(sch);
    op->path->connected = NULL;
    op->path = NULL;
    hand_on(sch->lane->iop);
}

void path_set_working(Subchannel *sch, unsigned slot, bool working)
{
    Operation *op = &sch->op;
    Iop *iop = sch->lane->iop;
    uint8_t bit = css_bit(slot);

    if (working) {
        sch->pmcw.pam |= bit;
        sch->pmcw.pom |= bit;
        sch->pmcw.pnom &= (uint8_t)~bit;
    } else {
        sch->pmcw.pam &= (uint8_t)~bit;
        sch->pmcw.pom &= (uint8_t)~bit;
        learn_reconnection_paths(sch);
        if (op->path == sch->paths[slot])
            path_disconnect(sch);
        sch->link->ops->path_lost(sch->link, sch->pmcw.chpids[slot]);
    }
    if (op->queue == &iop->path_waiters)
        operation_move(sch, &iop->ready);
}
