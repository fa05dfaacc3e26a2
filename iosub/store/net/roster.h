/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What one host knows of the others, from its surveys of the board. It compares no clocks: a host
 * is silent for as long as we have watched its notice stay the same. Times are in microseconds.
 */
#pragma once

#include <stdbool.h>

#include "iosub/store/net/notice.h"

/* Surveys are never further apart than this, unless the server or we ourselves stood still. */
#define ROSTER_LONGEST_GAP (500 * G_TIME_SPAN_MILLISECOND)

typedef struct {
    Notice notice;
    unsigned posts; /* that we have seen */
    gint64 silence;
    gint64 watched_until;
    bool holds;
} Peer;

typedef struct {
    Notice own; /* identity */
    bool listed;
    Notice holder; /* an identity, perhaps ours; or 0 */
    GArray *peers;
} Roster;

/* How often a host posts. */
gint64 notice_beat(Notice notice);

/* For how long after a post the holder may trust its cache. Nobody fences it so early. */
gint64 notice_lease(Notice notice);

void roster_init(Roster *roster, Notice own);
void roster_clear(Roster *roster);

/* Takes in a survey made between two times. Appends to `struck` each Peer that went in silence. */
void roster_update(Roster *roster, const Board *board, gint64 began, gint64 ended, GArray *struck);

/* These return NULL if there is none. The first two leave out hosts that have fallen silent. */
const Peer *roster_find_flag(const Roster *roster, unsigned flag);
const Peer *roster_find_ahead(const Roster *roster, Notice own);
const Peer *roster_find_holder(const Roster *roster);
const Peer *roster_find_twin(const Roster *roster);

/* For the end of the line. */
unsigned roster_next_ticket(const Roster *roster);

bool peer_is_silent(const Peer *peer);

/* May it be evicted? An Unconditional Reserve waits little longer than the lease. */
bool peer_is_overdue(const Peer *peer, bool urgent);
