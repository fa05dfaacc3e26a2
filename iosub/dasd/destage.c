/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/dasd/destage.h"

#include <pthread.h>
#include <string.h>

#define RIPE_TRACKS 48 /* in full stripes, which are worth a commit of their own */

typedef struct {
    uint32_t track;
    bool destaging; /* its bytes must stay as they are, so a write takes another slot */
    bool rewritten;
    bool pinned;
    uint8_t bytes[RAID_TRACK_SIZE];
} Slot;

struct WriteSlots {
    RaidGroup *group;
    Operator alerts;
    unsigned capacity;
    pthread_mutex_t destage_lock; /* held throughout a destage; taken first */

    pthread_mutex_t lock; /* guards the rest */
    GTree *tracks;        /* the latest Slot of each */
    GPtrArray *unused;
    unsigned taken; /* in the tree, or superseded while being destaged */
    unsigned pinned;
    unsigned ripe;
    uint64_t destaged;
};

static int compare_tracks(const void *one, const void *other)
{
    return (one > other) - (one < other);
}

WriteSlots *write_slots_new(RaidGroup *group, unsigned capacity, const Operator *alerts)
{
    WriteSlots *slots = g_new0(WriteSlots, 1);

    slots->group = group;
    slots->alerts = *alerts;
    slots->capacity = capacity;
    slots->tracks = g_tree_new(compare_tracks);
    slots->unused = g_ptr_array_new_with_free_func(g_free);
    pthread_mutex_init(&slots->destage_lock, NULL);
    pthread_mutex_init(&slots->lock, NULL);
    return slots;
}

void write_slots_free(WriteSlots *slots)
{
    for (GTreeNode *node = g_tree_node_first(slots->tracks); node; node = g_tree_node_next(node))
        g_free(g_tree_node_value(node));
    g_tree_unref(slots->tracks);
    g_ptr_array_unref(slots->unused);
    pthread_mutex_destroy(&slots->destage_lock);
    pthread_mutex_destroy(&slots->lock);
    g_free(slots);
}

static Slot *find(const WriteSlots *slots, uint32_t track)
{
    return g_tree_lookup(slots->tracks, GUINT_TO_POINTER(track));
}

bool write_slots_get(WriteSlots *slots, uint32_t track, uint8_t *bytes)
{
    const Slot *slot;

    pthread_mutex_lock(&slots->lock);
    slot = find(slots, track);
    if (slot)
        memcpy(bytes, slot->bytes, RAID_TRACK_SIZE);
    pthread_mutex_unlock(&slots->lock);
    return slot != NULL;
}

/* Has each track of its stripe been written just once, as by a writer that will not be back? */
static bool is_ripe(const WriteSlots *slots, uint32_t track)
{
    unsigned width = raid_stripe_tracks(slots->group);

    for (unsigned column = 0; column < width; column++) {
        const Slot *slot = find(slots, track - track % width + column);

        if (!slot || slot->rewritten)
            return false;
    }
    return true;
}

static Slot *take_slot(WriteSlots *slots, uint32_t track)
{
    GPtrArray *unused = slots->unused;
    Slot *slot = unused->len ? g_ptr_array_steal_index(unused, unused->len - 1) : g_new(Slot, 1);
    unsigned width = raid_stripe_tracks(slots->group);

    slot->track = track;
    slot->destaging = slot->rewritten = slot->pinned = false;
    slots->taken++;
    g_tree_insert(slots->tracks, GUINT_TO_POINTER(track), slot);
    if (track % width == width - 1 && is_ripe(slots, track))
        slots->ripe += width;
    return slot;
}

static bool is_half_full(const WriteSlots *slots)
{
    return 2 * (slots->taken - slots->pinned) > slots->capacity;
}

static bool is_due(const WriteSlots *slots)
{
    return is_half_full(slots) || slots->ripe >= RIPE_TRACKS;
}

static GArray *pick(WriteSlots *slots, bool all)
{
    GArray *writes = g_array_new(FALSE, FALSE, sizeof(RaidWrite));

    slots->ripe = 0;
    for (GTreeNode *node = g_tree_node_first(slots->tracks); node; node = g_tree_node_next(node)) {
        Slot *slot = g_tree_node_value(node);
        RaidWrite write = { .track = slot->track, .bytes = slot->bytes };

        slot->destaging = all || is_ripe(slots, slot->track);
        if (slot->destaging)
            g_array_append_val(writes, write);
    }
    return writes;
}

