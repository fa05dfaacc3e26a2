/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A control unit's path-group table: who has grouped which path, under what identifier and in
 * what mode. One thread at a time may use a table.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "pathgroup/extension.h"

#define PG_ID_SIZE      11
#define PG_MEMBER_PATHS 8

typedef struct {
    uint8_t bytes[PG_ID_SIZE];
} PgId;

typedef struct {
    char text[2 * PG_ID_SIZE + 1];
} PgIdText;

bool pg_id_equal(const PgId *a, const PgId *b);
PgIdText pg_id_text(const PgId *id);

typedef enum {
    PG_UNGROUPED,
    PG_SINGLE_PATH,
    PG_MULTIPATH,
} PgMode;

const char *pg_mode_name(PgMode mode);

typedef enum {
    PG_ACCEPTED,
    PG_REJECTED_ID,   /* all zeros, or the path belongs to another identifier */
    PG_REJECTED_MODE, /* the path is grouped in the other mode */
    PG_REJECTED_OFF,  /* grouping is switched off */
} PgVerdict;

/* Where one member stands on one path. */
typedef struct {
    PgMode mode;     /* as granted to the guest */
    bool identified; /* the path has an identifier, whoever set it */
    PgId id;
} PgStanding;

/* A path on which a member is grouped. */
typedef struct {
    uint8_t chpid;
    PgMode mode;
    PgId id;
} PgEntry;

typedef struct {
    unsigned count;
    PgEntry entries[PG_MEMBER_PATHS];
} PgEntries;

typedef struct PgTable PgTable;

/* One guest at one device. Members that use the same identifier still stand apart. */
typedef struct PgMember PgMember;

PgTable *pg_table_new(PgExtension extension);
void pg_table_free(PgTable *table);

/* Finds or adds a member. It belongs to the table. */
PgMember *pg_table_member(PgTable *table, uint32_t guest, uint32_t device);

/* Undoes one pg_table_member(). A path loses its identifier with the last member that set it. */
void pg_member_release(PgMember *member);

/*
 * Lets the VMM stand in for a member that is not yet grouped. The guest's requests are then
 * judged by a table of its own, and the VMM groups the granted paths under `id`.
 */
void pg_member_simulate(PgMember *member, const PgId *id);

/* Only in a table with PG_GROUPING_SWITCH. Off takes the member out of its groups. */
void pg_switch_grouping(PgMember *member, bool on);
bool pg_grouping_is_on(const PgMember *member);

/* Set Path Group ID. A member may be grouped on up to PG_MEMBER_PATHS paths. */
PgVerdict pg_establish(PgMember *member, uint8_t chpid, const PgId *id, PgMode mode);
PgVerdict pg_resign(PgMember *member, uint8_t chpid, const PgId *id);
PgVerdict pg_disband(PgMember *member, uint8_t chpid, const PgId *id);

/* What Sense Path Group ID tells the guest, and what the control unit really has. */
PgStanding pg_sense(const PgMember *member, uint8_t chpid);
PgStanding pg_observe(const PgMember *member, uint8_t chpid);

/* The member's lines of the table; after pg_leave_all(), those that it had then. */
PgEntries pg_entries(const PgMember *member);

/* May an operation that began on path `from` go on over path `to`? */
bool pg_may_reconnect(const PgMember *member, uint8_t from, uint8_t to);

/* Leaves one path or all, as after a path failure or a reset. The paths keep their identifiers. */
void pg_leave(PgMember *member, uint8_t chpid);
void pg_leave_all(PgMember *member);
