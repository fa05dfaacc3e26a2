/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "pathgroup/table.h"

#include <glib.h>
#include <string.h>

#define CHPIDS 256

/*
 * The uniqueness rules are the same under every extension: within a scope, a path has one
 * identifier and one mode. What differs is which members have a scope in common.
 */
typedef enum {
    WHOLE_UNIT,
    EACH_DEVICE,
    EACH_GUEST,
} Reach;

static const struct {
    Reach ids;
    Reach modes;
} reaches[] = {
    [PG_PLAIN] = { WHOLE_UNIT, WHOLE_UNIT },
    [PG_DEVICE_MODES] = { WHOLE_UNIT, EACH_DEVICE },
    [PG_GROUPING_SWITCH] = { WHOLE_UNIT, WHOLE_UNIT },
    [PG_VM_TABLE] = { EACH_GUEST, EACH_GUEST },
};

typedef struct {
    unsigned namers; /* members that have set it; the identifier holds while there are any */
    PgId id;
} PathId;

typedef struct {
    PgMode mode; /* holds while there are members */
    unsigned members;
} PathMode;

struct PgMember {
    gint64 key;
    unsigned users;
    PgTable *table;
    PathId *ids; /* its two scopes, by CHPID */
    PathMode *modes;
    PgEntries grouped;
    PgEntries at_reset;
    uint8_t named[CHPIDS / 8];
    bool switched_off;

    PgMember *guest_view; /* set when the VMM stands in for the guest */
    PgId stand_in_id;
};

struct PgTable {
    PgExtension extension;
    GHashTable *id_scopes; /* these two by guest, by device, or just one */
    GHashTable *mode_scopes;
    GHashTable *members;      /* by guest and device */
    GHashTable *guest_tables; /* by guest, for simulated members */
};

bool pg_id_equal(const PgId *a, const PgId *b)
{
    return memcmp(a, b, sizeof(*a)) == 0;
}

PgIdText pg_id_text(const PgId *id)
{
    PgIdText hex;

    for (size_t i = 0; i < PG_ID_SIZE; i++)
        g_snprintf(hex.text + 2 * i, 3, "%02x", id->bytes[i]);
    return hex;
}

const char *pg_mode_name(PgMode mode)
{
    static const char *const names[] = { "ungrouped", "single", "multipath" };

    return names[mode];
}

PgTable *pg_table_new(PgExtension extension)
{
    PgTable *table = g_new0(PgTable, 1);

    table->extension = extension;
    table->id_scopes = g_hash_table_new_full(NULL, NULL, NULL, g_free);
    table->mode_scopes = g_hash_table_new_full(NULL, NULL, NULL, g_free);
    table->members = g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, g_free);
    table->guest_tables = g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)pg_table_free);
    return table;
}

void pg_table_free(PgTable *table)
{
    g_hash_table_unref(table->id_scopes);
    g_hash_table_unref(table->mode_scopes);
    g_hash_table_unref(table->members);
    g_hash_table_unref(table->guest_tables);
    g_free(table);
}

static void *find_scope(GHashTable *scopes, Reach reach, uint32_t guest, uint32_t device,
                        size_t path_size)
{
    const uint32_t keys[] = { [WHOLE_UNIT] = 0, [EACH_DEVICE] = device, [EACH_GUEST] = guest };
    void *key = GUINT_TO_POINTER(keys[reach]);

    if (!g_hash_table_contains(scopes, key))
        g_hash_table_insert(scopes, key, g_malloc0_n(CHPIDS, path_size));
    return g_hash_table_lookup(scopes, key);
}

PgMember *pg_table_member(PgTable *table, uint32_t guest, uint32_t device)
{
    gint64 key = (gint64)((guint64)guest << 32 | device);
    PgMember *member = g_hash_table_lookup(table->members, &key);

    if (!member) {
        member = g_new0(PgMember, 1);
        member->key = key;
        member->table = table;
        member->ids = find_scope(table->id_scopes, reaches[table->extension].ids, guest, device,
                                 sizeof(PathId));
        member->modes = find_scope(table->mode_scopes, reaches[table->extension].modes, guest,
                                   device, sizeof(PathMode));
        g_hash_table_insert(table->members, &member->key, member);
    }
    member->users++;
    return member;
}

void pg_member_simulate(PgMember *member, const PgId *id)
{
    uint32_t guest = (uint32_t)(member->key >> 32);
    PgTable *own = g_hash_table_lookup(member->table->guest_tables, GUINT_TO_POINTER(guest));

    if (!own) {
        own = pg_table_new(member->table->extension);
        g_hash_table_insert(member->table->guest_tables, GUINT_TO_POINTER(guest), own);
    }
    if (!member->guest_view)
        member->guest_view = pg_table_member(own, guest, (uint32_t)member->key);
    member->stand_in_id = *id;
}

static const PgMember *seen_by_guest(const PgMember *member)
{
    return member->guest_view ? member->guest_view : member;
}

static const PgEntry *find_entry(const PgMember *member, uint8_t chpid)
{
    for (unsigned i = 0; i < member->grouped.count; i++)
        if (member->grouped.entries[i].chpid == chpid)
            return &member->grouped.entries[i];
    return NULL;
}

static PgVerdict judge_id(const PgMember *member, uint8_t chpid, const PgId *id)
{
    const PathId *path = &member->ids[chpid];

    if (member->switched_off)
        return PG_REJECTED_OFF;
    if (pg_id_equal(id, &(PgId){ 0 }) || (path->namers && !pg_id_equal(id, &path->id)))
        return PG_REJECTED_ID;
    return PG_ACCEPTED;
}

