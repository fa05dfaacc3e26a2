/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The operations that wait for a moment in time: a binary heap, with the earliest at index 0. */
#include "iosub/css/internal.h"

static uint64_t due_at(const GPtrArray *heap, guint index)
{
    return index < heap->len ? ((const Subchannel *)heap->pdata[index])->op.due : TIME_NEVER;
}

static void place(GPtrArray *heap, guint index, Subchannel *sch)
{
    heap->pdata[index] = sch;
    sch->op.timer_place = index + 1;
}

/* Moves the hole at `index` up or down to where `sch` belongs, and fills it. */
static void settle(GPtrArray *heap, guint index, Subchannel *sch)
{
    for (; index > 0 && due_at(heap, (index - 1) / 2) > sch->op.due; index = (index - 1) / 2)
        place(heap, index, heap->pdata[(index - 1) / 2]);
    for (;;) {
        guint child = 2 * index + 1;

        child += due_at(heap, child + 1) < due_at(heap, child);
        if (due_at(heap, child) >= sch->op.due)
            break;
        place(heap, index, heap->pdata[child]);
        index = child;
    }
    place(heap, index, sch);
}

void timer_set(Subchannel *sch, uint64_t due)
{
    GPtrArray *heap = sch->lane->iop->timers;

    sch->op.due = due;
    g_ptr_array_add(heap, sch);
    settle(heap, heap->len - 1, sch);
}

void timer_cancel(Subchannel *sch)
{
    GPtrArray *heap = sch->lane->iop->timers;
    guint index = sch->op.timer_place - 1;
    Subchannel *last;

    if (!sch->op.timer_place)
        return;
    sch->op.timer_place = 0;
    last = g_ptr_array_remove_index_fast(heap, heap->len - 1);
    if (last != sch)
        settle(heap, index, last);
}

uint64_t iop_next_due(const Iop *iop)
{
    return due_at(iop->timers, 0);
}
