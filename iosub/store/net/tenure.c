/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/store/net/tenure.h"

#include <time.h>

#define MS G_TIME_SPAN_MILLISECOND

#define TURN          (20 * MS) /* a holder keeps the lock so long, whoever waits */
#define EAGER_POLL    (2 * MS)  /* something is about to happen */
#define WATCHFUL_POLL (20 * MS) /* there are other hosts, and no bell */
#define IDLE_POLL     (250 * MS)
#define VACANCY       (250 * MS) /* after which a free lock is anybody's */

G_STATIC_ASSERT(IDLE_POLL < ROSTER_LONGEST_GAP);

gint64 tenure_now(void)
{
    struct timespec now;

    clock_gettime(CLOCK_BOOTTIME, &now);
    return now.tv_sec * G_TIME_SPAN_SECOND + now.tv_nsec / 1000;
}

char *tenure_name_host(Notice notice)
{
    return notice_sysid(notice) ? g_strdup_printf("system %04x", notice_sysid(notice))
                                : g_strdup("a chanvisor command");
}

static const BoardOps *board_of(const Tenure *tenure)
{
    return tenure->remote->ops->board;
}

static void ring(const Tenure *tenure)
{
    if (board_of(tenure)->ring && tenure->roster.peers->len)
        board_of(tenure)->ring(tenure->remote);
}

static int post(Tenure *tenure, Notice from, unsigned flags)
{
    bool lines_up = flags & ~notice_flags(tenure->notice) & NOTICE_WANTS;
    Notice notice =
        notice_next(tenure->notice, flags,
                    lines_up ? roster_next_ticket(&tenure->roster) : notice_ticket(tenure->notice));
    gint64 now = tenure_now();
    int error = board_of(tenure)->post(tenure->remote, from, notice);

    if (!error) {
        if (flags != notice_flags(tenure->notice))
            tenure->stirred = now;
        tenure->notice = notice;
        tenure->posted = now;
    }
    return error;
}

static void tell_of_struck(const Tenure *tenure, const Peer *peer)
{
    g_autofree char *host = tenure_name_host(peer->notice);

    operator_tell(&tenure->alerts,
                  peer->holds ? "%s: %s held the volume and fell silent; it has been fenced"
                              : "%s: %s fell silent, and no longer counts as sharing the volume",
                  tenure->remote->address->name, host);
}

static int survey(Tenure *tenure)
{
    g_autoptr(GArray) notices = g_array_new(FALSE, FALSE, sizeof(Notice));
    g_autoptr(GArray) struck = g_array_new(FALSE, FALSE, sizeof(Peer));
    Board board = { notices, 0 };
    gint64 began = tenure_now();
    int error = board_of(tenure)->survey(tenure->remote, &board);

    tenure->surveyed = tenure_now();
    if (error)
        return error;
    if (board.holder != tenure->roster.holder)
        tenure->stirred = began;
    roster_update(&tenure->roster, &board, began, tenure->surveyed, struck);
    if (board.holder || !tenure->free_since)
        tenure->free_since = board.holder ? 0 : tenure->surveyed;
    for (guint i = 0; i < struck->len; i++)
        tell_of_struck(tenure, &g_array_index(struck, Peer, i));
    return 0;
}

/* A target that restarts may forget all keys. The journal shows if anyone has used the gap. */
static int regain(Tenure *tenure)
{
    int error = tenure->roster.holder ? REMOTE_FENCED : slots_prove_tenure(tenure->slots);

    if (!error && !(error = post(tenure, 0, notice_flags(tenure->notice))))
        error = board_of(tenure)->take(tenure->remote, tenure->notice);
    if (!error)
        error = slots_prove_tenure(tenure->slots);
    return error == EBUSY ? REMOTE_FENCED : error;
}

/* Our notice has gone. Should that be a forgetful target's doing, its last holder goes first. */
static int rejoin(Tenure *tenure)
{
    if (tenure->roster.holder == tenure->roster.own || roster_find_twin(&tenure->roster))
        return REMOTE_FENCED;
    tenure->shy_until = tenure_now() + notice_lease(tenure->notice);
    return post(tenure, 0, notice_flags(tenure->notice));
}

