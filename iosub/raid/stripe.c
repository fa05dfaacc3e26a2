/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Reading strips, and recovering them. A block's own checksum and address tell if it is corrupt or
 * misplaced. The digest in the map tells if any block of a strip is stale, and proves a recovery.
 */
#include <isa-l/raid.h>
#include <string.h>

#include "iosub/raid/internal.h"

#define ALL_BLOCKS ((1U << STRIP_BLOCKS) - 1)

/* A whole stripe in the first third of the group's scratch space. */
typedef struct {
    const Stripe *stripe;
    Strip *strips;
    unsigned bad_blocks[RAID_MAX_DRIVES]; /* a mask for each column */
    uint32_t damaged;                     /* the columns that their drives did not give whole */
    uint32_t unknown;                     /* those of them that are not recovered */
} Recovery;

void parity_of(void **parts, unsigned count, size_t size, void *result)
{
    parts[count] = result;
    if (count == 1)
        memcpy(result, parts[0], size);
    else
        xor_gen((int)count + 1, (int)size, parts);
}

static uint64_t index_of(const Stripe *stripe, unsigned column)
{
    return (uint64_t)stripe->number * stripe->group->layout.width + column;
}

static uint32_t page_of(const Stripe *stripe, unsigned column)
{
    return stripe->group->layout.map_pages + (uint32_t)(index_of(stripe, column) / STRIPS_A_PAGE);
}

bool stripe_find(RaidGroup *group, uint32_t number, Stripe *stripe, GError **error)
{
    const Layout *layout = &group->layout;

    *stripe = (Stripe){ .group = group, .number = number };
    for (unsigned column = 0; column < layout->width; column++) {
        const StripRef *page = page_read(group, page_of(stripe, column), error);

        if (!page)
            return false;
        stripe->refs[column] = page[index_of(stripe, column) % STRIPS_A_PAGE];
        if (stripe->refs[column].slot >= layout->rows + layout->pool)
            return error_set(error, "RAID group %s: the map leads beyond its drives", group->name);
    }
    return true;
}

StripRef *stripe_change_ref(const Stripe *stripe, unsigned column, GError **error)
{
    StripRef *page = page_change(stripe->group, page_of(stripe, column), error);

    return page ? page + index_of(stripe, column) % STRIPS_A_PAGE : NULL;
}

unsigned stripe_position(const Stripe *stripe, unsigned column)
{
    return layout_position(&stripe->group->layout, stripe->number, column);
}

static Drive *drive_of(const Stripe *stripe, unsigned column)
{
    return drives_holder(stripe->group, stripe_position(stripe, column));
}

static uint64_t offset_of(const Stripe *stripe, unsigned column)
{
    return layout_slot_offset(&stripe->group->layout, stripe->refs[column].slot);
}

uint32_t stripe_seal(const Stripe *stripe, unsigned column, Strip *strip)
{
    for (unsigned i = 0; i < STRIP_BLOCKS; i++)
        block_seal(&strip->blocks[i], stripe->group->label.group,
                   index_of(stripe, column) * STRIP_BLOCKS + i);
    return strip_digest(strip);
}

/* Returns the blocks that cannot be trusted. */
static unsigned load(const Stripe *stripe, unsigned column, Strip *strip)
{
    Drive *drive = drive_of(stripe, column);
    unsigned bad = 0;

    if (!stripe->refs[column].digest) {
        memset(strip, 0, sizeof(*strip));
        return 0;
    }
    if (!drive || !drive_read(drive, offset_of(stripe, column), strip, sizeof(*strip)))
        return ALL_BLOCKS;
    for (unsigned i = 0; i < STRIP_BLOCKS; i++)
        if (!block_is_sound(&strip->blocks[i], stripe->group->label.group,
                            index_of(stripe, column) * STRIP_BLOCKS + i))
            bad |= 1U << i;
    return bad || strip_digest(strip) == stripe->refs[column].digest ? bad : ALL_BLOCKS;
}

static void regenerate(Recovery *recovery, unsigned column, unsigned blocks)
{
    const Stripe *stripe = recovery->stripe;

    for (unsigned i = 0; i < STRIP_BLOCKS; i++) {
        void *parts[RAID_MAX_DRIVES];
        unsigned count = 0;

        for (unsigned other = 0; other < stripe->group->layout.width; other++)
            if (other != column)
                parts[count++] = &recovery->strips[other].blocks[i];
        if (blocks & 1U << i)
            parity_of(parts, count, sizeof(Block), &recovery->strips[column].blocks[i]);
    }
    if (stripe_seal(stripe, column, &recovery->strips[column]) == stripe->refs[column].digest)
        recovery->unknown &= ~(1U << column);
}

static void repair(const Recovery *recovery, unsigned column)
{
    const Stripe *stripe = recovery->stripe;
    Drive *drive = drive_of(stripe, column);

    if (!drive)
        return;
    drive_count_error(stripe->group, drive);
    if (!(recovery->unknown & 1U << column) && drives_suffice(stripe->group, NULL))
        stripe->group->counts.repaired +=
            drive_write(stripe->group, drive, offset_of(stripe, column), &recovery->strips[column],
                        sizeof(Strip));
}

