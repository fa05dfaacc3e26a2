/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The plan: from who uses which path to VM-groups, identifiers, and direct or simulated
 * subchannels. Add the control units, the guests and their subchannels, then solve it once.
 */
#pragma once

#include <glib.h>

#include "handshake/method.h"
#include "pathgroup/table.h"

#define PLAN_CHPIDS 256

typedef struct {
    uint8_t count;
    uint8_t chpids[PG_MEMBER_PATHS];
} PathList;

typedef struct {
    unsigned number;
    bool plain; /* it lacks the method's extension */
    bool reached_by[PLAN_CHPIDS];
} PlanUnit;

typedef struct {
    GPtrArray *guests; /* PlanGuest, sorted by name */
    bool shared[PLAN_CHPIDS];
    bool identified;
    PgId id;
} VmGroup;

typedef struct {
    char *name;
    unsigned os_type;             /* 1 groups in single-path mode, 2 in multipath mode */
    bool composes;                /* it groups its paths at all */
    GPtrArray *subchannels;       /* PlanSubchannel */
    bool adapter_on[PLAN_CHPIDS]; /* its FCP channels, which know no path groups */

    /* Solved. */
    VmGroup *group; /* NULL if it shares no path */
} PlanGuest;

/* A guest's access to a device. One that has a subchannel for each path is planned as one. */
typedef struct {
    PlanGuest *guest;
    const PlanUnit *unit;
    uint32_t device; /* the same number for every subchannel of one device */
    PathList paths;

    /* Set by plan_hold(). */
    bool live;
    bool held_simulated;
    PgId held_id;

    /* Solved. */
    uint8_t joined_set; /* the same for those of a guest that must have one identifier */
    PgMode mode;        /* that the guest will be granted */
    bool rejected;      /* another guest is first on one of its paths */
    bool switched_off;  /* the VMM switches grouping off before the guest runs */
    bool simulated;
    bool prescribed; /* the handshakes tell the guest to use `id` */
    bool identified; /* the control unit will see `id`; otherwise the guest's own, or none */
    PgId id;
} PlanSubchannel;

typedef struct {
    uint8_t chpid;
    const PlanUnit *unit; /* NULL if it is not one control unit's */
    GPtrArray *guests;    /* PlanGuest, sorted by name */
    const char *reason;
} Conflict;

struct Plan {
    const Method *method;
    uint16_t sysid;
    GPtrArray *units;       /* PlanUnit, as added */
    GPtrArray *guests;      /* PlanGuest, as added */
    GPtrArray *subchannels; /* PlanSubchannel, as added */

    /* Solved. */
    bool shared[PLAN_CHPIDS];
    bool adapters_simulated;
    GPtrArray *groups;    /* VmGroup, sorted by first member */
    GPtrArray *conflicts; /* Conflict, by CHPID; the plan is feasible if there is none */
};

Plan *plan_new(const Method *method, uint16_t sysid);
void plan_free(Plan *plan);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Plan, plan_free)

PlanUnit *plan_add_unit(Plan *plan, bool plain, const uint8_t *chpids, size_t count);

/* Names must differ. Add a guest's subchannels before the next guest. */
PlanGuest *plan_add_guest(Plan *plan, const char *name, unsigned os_type, bool composes);
PlanSubchannel *plan_add_subchannel(Plan *plan, PlanGuest *guest, const PlanUnit *unit,
                                    uint32_t device, const PathList *paths);

/* Marks the subchannel as in use, with what the solved `as` was given. That may be itself. */
void plan_hold(PlanSubchannel *sub, const PlanSubchannel *as);
void plan_solve(Plan *plan);

/* The same system, solved under `method` and with `paths`, a list for each subchannel. */
Plan *plan_vary(const Plan *plan, const Method *method, const PathList *paths);

PgExtension plan_unit_extension(const Plan *plan, const PlanUnit *unit);

/* An empty set of subchannels, in which those with the same device and identifier are one. */
GHashTable *plan_new_device_groups(void);

/* For sorting an array of PlanGuest pointers by name. */
int plan_compare_guests(const void *a, const void *b);

typedef struct {
    char text[3 * PG_MEMBER_PATHS];
} PathListText;

PathListText path_list_text(const PathList *paths); /* "40 41" */
bool path_list_has(const PathList *paths, uint8_t chpid);