static void conclude(WriteSlots *slots, const RaidWrite *write)
{
    Slot *slot = (Slot *)(void *)(write->bytes - offsetof(Slot, bytes));
    bool is_latest = find(slots, slot->track) == slot;

    slots->pinned -= slot->pinned;
    slots->destaged += write->stored;
    slot->destaging = false;
    slot->pinned = is_latest && !write->stored;
    slots->pinned += slot->pinned;
    if (slot->pinned)
        return;
    if (is_latest)
        g_tree_remove(slots->tracks, GUINT_TO_POINTER(slot->track));
    slots->taken--;
    g_ptr_array_add(slots->unused, slot);
}

static bool destage_picked(WriteSlots *slots, bool all, GError **error)
{
    g_autoptr(GArray) writes = pick(slots, all);
    g_autoptr(GError) failure = NULL;
    unsigned was_pinned = slots->pinned;

    if (!writes->len)
        return true;
    pthread_mutex_unlock(&slots->lock);
    raid_write(slots->group, (RaidWrite *)(void *)writes->data, writes->len, &failure);
    pthread_mutex_lock(&slots->lock);
    for (guint i = 0; i < writes->len; i++)
        conclude(slots, &g_array_index(writes, RaidWrite, i));
    if (failure && !was_pinned)
        operator_tell(&slots->alerts, "tracks pinned in the cache: %u, as %s", slots->pinned,
                      failure->message);
    else if (was_pinned && !slots->pinned)
        operator_tell(&slots->alerts, "the pinned tracks have reached the drives");
    return !failure || error_set(error, "%s", failure->message);
}

typedef enum {
    WANT_ALL,
    WANT_DUE,
    WANT_ROOM,
} Want;

/* By the time that it is our turn, another thread may have done what we came for. */
static bool destage(WriteSlots *slots, Want want, GError **error)
{
    bool done = true;

    pthread_mutex_lock(&slots->destage_lock);
    pthread_mutex_lock(&slots->lock);
    if (want == WANT_ALL || (want == WANT_DUE ? is_due(slots) : slots->taken >= slots->capacity))
        done = destage_picked(slots, want != WANT_DUE || is_half_full(slots), error);
    pthread_mutex_unlock(&slots->lock);
    pthread_mutex_unlock(&slots->destage_lock);
    return done;
}

bool destage_all(WriteSlots *slots, GError **error)
{
    return destage(slots, WANT_ALL, error);
}

void destage_due(WriteSlots *slots)
{
    destage(slots, WANT_DUE, NULL);
}

bool write_slots_put(WriteSlots *slots, uint32_t track, const uint8_t *bytes, size_t length)
{
    Slot *slot;
    bool due;

    pthread_mutex_lock(&slots->lock);
    slot = find(slots, track);
    if ((!slot || slot->destaging) && slots->taken >= slots->capacity) {
        pthread_mutex_unlock(&slots->lock);
        destage(slots, WANT_ROOM, NULL);
        pthread_mutex_lock(&slots->lock);
        slot = find(slots, track);
    }
    if (!slot || slot->destaging)
        slot = take_slot(slots, track);
    else
        slot->rewritten = true;
    memcpy(slot->bytes, bytes, length);
    memset(slot->bytes + length, 0, RAID_TRACK_SIZE - length);
    due = is_due(slots);
    pthread_mutex_unlock(&slots->lock);
    return due;
}

WriteSlotCounts write_slots_count(WriteSlots *slots)
{
    WriteSlotCounts counts;

    pthread_mutex_lock(&slots->lock);
    counts = (WriteSlotCounts){ slots->capacity, slots->taken - slots->pinned, slots->pinned,
                                slots->destaged };
    pthread_mutex_unlock(&slots->lock);
    return counts;
}

bool write_slots_are_open(WriteSlots *slots, GError **error)
{
    return raid_is_working(slots->group, error) &&
           (write_slots_count(slots).pinned < slots->capacity ||
            error_set(error, "pinned tracks fill the cache"));
}
