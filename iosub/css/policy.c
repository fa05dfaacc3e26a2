/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/css/internal.h"

/* What one turn costs at weight 1. */
#define WEIGHT_SCALE (UINT64_C(1) << 20)

static unsigned first_from(unsigned slot, uint8_t free)
{
    while (!(free & css_bit(slot % CSS_PATH_SLOTS)))
        slot++;
    return slot % CSS_PATH_SLOTS;
}

static unsigned choose_in_rotation(const Subchannel *sch, uint8_t free)
{
    return first_from(sch->last_started + 1, free);
}

static unsigned choose_first_listed(const Subchannel *sch G_GNUC_UNUSED, uint8_t free)
{
    return first_from(0, free);
}

/* The path with the fewest operations under way that began on it; among equals, in rotation. */
static unsigned choose_least_busy(const Subchannel *sch, uint8_t free)
{
    unsigned best = choose_in_rotation(sch, free);

    for (unsigned i = 1, first = best; i < CSS_PATH_SLOTS; i++) {
        unsigned slot = (first + i) % CSS_PATH_SLOTS;

        if ((free & css_bit(slot)) && sch->paths[slot]->under_way < sch->paths[best]->under_way)
            best = slot;
    }
    return best;
}

static unsigned choose_at_random(const Subchannel *sch, uint8_t free)
{
    unsigned slot = first_from(0, free);

    for (int skip = g_rand_int_range(sch->lane->iop->random, 0, __builtin_popcount(free)); skip > 0;
         skip--)
        slot = first_from(slot + 1, free);
    return slot;
}

const SelectionPolicy selection_policies[] = {
    { "rotate", choose_in_rotation },
    { "preferred", choose_first_listed },
    { "least-busy", choose_least_busy },
    { "random", choose_at_random },
    { 0 },
};

/* Round robin: the guest that was served longest ago. */

static uint64_t rank_by_last_turn(const Lane *lane)
{
    return lane->served;
}

static void charge_turn(Lane *lane)
{
    lane->served = ++lane->iop->served;
}

/* Start-time fair queueing. A guest that was idle starts level with the others, not ahead. */

static uint64_t rank_by_weighted_service(const Lane *lane)
{
    return MAX(lane->served, lane->iop->served);
}

static void charge_by_weight(Lane *lane)
{
    unsigned weight = lane->image->setup.weight;

    lane->iop->served = rank_by_weighted_service(lane);
    lane->served = lane->iop->served + WEIGHT_SCALE / (weight ? weight : POLICY_DEFAULT_WEIGHT);
}

const SharingPolicy sharing_policies[] = {
    { .name = "first-come" },
    { "round-robin", rank_by_last_turn, charge_turn, .weighs = false },
    { "weighted", rank_by_weighted_service, charge_by_weight, .weighs = true },
    { .name = "capped", .caps = true },
    { "weighted-capped", rank_by_weighted_service, charge_by_weight, .weighs = true, .caps = true },
    { 0 },
};

char *selection_policy_names(void)
{
    GString *names = g_string_new(NULL);

    for (const SelectionPolicy *policy = selection_policies; policy->name; policy++)
        g_string_append_printf(names, "%s%s", names->len ? " " : "", policy->name);
    return g_string_free(names, FALSE);
}

char *sharing_policy_names(void)
{
    GString *names = g_string_new(NULL);

    for (const SharingPolicy *policy = sharing_policies; policy->name; policy++)
        g_string_append_printf(names, "%s%s", names->len ? " " : "", policy->name);
    return g_string_free(names, FALSE);
}

uint64_t device_link_rank(const DeviceLink *link)
{
    const Lane *lane = link->subchannel->lane;
    const SharingPolicy *policy = lane->iop->setup.sharing;

    return policy->rank ? policy->rank(lane) : 0;
}

Subchannel *policy_pick(const GQueue *queue, bool (*is_eligible)(const Subchannel *sch))
{
    Subchannel *best = NULL;
    uint64_t best_rank = UINT64_MAX;

    for (const GList *link = queue->head; link && best_rank > 0; link = link->next) {
        Subchannel *sch = link->data;
        uint64_t rank = device_link_rank(sch->link);

        if (rank < best_rank && (!is_eligible || is_eligible(sch))) {
            best = sch;
            best_rank = rank;
        }
    }
    return best;
}

void policy_charge(Subchannel *sch)
{
    const SharingPolicy *policy = sch->lane->iop->setup.sharing;

    if (policy->charge)
        policy->charge(sch->lane);
}

/* Starts are spaced evenly, with no burst after a pause. */
bool policy_admit(Subchannel *sch)
{
    uint64_t now = iop_now(sch->lane->iop);
    uint64_t *next_start = &sch->capped_with->next_start;

    sch->op.admitted = now >= *next_start;
    if (sch->op.admitted)
        *next_start = now + sch->start_interval;
    else
        timer_set(sch, *next_start);
    return sch->op.admitted;
}