/* Posts if `must` or if it is time, and finds out where we stand. */
static int check_in(Tenure *tenure, unsigned flags, bool must)
{
    const Roster *roster = &tenure->roster;
    bool is_news = (flags ^ notice_flags(tenure->notice)) & ~(unsigned)NOTICE_RESERVED;
    bool answers = tenure->holds && roster_find_flag(roster, NOTICE_ASKS);
    bool beats = tenure_now() - tenure->posted >= notice_beat(tenure->notice);
    int error = 0;

    /* A holder that ignores an Unconditional Reserve falls silent, and so gets fenced. */
    if (must || ((is_news || answers || beats) &&
                 !(tenure->holds && roster_find_flag(roster, NOTICE_URGENT))))
        error = post(tenure, tenure->notice, flags);
    if (!error && (answers || (is_news && flags & ~(unsigned)NOTICE_RESERVED)))
        ring(tenure);
    if ((error && error != ESTALE) || (error = survey(tenure)))
        return error;
    if (tenure->holds && (!roster->listed || roster->holder != roster->own))
        error = regain(tenure);
    else if (!roster->listed)
        error = rejoin(tenure);
    if (!error && tenure->holds)
        tenure->lease_end = tenure->posted + notice_lease(tenure->notice);
    return error;
}

static int note_fence(Tenure *tenure, int error)
{
    if (error == REMOTE_FENCED) {
        tenure->fenced = true;
        tenure->holds = false;
    }
    return error;
}

static int arrive(Tenure *tenure)
{
    int error = slots_arrive(tenure->slots, tenure->roster.own);

    if (error == REMOTE_CONFLICT) /* after a new login; the next post mends it */
        tenure->posted = 0;
    if (error)
        return error == REMOTE_CONFLICT ? 0 : error;
    tenure->roster.holder = tenure->roster.own;
    tenure->holds = true;
    tenure->held_since = tenure_now();
    tenure->lease_end = tenure->posted + notice_lease(tenure->notice);
    return 0;
}

static bool is_our_turn(const Tenure *tenure)
{
    return tenure->surveyed >= tenure->shy_until &&
           (!roster_find_ahead(&tenure->roster, tenure->notice) ||
            tenure->surveyed - tenure->free_since > VACANCY);
}

static int evict(Tenure *tenure, Notice victim, bool holds)
{
    int error = board_of(tenure)->evict(tenure->remote, tenure->notice, victim, holds);

    if (error && error != REMOTE_UNREACHABLE && error != REMOTE_FENCED &&
        !tenure->told_of_refusal) {
        operator_tell(&tenure->alerts, "%s: the server does not let us fence a silent host: %s",
                      tenure->remote->address->name, remote_strerror(error));
        tenure->told_of_refusal = true;
    }
    if (holds)
        tenure->surveyed = 0; /* look again at once */
    return error;
}

static int contend(Tenure *tenure)
{
    const Peer *holder = roster_find_holder(&tenure->roster);
    int error;

    if (holder)
        return peer_is_overdue(holder, notice_flags(tenure->notice) & NOTICE_URGENT)
                   ? evict(tenure, holder->notice, true)
                   : 0;
    if (tenure->roster.holder) /* another host has begun to fence it */
        return evict(tenure, tenure->roster.holder, true);
    if (!is_our_turn(tenure))
        return 0;
    error = board_of(tenure)->take(tenure->remote, tenure->notice);
    if (error)
        return error == EBUSY ? 0 : error;
    return arrive(tenure);
}

/* One a step. A silent holder is left alone until somebody needs the volume. */
static int prune(Tenure *tenure)
{
    for (guint i = 0; i < tenure->roster.peers->len; i++) {
        const Peer *peer = &g_array_index(tenure->roster.peers, Peer, i);

        if (!peer->holds && peer_is_overdue(peer, false))
            return evict(tenure, peer->notice, false);
    }
    return 0;
}

int tenure_step(Tenure *tenure, unsigned flags)
{
    int error = tenure->fenced ? REMOTE_FENCED : check_in(tenure, flags, false);

    if (!error && !tenure->holds && tenure->roster.holder == tenure->roster.own)
        error = arrive(tenure); /* by fencing, or by a call whose answer was lost */
    else if (!error && !tenure->holds && (notice_flags(tenure->notice) & NOTICE_WANTS))
        error = contend(tenure);
    return note_fence(tenure, error ? error : prune(tenure));
}

