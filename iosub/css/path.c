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

static uint8_t free_slots(const Subchannel *sch, uint8_t permitted)
{
    uint8_t free = permitted;

    for (unsigned slot = 0; slot < CSS_PATH_SLOTS && sch->paths[slot]; slot++)
        if (sch->paths[slot]->connected)
            free &= (uint8_t)~css_bit(slot);
    return free;
}

/* A reconnection prefers the path that it had. Otherwise the policy chooses. */
static unsigned choose_slot(const Subchannel *sch, uint8_t free)
{
    if (sch->op.begun && (free & css_bit(sch->op.slot)))
        return sch->op.slot;
    return sch->lane->iop->setup.selection->choose(sch, free);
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
    op->commands_left = op->path->type == CHANNEL_BYTE_MULTIPLEXER ? 1 : COMMANDS_A_TURN;
    sch->pmcw.lpum = css_bit(slot);
}

/* A record does not wait for a path. It comes round again. */
static void wait_for_path(Subchannel *sch)
{
    if (sch->op.revolution) {
        sch->counters.missed_revolutions++;
        timer_set(sch, sch->op.due + sch->op.revolution);
    } else {
        operation_move(sch, &sch->lane->iop->path_waiters);
    }
}

PathOutcome path_connect(Subchannel *sch)
{
    uint8_t permitted = permitted_slots(sch);
    uint8_t free = free_slots(sch, permitted);

    if (!permitted)
        return PATH_NONE_LEFT;
    if (!free) {
        wait_for_path(sch);
        return PATH_ALL_BUSY;
    }
    occupy(sch, choose_slot(sch, free));
    return PATH_CONNECTED;
}

static bool can_connect(const Subchannel *sch)
{
    return free_slots(sch, permitted_slots(sch)) != 0;
}

/* Gives a path that has come free to the waiting operation that the sharing policy picks. */
static void hand_on(Iop *iop)
{
    Subchannel *waiter =
        iop->path_waiters.head ? policy_pick(&iop->path_waiters, can_connect) : NULL;

    if (waiter) {
        path_connect(waiter);
        operation_move(waiter, &iop->ready);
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
    else if (!permitted_slots(sch))
        device_link_wake(sch->link); /* it must not wait out a reserve only to fail */
}
