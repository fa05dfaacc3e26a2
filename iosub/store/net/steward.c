/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/store/net/steward.h"

#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "iosub/store/net/tenure.h"

#define FAILING_PATIENCE 2 /* seconds; once guests get errors, a stop must not wait long */
#define FAILING_PAUSE_MS 250

typedef struct {
    StewardWant want;
    bool yields;
    uint64_t asked;
    StewardJob *job;
    bool stops;
} Orders;

/* A guest's question, on its way to the holder. */
typedef struct {
    uint64_t number; /* 0: none */
    Notice holder;   /* at the first survey after it was put; 0 before */
    unsigned posts;  /* of that holder, by then */
} Question;

struct Steward {
    StewardSetup setup;
    pthread_t thread;
    int doorbell;
    atomic_bool reserved;

    /* The thread's own. */
    Tenure tenure;
    unsigned flags; /* of the last step */
    bool rung;
    Question question;
    StewardNews findings;

    pthread_mutex_t lock; /* guards the rest; never held over a call to the server */
    Orders orders;
    StewardNews news;
};

gint64 steward_now(void)
{
    return tenure_now();
}

static const char *name_of(const Steward *steward)
{
    return steward->tenure.remote->address->name;
}

/* The operator hears once of each trouble, and of its end. */
static void note_outcome(Steward *steward, int error)
{
    Remote *remote = steward->tenure.remote;
    const Operator *alerts = &steward->setup.alerts;

    if (error == steward->findings.failure)
        return;
    steward->findings.failure = error;
    remote->ops->set_patience(remote,
                              error ? FAILING_PATIENCE : net_address_retry(remote->address));
    if (!error)
        operator_tell(alerts, "%s works again", name_of(steward));
    else
        operator_tell(alerts, "%s: %s; guests get equipment checks %s", name_of(steward),
                      remote_strerror(error),
                      error == REMOTE_FENCED ? "until all that have the volume have been stopped"
                                             : "until that changes");
}

/* The holder's first new notice may have been on its way already; its second is an answer. */
static void follow_question(Steward *steward)
{
    const Peer *holder = roster_find_holder(&steward->tenure.roster);
    Question *question = &steward->question;
    bool same;

    if (holder && !question->holder)
        *question = (Question){ question->number, notice_identity(holder->notice), holder->posts };
    same = holder && notice_identity(holder->notice) == question->holder;
    if (same && holder->posts < question->posts + 2 && !peer_is_silent(holder))
        return;
    steward->findings.answered = question->number;
    steward->findings.reserved_elsewhere = same && (notice_flags(holder->notice) & NOTICE_RESERVED);
    *question = (Question){ 0 };
}

static unsigned flags_for(const Steward *steward, StewardWant want)
{
    if (steward->tenure.holds)
        return steward->reserved ? NOTICE_RESERVED : 0;
    return (want != STEWARD_WANTS_NOTHING ? NOTICE_WANTS : 0U) |
           (want == STEWARD_WANTS_NOW ? NOTICE_URGENT : 0U) |
           (steward->question.number ? NOTICE_ASKS : 0U);
}

static bool is_step_due(const Steward *steward, unsigned flags)
{
    return steward->rung || ((flags ^ steward->flags) & ~(unsigned)NOTICE_RESERVED) ||
           (steward->question.number && !steward->question.holder) || steward->findings.failure ||
           tenure_now() >= tenure_next_step(&steward->tenure, flags);
}

static void step_if_due(Steward *steward, const Orders *orders)
{
    unsigned flags;

    if (!steward->question.number && orders->asked > steward->findings.answered)
        steward->question.number = orders->asked;
    flags = flags_for(steward, orders->want);
    if (steward->tenure.fenced || !is_step_due(steward, flags))
        return;
    steward->rung = false;
    steward->flags = flags;
    note_outcome(steward, tenure_step(&steward->tenure, flags));
    if (steward->question.number && !steward->findings.failure)
        follow_question(steward);
}

static void note_claimant(Steward *steward)
{
    const Peer *claimant = tenure_claimant(&steward->tenure);
    bool robbed = claimant && (notice_flags(claimant->notice) & NOTICE_URGENT);

    if (robbed && !steward->findings.robbed && steward->reserved) {
        g_autofree char *host = tenure_name_host(claimant->notice);

        operator_tell(&steward->setup.alerts, "%s: %s breaks our reserve by Unconditional Reserve",
                      name_of(steward), host);
    }
    steward->findings.recalled = claimant != NULL;
    steward->findings.robbed = robbed;
}

static bool news_differ(const StewardNews *one, const StewardNews *other)
{
    return one->held != other->held || one->lease_end != other->lease_end ||
           one->recalled != other->recalled || one->robbed != other->robbed ||
           one->failure != other->failure || one->answered != other->answered;
}

static void publish(Steward *steward)
{
    StewardNews *findings = &steward->findings;
    bool changed;

    note_claimant(steward);
    findings->lease_end = steward->tenure.lease_end;
    pthread_mutex_lock(&steward->lock);
    findings->held = steward->tenure.holds && !steward->orders.yields;
    changed = news_differ(findings, &steward->news);
    steward->news = *findings;
    pthread_mutex_unlock(&steward->lock);
    if (changed && steward->setup.changed)
        steward->setup.changed(steward->setup.context);
}

