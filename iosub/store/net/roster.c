/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/store/net/roster.h"

#define BEATS_A_TAKEOVER 10
#define BEATS_A_LEASE    3

gint64 notice_beat(Notice notice)
{
    return MIN(notice_takeover(notice) * G_TIME_SPAN_SECOND / BEATS_A_TAKEOVER, G_TIME_SPAN_SECOND);
}

gint64 notice_lease(Notice notice)
{
    return BEATS_A_LEASE * notice_beat(notice);
}

bool peer_is_silent(const Peer *peer)
{
    return peer->silence >= notice_lease(peer->notice);
}

bool peer_is_overdue(const Peer *peer, bool urgent)
{
    return peer->silence >= (urgent ? notice_lease(peer->notice) + notice_beat(peer->notice)
                                    : notice_takeover(peer->notice) * G_TIME_SPAN_SECOND);
}

void roster_init(Roster *roster, Notice own)
{
    *roster = (Roster){ .own = notice_identity(own), .peers = g_array_new(0, 0, sizeof(Peer)) };
}

void roster_clear(Roster *roster)
{
    g_clear_pointer(&roster->peers, g_array_unref);
}

#define for_each_peer(peer, roster)                                                                \
    for (const Peer *peer = (const Peer *)(void *)(roster)->peers->data, /* NOLINT */              \
             *peer##_end = (peer) ? (peer) + (roster)->peers->len : NULL;                          \
         (peer) != peer##_end; (peer)++)

static int compare_notices(const void *one, const void *other)
{
    Notice a = *(const Notice *)one, b = *(const Notice *)other;

    return (a > b) - (a < b);
}

/* Silence is counted from after the survey that first showed a notice, to before the last. */
static void observe(Peer *peer, Notice notice, gint64 began, gint64 ended)
{
    if (peer->notice == notice) {
        peer->silence += CLAMP(began - peer->watched_until, 0, ROSTER_LONGEST_GAP);
        peer->watched_until = MAX(peer->watched_until, began);
    } else {
        *peer = (Peer){ .notice = notice, .posts = peer->posts + 1, .watched_until = ended };
    }
}

/* Passes the peers before `identity`, which have gone. Returns what was known of it. */
static Peer advance(const Roster *roster, guint *next, Notice identity, GArray *struck)
{
    for (; *next < roster->peers->len; ++*next) {
        const Peer *peer = &g_array_index(roster->peers, Peer, *next);

        if (notice_identity(peer->notice) > identity)
            break;
        if (notice_identity(peer->notice) == identity) {
            ++*next;
            return *peer;
        }
        if (peer_is_silent(peer))
            g_array_append_vals(struck, peer, 1);
    }
    return (Peer){ 0 };
}

void roster_update(Roster *roster, const Board *board, gint64 began, gint64 ended, GArray *struck)
{
    GArray *peers = g_array_sized_new(FALSE, FALSE, sizeof(Peer), board->notices->len);
    guint next = 0;

    g_array_sort(board->notices, compare_notices);
    roster->listed = false;
    roster->holder = board->holder;
    for (guint i = 0; i < board->notices->len; i++) {
        Notice notice = g_array_index(board->notices, Notice, i);
        Peer peer;

        if (notice_identity(notice) == roster->own) {
            roster->listed = true;
            continue;
        }
        peer = advance(roster, &next, notice_identity(notice), struck);
        observe(&peer, notice, began, ended);
        peer.holds = notice_identity(notice) == board->holder;
        g_array_append_val(peers, peer);
    }
    advance(roster, &next, G_MAXUINT64, struck);
    g_array_unref(roster->peers);
    roster->peers = peers;
}

static bool has_flag(const Peer *peer, unsigned flag)
{
    return (notice_flags(peer->notice) & flag) && !peer_is_silent(peer);
}

const Peer *roster_find_flag(const Roster *roster, unsigned flag)
{
    for_each_peer(peer, roster)
        if (has_flag(peer, flag))
            return peer;
    return NULL;
}

/* Tickets wrap around. */
static bool has_earlier_ticket(Notice one, Notice other)
{
    unsigned lead = (notice_ticket(other) - notice_ticket(one)) % NOTICE_TICKETS;

    return lead ? lead < NOTICE_TICKETS / 2 : one < other;
}

const Peer *roster_find_ahead(const Roster *roster, Notice own)
{
    bool urgent = notice_flags(own) & NOTICE_URGENT;

    for_each_peer(peer, roster)
        if (has_flag(peer, NOTICE_WANTS) &&
            (has_flag(peer, NOTICE_URGENT) == urgent ? has_earlier_ticket(peer->notice, own)
                                                     : !urgent))
            return peer;
    return NULL;
}

const Peer *roster_find_holder(const Roster *roster)
{
    for_each_peer(peer, roster)
        if (peer->holds)
            return peer;
    return NULL;
}

const Peer *roster_find_twin(const Roster *roster)
{
    for_each_peer(peer, roster)
        if (notice_sysid(roster->own) && notice_sysid(peer->notice) == notice_sysid(roster->own))
            return peer;
    return NULL;
}

unsigned roster_next_ticket(const Roster *roster)
{
    Notice last = 0;

    for_each_peer(peer, roster)
        if (has_flag(peer, NOTICE_WANTS) && (!last || has_earlier_ticket(last, peer->notice)))
            last = peer->notice;
    return (notice_ticket(last) + 1) % NOTICE_TICKETS;
}