gint64 tenure_next_step(const Tenure *tenure, unsigned flags)
{
    const Roster *roster = &tenure->roster;
    gint64 pause = roster->peers->len && !board_of(tenure)->ring ? WATCHFUL_POLL : IDLE_POLL;
    gint64 beat = tenure->posted + notice_beat(tenure->notice);
    gint64 turn_end = tenure->held_since + TURN;

    if (tenure->holds ? roster_find_flag(roster, NOTICE_ASKS) != NULL
                      : flags & (NOTICE_WANTS | NOTICE_ASKS) && !board_of(tenure)->ring)
        pause = CLAMP((tenure->surveyed - tenure->stirred) / 8, EAGER_POLL, WATCHFUL_POLL);
    if (tenure->holds && turn_end > tenure->surveyed && roster->peers->len)
        pause = MIN(pause, turn_end - tenure->surveyed);
    return MIN(tenure->surveyed + pause, MAX(beat, tenure->surveyed + WATCHFUL_POLL));
}

const Peer *tenure_claimant(const Tenure *tenure)
{
    const Peer *urgent = roster_find_flag(&tenure->roster, NOTICE_URGENT);

    if (!tenure->holds || tenure->surveyed < tenure->held_since + TURN)
        return NULL;
    return urgent ? urgent : roster_find_flag(&tenure->roster, NOTICE_WANTS);
}

static int confirm(Tenure *tenure)
{
    if (tenure->fenced)
        return REMOTE_FENCED;
    return tenure_now() < tenure->lease_end ? 0
                                            : check_in(tenure, notice_flags(tenure->notice), false);
}

int tenure_perform(Tenure *tenure, int (*work)(Slots *slots, void *data), void *data)
{
    gint64 deadline =
        tenure_now() + net_address_retry(tenure->remote->address) * G_TIME_SPAN_SECOND;
    int error = confirm(tenure);

    while (!error && (error = work(tenure->slots, data)) == REMOTE_CONFLICT &&
           tenure_now() < deadline)
        error = check_in(tenure, notice_flags(tenure->notice), true);
    return note_fence(tenure, error ? error : confirm(tenure));
}

static int settle(Slots *slots, void *data G_GNUC_UNUSED)
{
    return slots_settle(slots);
}

int tenure_give(Tenure *tenure)
{
    int error = tenure_perform(tenure, settle, NULL);

    if (error)
        return error;
    tenure->holds = false;
    error = board_of(tenure)->give(tenure->remote, tenure->notice);
    if (error == REMOTE_CONFLICT) /* the next steps post, arrive and give again */
        tenure->posted = 0;
    else if (!error)
        ring(tenure);
    return note_fence(tenure, error == REMOTE_CONFLICT ? 0 : error);
}

/* Withdrawing a key gives up its reservation too. */
void tenure_leave(Tenure *tenure)
{
    if (!tenure->holds || !tenure_give(tenure) || tenure->fenced)
        board_of(tenure)->post(tenure->remote, tenure->notice, 0);
    roster_clear(&tenure->roster);
}

/* A twin that posts is alive. One that stays silent is our own predecessor, and is evicted. */
static int outwait_twin(Tenure *tenure)
{
    const Peer *twin;
    bool told = false;
    int error = survey(tenure);

    while (!error && (twin = roster_find_twin(&tenure->roster))) {
        if (twin->posts > 1)
            return EEXIST;
        if (peer_is_silent(twin) && !told)
            operator_tell(&tenure->alerts,
                          "%s: an earlier system %04x did not close the volume; it has %u s to "
                          "answer",
                          tenure->remote->address->name, notice_sysid(twin->notice),
                          notice_takeover(twin->notice));
        told |= peer_is_silent(twin);
        if (peer_is_overdue(twin, false))
            error = evict(tenure, twin->notice, twin->holds);
        g_usleep(WATCHFUL_POLL);
        if (!error)
            error = check_in(tenure, 0, false);
    }
    return error;
}

bool tenure_join(Tenure *tenure, uint16_t sysid, GError **error)
{
    const NetAddress *address = tenure->remote->address;
    int cause;

    tenure->notice = notice_new(sysid, (uint16_t)g_random_int_range(1, G_MAXUINT16 + 1),
                                net_address_takeover(address));
    roster_init(&tenure->roster, tenure->notice);
    if (!(cause = post(tenure, 0, 0)) && !(cause = outwait_twin(tenure)))
        return true;
    if (cause == REMOTE_UNREACHABLE)
        roster_clear(&tenure->roster);
    else
        tenure_leave(tenure);
    if (cause != EEXIST)
        return remote_check(tenure->remote, "share", cause, error);
    return error_set(error,
                     "%s: another host with the system id %04x has it open; give each host its "
                     "own <machine sysid='…'>",
                     address->name, sysid);
}
