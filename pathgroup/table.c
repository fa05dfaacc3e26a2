/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "pathgroup/table.h"

#include <glib.h>
#include <string.h>

/* What the control unit knows of one path. */
typedef struct {
    bool identified;
    PgId id;
    PgMode mode;      /* holds while there are members */
    unsigned members; /* grouped on this path, over all devices */
} Path;

typedef struct {
    uint8_t chpid;
    PgMode mode;
    PgId id;
} Membership;

struct PgMember {
    gint64 key;
    PgTable *table;
    Membership grouped[PG_MEMBER_PATHS];
    unsigned grouped_count;

    PgMember *guest_view; /* set when the VMM stands in for the guest */
    PgId stand_in_id;
};

struct PgTable {
    Path paths[256];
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

PgTable *pg_table_new(void)
{
    PgTable *table = g_new0(PgTable, 1);

    table->members = g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, g_free);
    table->guest_tables = g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)pg_table_free);
    return table;
}

void pg_table_free(PgTable *table)
{
    g_hash_table_unref(table->members);
    g_hash_table_unref(table->guest_tables);
    g_free(table);
}

PgMember *pg_table_member(PgTable *table, uint32_t guest, uint32_t device)
{
    gint64 key = (gint64)((guint64)guest << 32 | device);
    PgMember *member = g_hash_table_lookup(table->members, &key);

    if (!member) {
        member = g_new0(PgMember, 1);
        member->key = key;
        member->table = table;
        g_hash_table_insert(table->members, &member->key, member);
    }
    return member;
}

void pg_member_simulate(PgMember *member, const PgId *id)
{
    uint32_t guest = (uint32_t)(member->key >> 32);
    PgTable *own = g_hash_table_lookup(member->table->guest_tables, GUINT_TO_POINTER(guest));

    if (!own) {
        own = pg_table_new();
        g_hash_table_insert(member->table->guest_tables, GUINT_TO_POINTER(guest), own);
    }
    member->guest_view = pg_table_member(own, guest, (uint32_t)member->key);
    member->stand_in_id = *id;
}

static const PgMember *seen_by_guest(const PgMember *member)
{
    return member->guest_view ? member->guest_view : member;
}

static const Membership *find_membership(const PgMember *member, uint8_t chpid)
{
    for (unsigned i = 0; i < member->grouped_count; i++)
        if (member->grouped[i].chpid == chpid)
            return &member->grouped[i];
    return NULL;
}

static PgVerdict judge_id(const PgMember *member, uint8_t chpid, const PgId *id)
{
    const Path *path = &member->table->paths[chpid];

    if (pg_id_equal(id, &(PgId){ 0 }) || (path->identified && !pg_id_equal(id, &path->id)))
        return PG_REJECTED_ID;
    return PG_ACCEPTED;
}

/* The uniqueness rules: a path has one identifier and one mode. */
static PgVerdict judge(const PgMember *member, uint8_t chpid, const PgId *id, PgMode mode)
{
    const Path *path = &member->table->paths[chpid];
    PgVerdict verdict = judge_id(member, chpid, id);

    if (verdict == PG_ACCEPTED && path->members && path->mode != mode)
        return PG_REJECTED_MODE;
    return verdict;
}

static void join(PgMember *member, uint8_t chpid, const PgId *id, PgMode mode)
{
    Path *path = &member->table->paths[chpid];

    if (find_membership(member, chpid))
        return;
    g_assert(member->grouped_count < PG_MEMBER_PATHS);
    member->grouped[member->grouped_count++] = (Membership){ chpid, mode, *id };
    *path = (Path){ .identified = true, .id = *id, .mode = mode, .members = path->members + 1 };
}

static void part(PgMember *member, uint8_t chpid)
{
    const Membership *membership = find_membership(member, chpid);

    if (!membership)
        return;
    member->grouped[membership - member->grouped] = member->grouped[--member->grouped_count];
    member->table->paths[chpid].members--;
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

void pg_leave_all(PgMember *member)
{
    while (member->grouped_count)
        pg_leave(member, member->grouped[0].chpid);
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
    for (unsigned i = view->grouped_count; verdict == PG_ACCEPTED && i-- > 0;)
        if (pg_id_equal(&view->grouped[i].id, id))
            pg_leave(member, view->grouped[i].chpid);
    return verdict;
}

static PgStanding standing(const PgMember *granted, const PgMember *named, uint8_t chpid)
{
    const Membership *membership = find_membership(granted, chpid);
    const Path *path = &named->table->paths[chpid];

    return (PgStanding){ membership ? membership->mode : PG_UNGROUPED, path->identified, path->id };
}

PgStanding pg_sense(const PgMember *member, uint8_t chpid)
{
    return standing(seen_by_guest(member), seen_by_guest(member), chpid);
}

PgStanding pg_observe(const PgMember *member, uint8_t chpid)
{
    return standing(seen_by_guest(member), member, chpid);
}

bool pg_may_reconnect(const PgMember *member, uint8_t from, uint8_t to)
{
    const Membership *old = find_membership(seen_by_guest(member), from);
    const Membership *new = find_membership(seen_by_guest(member), to);

    if (from == to)
        return true;
    return old && new &&
           old->mode == PG_MULTIPATH &&new->mode == PG_MULTIPATH &&pg_id_equal(&old->id, &new->id);
}
