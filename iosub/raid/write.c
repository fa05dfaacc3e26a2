/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Writing tracks. Each drive has a pool of free slots. A strip takes one, and leaves its old slot
 * there in exchange, for the changes after this one.
 */
#include "iosub/raid/internal.h"

typedef struct {
    Stripe stripe;
    uint32_t columns; /* those that get new strips */
    Strip *fresh;     /* by column */
    Strip *old;
} Update;

static unsigned parity_column(const Update *update)
{
    return update->stripe.group->layout.width - 1;
}

static bool is_replaced(const Update *update, unsigned column)
{
    return update->columns & 1U << column;
}

/* New parity from the old, and the old and new strips. */
static bool amend_parity(Update *update)
{
    unsigned parity = parity_column(update);
    void *parts[2 * RAID_MAX_DRIVES];
    unsigned count = 0;

    for (unsigned column = 0; column <= parity; column++) {
        if (!is_replaced(update, column))
            continue;
        if (!stripe_try_read(&update->stripe, column, &update->old[column]))
            return false;
        parts[count++] = &update->old[column];
        if (column != parity)
            parts[count++] = &update->fresh[column];
    }
    parity_of(parts, count, sizeof(Strip), &update->fresh[parity]);
    return true;
}

/* New parity from the new strips and those that stay. */
static bool compute_parity(Update *update, GError **error)
{
    unsigned parity = parity_column(update);
    void *parts[RAID_MAX_DRIVES];
    unsigned count = 0;

    for (unsigned column = 0; column < parity; column++) {
        if (is_replaced(update, column))
            parts[count++] = &update->fresh[column];
        else if (!update->stripe.refs[column].digest)
            continue;
        else if (stripe_read(&update->stripe, column, &update->old[column], error))
            parts[count++] = &update->old[column];
        else
            return false;
    }
    parity_of(parts, count, sizeof(Strip), &update->fresh[parity]);
    return true;
}

/* Takes the way that reads less, and the other if that one is barred. */
static bool make_parity(Update *update, GError **error)
{
    unsigned reads[2] = { 0 }; /* to compute, and to amend */
    g_autoptr(GError) failure = NULL;

    for (unsigned column = 0; column <= parity_column(update); column++)
        reads[is_replaced(update, column)] += update->stripe.refs[column].digest != 0;
    if ((reads[true] < reads[false] && amend_parity(update)) || compute_parity(update, &failure) ||
        amend_parity(update))
        return true;
    g_propagate_error(error, g_steal_pointer(&failure));
    return false;
}

/* The pool's page holds each slot plus 1, or 0 for the one that it had when the group was new. */
static bool exchange_slot(RaidGroup *group, unsigned position, uint32_t *slot, GError **error)
{
    const Layout *layout = &group->layout;
    uint32_t *pool = page_change(group, layout->pool_pages + position, error);
    uint32_t place = group->pool_taken[position]++;
    uint32_t old = *slot;

    if (!pool)
        return false;
    *slot = pool[place] ? pool[place] - 1 : layout->rows + place;
    pool[place] = old + 1;
    return *slot < layout->rows + layout->pool ||
           error_set(error, "RAID group %s: a free slot lies beyond its drive", group->name);
}

static bool store_strip(const Update *update, unsigned column, GError **error)
{
    const Stripe *stripe = &update->stripe;
    RaidGroup *group = stripe->group;
    unsigned position = stripe_position(stripe, column);
    StripRef *ref = stripe_change_ref(stripe, column, error);
    Strip *strip = &update->fresh[column];
    uint64_t offset;

    if (!ref || (ref->digest && !exchange_slot(group, position, &ref->slot, error)))
        return false;
    if (!ref->digest)
        ref->slot = stripe->number / group->layout.sets;
    ref->digest = stripe_seal(stripe, column, strip);

    offset = layout_slot_offset(&group->layout, ref->slot);
    drive_write(group, drives_holder(group, position), offset, strip, sizeof(*strip));
    if (position == group->label.copy_position)
        drive_write(group, group->target, offset, strip, sizeof(*strip));
    return true;
}

static bool prepare(RaidGroup *group, const RaidWrite *writes, size_t count, Update *update,
                    GError **error)
{
    size_t width = group->layout.width;
    unsigned tracks = raid_stripe_tracks(group);

    *update = (Update){ .columns = 1U << tracks,
                        .fresh = group->scratch + width,
                        .old = group->scratch + 2 * width };
    for (size_t i = 0; i < count; i++) {
        update->columns |= 1U << writes[i].track % tracks;
        strip_pack(&update->fresh[writes[i].track % tracks], writes[i].bytes);
    }
    return stripe_find(group, writes->track / tracks, &update->stripe, error) &&
           make_parity(update, error);
}

static bool store_update(const Update *update, GError **error)
{
    for (unsigned column = 0; column <= parity_column(update); column++)
        if (is_replaced(update, column) && !store_strip(update, column, error))
            return false;
    return drives_suffice(update->stripe.group, error);
}

static bool has_room(const RaidGroup *group)
{
    for (unsigned position = 0; position < group->label.drives; position++)
        if (group->pool_taken[position] == group->layout.pool)
            return false;
    return true;
}

static size_t count_in_stripe(const RaidGroup *group, const RaidWrite *writes, size_t count)
{
    unsigned tracks = raid_stripe_tracks(group);
    size_t same = 1;

    g_assert(writes->track < group->layout.tracks);
    while (same < count && writes[same].track / tracks == writes->track / tracks)
        same++;
    return same;
}

static void set_stored(RaidWrite *writes, size_t count, bool stored)
{
    for (size_t i = 0; i < count; i++)
        writes[i].stored = stored;
}

/*
 * One change, of as many writes as the pools allow. Returns how many, or 0 if it failed. A stripe
 * that cannot be recovered is passed over, and leaves its complaint in `skipped`.
 */
static size_t write_some(RaidGroup *group, RaidWrite *writes, size_t count, GError **skipped,
                         GError **error)
{
    size_t done = 0;
    bool sound = true;

    for (size_t same; sound && done < count && has_room(group); done += same) {
        Update update;

        same = count_in_stripe(group, writes + done, count - done);
        if (!prepare(group, writes + done, same, &update, *skipped ? NULL : skipped))
            continue;
        sound = store_update(&update, error);
        set_stored(writes + done, same, true);
        group->counts.full_stripes += same == raid_stripe_tracks(group);
        group->counts.partial_stripes += same != raid_stripe_tracks(group);
    }
    if (sound && change_commit(group, error))
        return done;
    change_undo(group);
    set_stored(writes, done, false);
    return 0;
}

bool raid_write(RaidGroup *group, RaidWrite *writes, size_t count, GError **error)
{
    g_autoptr(GError) skipped = NULL;
    bool working = change_begin(group, error);

    set_stored(writes, count, false);
    for (size_t at = 0, done; working && at < count; at += done) {
        done = write_some(group, writes + at, count - at, &skipped, error);
        working = done > 0;
    }
    change_end(group);
    return working && (!skipped || error_set(error, "%s", skipped->message));
}
