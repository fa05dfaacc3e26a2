/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * One host's part in passing a volume's lock around. The lock stays where it is until another host
 * wants it. Every call blocks, and an int result is 0 or an errno. Times are of tenure_now().
 */
#pragma once

#include "iosub/store/net/roster.h"
#include "iosub/store/net/slots.h"

typedef struct {
    Remote *remote;
    Slots *slots;
    Operator alerts;

    Notice notice; /* as last posted */
    gint64 posted; /* just before that */
    Roster roster;
    gint64 surveyed;
    gint64 stirred;    /* when the lock last changed hands, or our flags changed */
    gint64 free_since; /* 0 while somebody has the lock */
    gint64 shy_until;  /* it leaves a free lock alone */

    bool holds;
    gint64 held_since;
    gint64 lease_end;
    bool fenced; /* for good */
    bool told_of_refusal;
} Tenure;

/* In microseconds. It runs on while the host is suspended. */
gint64 tenure_now(void);

/* Fill in the first three fields before. Refuses a system id that a live host has. */
bool tenure_join(Tenure *tenure, uint16_t sysid, GError **error);
void tenure_leave(Tenure *tenure);

/* Posts `flags` if that is due, surveys, and takes the lock or fences if they call for it. */
int tenure_step(Tenure *tenure, unsigned flags);

/* When the next step is due, unless the flags change or the bell rings. */
gint64 tenure_next_step(const Tenure *tenure, unsigned flags);

/* The host whose turn it is, if we have the lock and have had our turn. */
const Peer *tenure_claimant(const Tenure *tenure);

/* Does `work` on the slots as the holder. What it has read is good only if this returns 0. */
int tenure_perform(Tenure *tenure, int (*work)(Slots *slots, void *data), void *data);

int tenure_give(Tenure *tenure);

/* "system 0a01", or "a chanvisor command". The caller frees it. */
char *tenure_name_host(Notice notice);