/* Several strips may be damaged, in different blocks. One of them may be stale besides. */
static Recovery recover(const Stripe *stripe)
{
    Recovery recovery = { .stripe = stripe, .strips = stripe->group->scratch };
    unsigned width = stripe->group->layout.width;

    for (unsigned column = 0; column < width; column++)
        if ((recovery.bad_blocks[column] = load(stripe, column, &recovery.strips[column])))
            recovery.damaged |= 1U << column;
    recovery.unknown = recovery.damaged;
    for (unsigned column = 0; column < width; column++)
        if (recovery.bad_blocks[column])
            regenerate(&recovery, column, recovery.bad_blocks[column]);
    if (__builtin_popcount(recovery.unknown) == 1)
        regenerate(&recovery, (unsigned)__builtin_ctz(recovery.unknown), ALL_BLOCKS);
    for (unsigned column = 0; column < width; column++)
        if (recovery.bad_blocks[column])
            repair(&recovery, column);
    return recovery;
}

static bool explain_loss(const Recovery *recovery, GError **error)
{
    const Stripe *stripe = recovery->stripe;
    g_autoptr(GString) names = g_string_new(NULL);

    for (unsigned column = 0; column < stripe->group->layout.width; column++)
        if ((recovery->unknown & 1U << column) && drive_of(stripe, column))
            g_string_append_printf(names, "%s%s is damaged", names->len ? ", " : "",
                                   drive_of(stripe, column)->file);
    drives_name_lost(stripe->group, names);
    return error_set(error, "RAID group %s cannot recover stripe %u (%s)", stripe->group->name,
                     stripe->number, names->str);
}

bool stripe_try_read(const Stripe *stripe, unsigned column, Strip *strip)
{
    return !load(stripe, column, strip);
}

bool stripe_read(const Stripe *stripe, unsigned column, Strip *strip, GError **error)
{
    Recovery recovery;

    if (stripe_try_read(stripe, column, strip))
        return true;
    recovery = recover(stripe);
    if (recovery.unknown & 1U << column)
        return explain_loss(&recovery, error);
    *strip = recovery.strips[column];
    stripe->group->counts.reconstructed++;
    return true;
}

bool raid_read(RaidGroup *group, uint32_t track, uint8_t *bytes, bool *written, GError **error)
{
    unsigned column = track % raid_stripe_tracks(group);
    Strip *strip = group->scratch + group->layout.width;
    Stripe stripe;
    bool done;

    g_assert(track < group->layout.tracks);
    pthread_mutex_lock(&group->lock);
    done = stripe_find(group, track / raid_stripe_tracks(group), &stripe, error);
    *written = stripe.refs[column].digest != 0;
    if (done && *written && (done = stripe_read(&stripe, column, strip, error)))
        strip_unpack(strip, bytes);
    pages_trim(group);
    pthread_mutex_unlock(&group->lock);
    return done;
}

static void give_up(RaidGroup *group, const GError *error)
{
    if (!group->counts.unrecoverable++)
        operator_tell(&group->alerts, "%s; further such stripes are only counted", error->message);
}

static bool parity_holds(const Recovery *recovery)
{
    unsigned width = recovery->stripe->group->layout.width;
    Strip *sum = recovery->strips + width;
    void *parts[RAID_MAX_DRIVES];

    for (unsigned column = 0; column < width - 1; column++)
        parts[column] = &recovery->strips[column];
    parity_of(parts, width - 1, sizeof(Strip), sum);
    return stripe_seal(recovery->stripe, width - 1, sum) ==
           recovery->stripe->refs[width - 1].digest;
}

bool stripe_scrub(RaidGroup *group, uint32_t number)
{
    g_autoptr(GError) error = NULL;
    Recovery recovery;
    Stripe stripe;

    if (stripe_find(group, number, &stripe, &error)) {
        if (!stripe.refs[group->layout.width - 1].digest)
            return false;
        recovery = recover(&stripe);
        if (recovery.unknown)
            explain_loss(&recovery, &error);
        else if (!parity_holds(&recovery))
            error_set(&error, "RAID group %s: stripe %u has wrong parity", group->name, number);
    }
    if (error)
        give_up(group, error);
    return true;
}

bool stripe_copy(RaidGroup *group, uint32_t number)
{
    Strip *strip = group->scratch + group->layout.width;
    g_autoptr(GError) error = NULL;
    Stripe stripe;

    if (!stripe_find(group, number, &stripe, &error))
        give_up(group, error);
    for (unsigned column = 0; !error && column < group->layout.width; column++) {
        if (stripe_position(&stripe, column) != group->label.copy_position ||
            !stripe.refs[column].digest)
            continue;
        if (stripe_read(&stripe, column, strip, &error))
            drive_write(group, group->target, offset_of(&stripe, column), strip, sizeof(*strip));
        else
            give_up(group, error);
        return true;
    }
    return false;
}