/* One bad track is that job's failure alone. */
static void serve(Steward *steward, StewardJob *job)
{
    int failure = steward->findings.failure;

    job->error = failure ? failure : tenure_perform(&steward->tenure, job->work, job);
    if (!failure && (job->error == REMOTE_UNREACHABLE || job->error == REMOTE_FENCED))
        note_outcome(steward, job->error);
    publish(steward);
    job->done(job);
}

/* While a write cannot be settled, the lock stays and no notice is posted: others will fence us. */
static bool yield(Steward *steward)
{
    int error = steward->tenure.holds ? tenure_give(&steward->tenure) : 0;

    if (error)
        note_outcome(steward, error);
    if (steward->tenure.holds)
        return false;
    pthread_mutex_lock(&steward->lock);
    steward->orders.yields = false;
    pthread_mutex_unlock(&steward->lock);
    return true;
}

static int pause_ms(const Steward *steward, const Orders *orders)
{
    unsigned flags = flags_for(steward, orders->want);

    if (steward->findings.failure)
        return steward->tenure.fenced ? -1 : FAILING_PAUSE_MS;
    if (is_step_due(steward, flags) ||
        (!steward->question.number && orders->asked > steward->findings.answered))
        return 0;
    return (int)MAX((tenure_next_step(&steward->tenure, flags) - tenure_now() + 999) / 1000, 0);
}

static void await_work(Steward *steward, int timeout_ms)
{
    Remote *remote = steward->tenure.remote;
    struct pollfd sources[] = { { steward->doorbell, POLLIN, 0 },
                                { remote->bell, POLLIN, 0 },
                                { remote->fd, POLLIN, 0 } };
    eventfd_t count;

    poll(sources, G_N_ELEMENTS(sources), timeout_ms);
    if (sources[0].revents)
        eventfd_read(steward->doorbell, &count);
    if (sources[1].revents)
        steward->rung = eventfd_read(remote->bell, &count) == 0;
    if (sources[2].revents)
        remote->ops->poll(remote);
}

static Orders take_orders(Steward *steward)
{
    Orders orders;

    pthread_mutex_lock(&steward->lock);
    orders = steward->orders;
    steward->orders.job = NULL;
    pthread_mutex_unlock(&steward->lock);
    return orders;
}

static void *steward_main(void *data)
{
    Steward *steward = data;

    pthread_setname_np(pthread_self(), "steward");
    for (Orders orders; !(orders = take_orders(steward)).stops;) {
        if (orders.job)
            serve(steward, orders.job);
        if (!orders.yields || yield(steward))
            step_if_due(steward, &orders);
        publish(steward);
        await_work(steward, pause_ms(steward, &orders));
    }
    return NULL;
}

static void steward_free(Steward *steward)
{
    if (steward->doorbell >= 0)
        close(steward->doorbell);
    pthread_mutex_destroy(&steward->lock);
    g_free(steward);
}

Steward *steward_start(Remote *remote, Slots *slots, const StewardSetup *setup, GError **error)
{
    Steward *steward = g_new(Steward, 1);

    *steward = (Steward){ .setup = *setup,
                          .doorbell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK),
                          .tenure = { .remote = remote, .slots = slots, .alerts = setup->alerts },
                          .lock = PTHREAD_MUTEX_INITIALIZER };
    if (steward->doorbell < 0) {
        error_set_errno(error, "cannot share %s", name_of(steward));
    } else if (tenure_join(&steward->tenure, setup->sysid, error)) {
        remote_settle_in(remote);
        if (!(errno = pthread_create(&steward->thread, NULL, steward_main, steward)))
            return steward;
        error_set_errno(error, "cannot start a thread for %s", name_of(steward));
        tenure_leave(&steward->tenure);
    }
    steward_free(steward);
    return NULL;
}

static Orders *begin_order(Steward *steward)
{
    pthread_mutex_lock(&steward->lock);
    return &steward->orders;
}

static void end_order(Steward *steward)
{
    pthread_mutex_unlock(&steward->lock);
    eventfd_write(steward->doorbell, 1);
}

void steward_stop(Steward *steward)
{
    Remote *remote = steward->tenure.remote;

    begin_order(steward)->stops = true;
    end_order(steward);
    pthread_join(steward->thread, NULL);
    remote->ops->set_patience(remote,
                              steward->findings.failure ? FAILING_PATIENCE : REMOTE_START_PATIENCE);
    tenure_leave(&steward->tenure);
    steward_free(steward);
}

StewardNews steward_news(Steward *steward)
{
    StewardNews news;

    pthread_mutex_lock(&steward->lock);
    news = steward->news;
    pthread_mutex_unlock(&steward->lock);
    return news;
}

void steward_want(Steward *steward, StewardWant want)
{
    begin_order(steward)->want = want;
    end_order(steward);
}

void steward_yield(Steward *steward)
{
    begin_order(steward)->yields = true;
    steward->news.held = false;
    end_order(steward);
}

void steward_set_reserved(Steward *steward, bool reserved)
{
    steward->reserved = reserved;
}

uint64_t steward_ask(Steward *steward)
{
    uint64_t number = ++begin_order(steward)->asked;

    end_order(steward);
    return number;
}

void steward_submit(Steward *steward, StewardJob *job)
{
    begin_order(steward)->job = job;
    end_order(steward);
}