static PgVerdict judge(const PgMember *member, uint8_t chpid, const PgId *id, PgMode mode)
{
    const PathMode *path = &member->modes[chpid];
    PgVerdict verdict = judge_id(member, chpid, id);

    if (verdict == PG_ACCEPTED && path->members && path->mode != mode)
        return PG_REJECTED_MODE;
    return verdict;
}

static bool has_named(const PgMember *member, unsigned chpid)
{
    return member->named[chpid / 8] & 1 << chpid % 8;
}

static void join(PgMember *member, uint8_t chpid, const PgId *id, PgMode mode)
{
    PgEntries *grouped = &member->grouped;

    if (find_entry(member, chpid))
        return;
    g_assert(grouped->count < PG_MEMBER_PATHS);
    grouped->entries[grouped->count++] = (PgEntry){ chpid, mode, *id };
    member->at_reset.count = 0;
    member->ids[chpid].namers += !has_named(member, chpid);
    member->ids[chpid].id = *id;
    member->named[chpid / 8] |= (uint8_t)(1 << chpid % 8);
    member->modes[chpid].mode = mode;
    member->modes[chpid].members++;
}

static void part(PgMember *member, uint8_t chpid)
{
    const PgEntry *entry = find_entry(member, chpid);
    PgEntries *grouped = &member->grouped;

    if (!entry)
        return;
    grouped->entries[entry - grouped->entries] = grouped->entries[--grouped->count];
    member->modes[chpid].members--;
}

PgVerdict pg_establish(PgMember *member, uint8_t chpid, const PgId *id, PgMode mode)
{
    PgMember *view = member->guest_view;
    PgVerdict verdict = judge(seen_by_guest(member), chpid, id, mode);

    if (verdict == PG_ACCEPTED && view)
        verdict = judge(member, chpid, &member->stand_in_id, PG_MULTIPATH);
    if (verdict != PG_ACCEPTED)
        return verdict;

    if (view)
        join(member, chpid, &member->stand_in_id, PG_MULTIPATH);
    join(view ? view : member, chpid, id, mode);
    return PG_ACCEPTED;
}

void pg_leave(PgMember *member, uint8_t chpid)
{
    part(member, chpid);
    if (member->guest_view)
        part(member->guest_view, chpid);
}

static void leave_each(PgMember *member)
{
    while (member->grouped.count)
        pg_leave(member, member->grouped.entries[0].chpid);
}

void pg_leave_all(PgMember *member)
{
    if (member->grouped.count)
        member->at_reset = member->grouped;
    leave_each(member);
}

static void forget(PgMember *member)
{
    for (unsigned chpid = 0; chpid < CHPIDS; chpid++)
        member->ids[chpid].namers -= has_named(member, chpid);
    g_hash_table_remove(member->table->members, &member->key);
}

void pg_member_release(PgMember *member)
{
    if (--member->users)
        return;
    leave_each(member);
    if (member->guest_view)
        forget(member->guest_view);
    forget(member);
}

void pg_switch_grouping(PgMember *member, bool on)
{
    g_assert(member->table->extension == PG_GROUPING_SWITCH);
    member->switched_off = !on;
    if (!on)
        leave_each(member);
}

bool pg_grouping_is_on(const PgMember *member)
{
    return !member->switched_off;
}

PgVerdict pg_resign(PgMember *member, uint8_t chpid, const PgId *id)
{
    PgVerdict verdict = judge_id(seen_by_guest(member), chpid, id);

    if (verdict == PG_ACCEPTED)
        pg_leave(member, chpid);
    return verdict;
}

PgVerdict pg_disband(PgMember *member, uint8_t chpid, const PgId *id)
{
    const PgMember *view = seen_by_guest(member);
    PgVerdict verdict = judge_id(view, chpid, id);

    /* Downwards, because leaving moves the last entry into the gap. */
    for (unsigned i = view->grouped.count; verdict == PG_ACCEPTED && i-- > 0;)
        if (pg_id_equal(&view->grouped.entries[i].id, id))
            pg_leave(member, view->grouped.entries[i].chpid);
    return verdict;
}

static PgStanding standing(const PgMember *granted, const PgMember *named, uint8_t chpid)
{
    const PgEntry *entry = find_entry(granted, chpid);
    const PathId *path = &named->ids[chpid];

    if (named->switched_off)
        return (PgStanding){ .mode = PG_UNGROUPED };
    return (PgStanding){ entry ? entry->mode : PG_UNGROUPED, path->namers > 0, path->id };
}

PgStanding pg_sense(const PgMember *member, uint8_t chpid)
{
    return standing(seen_by_guest(member), seen_by_guest(member), chpid);
}

PgStanding pg_observe(const PgMember *member, uint8_t chpid)
{
    return standing(seen_by_guest(member), member, chpid);
}

PgEntries pg_entries(const PgMember *member)
{
    return member->grouped.count ? member->grouped : member->at_reset;
}

bool pg_may_reconnect(const PgMember *member, uint8_t from, uint8_t to)
{
    const PgEntry *before = find_entry(seen_by_guest(member), from);
    const PgEntry *after = find_entry(seen_by_guest(member), to);

    if (from == to)
        return true;
    return before && after && before->mode == PG_MULTIPATH && after->mode == PG_MULTIPATH &&
           pg_id_equal(&before->id, &after->id);
}
