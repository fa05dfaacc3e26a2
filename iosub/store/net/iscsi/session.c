/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/store/net/iscsi/session.h"

#include <poll.h>
#include <sys/epoll.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "iosub/store/net/iscsi/dialler.h"

#define TICK_NS           100000000
#define SHORTEST_STALL    (2 * G_TIME_SPAN_SECOND)
#define ASCQ_NO_SPACE     0x2707
#define ASC_NOT_READY_YET 0x04

/* What the epoll set holds. */
enum {
    SOURCE_SOCKET,
    SOURCE_TICK,
    SOURCE_DIALLER,
    SOURCES
};

struct Session {
    Dialler *dialler;
    struct iscsi_context *iscsi; /* NULL while the dialler is at work */
    int lun;
    gint64 patience;
    uint64_t epoch;
    bool broken;       /* the connection is to be dropped */
    gint64 last_heard; /* or when it began to owe an answer */

    GQueue unsent;   /* IscsiCommand */
    GQueue deferred; /* until the next tick */
    GQueue sent;

    int epoll;
    uint32_t interest; /* in the socket */
    int tick;          /* a timer that runs while there are commands */
    bool ticking;
};

static bool observe(const Session *session, int operation, int fd, uint32_t events, int source)
{
    struct epoll_event event = { .events = events, .data.fd = source };

    return epoll_ctl(session->epoll, operation, fd, &event) == 0;
}

static void set_ticking(Session *session, bool ticking)
{
    struct timespec period = { 0, ticking ? TICK_NS : 0 };

    if (ticking != session->ticking)
        timerfd_settime(session->tick, 0, &(struct itimerspec){ period, period }, NULL);
    session->ticking = ticking;
}

static void adopt(Session *session, struct iscsi_context *iscsi)
{
    session->iscsi = iscsi;
    session->epoch++;
    session->interest = EPOLLIN | EPOLLRDHUP;
    session->broken = iscsi && !observe(session, EPOLL_CTL_ADD, iscsi_get_fd(iscsi),
                                        session->interest, SOURCE_SOCKET);
}

/* libiscsi cancels what was sent, which on_reply() queues again. */
static void hang_up(Session *session)
{
    observe(session, EPOLL_CTL_DEL, iscsi_get_fd(session->iscsi), 0, SOURCE_SOCKET);
    iscsi_destroy_context(g_steal_pointer(&session->iscsi));
    session->broken = false;
}

static void end(IscsiCommand *command, int error)
{
    command->error = error;
    command->done(command);
}

static int error_of(const struct scsi_sense *sense)
{
    switch (sense->key) {
    case SCSI_SENSE_RECOVERED_ERROR:
        return 0;
    case SCSI_SENSE_UNIT_ATTENTION:
        return EINTR;
    case SCSI_SENSE_COMMAND_ABORTED:
        return EAGAIN;
    case SCSI_SENSE_NOT_READY:
        return sense->ascq >> 8 == ASC_NOT_READY_YET ? EAGAIN : ENOMEDIUM;
    case SCSI_SENSE_ILLEGAL_REQUEST:
        return EOPNOTSUPP;
    case SCSI_SENSE_DATA_PROTECTION:
        return sense->ascq == ASCQ_NO_SPACE ? ENOSPC : EROFS;
    default:
        return EIO;
    }
}

/* EINTR: send it again. EAGAIN: after a pause. ECONNRESET: on a new connection. */
static int judge(int status, const struct scsi_task *task)
{
    switch (status) {
    case SCSI_STATUS_GOOD:
        return 0;
    case SCSI_STATUS_CHECK_CONDITION:
        return error_of(&task->sense);
    case SCSI_STATUS_RESERVATION_CONFLICT:
        return REMOTE_CONFLICT;
    case SCSI_STATUS_BUSY:
    case SCSI_STATUS_TASK_SET_FULL:
    case SCSI_STATUS_TASK_ABORTED:
        return EAGAIN;
    default:
        return ECONNRESET;
    }
}

static void on_reply(struct iscsi_context *iscsi G_GNUC_UNUSED, int status,
                     void *reply G_GNUC_UNUSED, void *data)
{
    IscsiCommand *command = data;
    Session *session = command->session;
    const struct scsi_task *task = command->task;
    int error = judge(status, task);

    command->residual =
        task->residual_status == SCSI_RESIDUAL_UNDERFLOW ? (uint32_t)task->residual : 0;
    g_clear_pointer(&command->task, scsi_free_scsi_task);
    g_queue_unlink(&session->sent, &command->link);
    session->last_heard = g_get_monotonic_time();
    session->broken |= error == ECONNRESET;
    session->epoch += error == EINTR;
    command->epoch = session->epoch;
    if (error == EAGAIN)
        g_queue_push_tail_link(&session->deferred, &command->link);
    else if (error == EINTR || error == ECONNRESET)
        g_queue_push_tail_link(&session->unsent, &command->link);
    else
        end(command, error);
}

/* The top bits of the operation code give the length. */
static int cdb_size(const uint8_t *cdb)
{
    static const uint8_t sizes[] = { 6, 10, 10, 0, 16, 12, 0, 0 };

    return sizes[cdb[0] >> 5];
}

static void send_command(Session *session, IscsiCommand *command)
{
    struct scsi_task *task;

    if (command->only_in_epoch && command->only_in_epoch != session->epoch) {
        end(command, REMOTE_CONFLICT);
        return;
    }
    task = scsi_create_task(cdb_size(command->cdb), command->cdb, (int)command->direction,
                            (int)command->length);
    if (!task) {
        end(command, ENOMEM);
        return;
    }
    if (command->direction != SCSI_XFER_NONE)
        (command->direction == SCSI_XFER_READ ? scsi_task_set_iov_in : scsi_task_set_iov_out)(
            task, (struct scsi_iovec *)command->iov, command->iov_count);
    if (!session->sent.length)
        session->last_heard = g_get_monotonic_time();
    command->task = task;
    g_queue_push_tail_link(&session->sent, &command->link);
    if (iscsi_scsi_command_async(session->iscsi, session->lun, task, on_reply, NULL, command) < 0 &&
        command->task == task)
        on_reply(session->iscsi, SCSI_STATUS_ERROR, NULL, command);
}

static void service(Session *session, int events)
{
    if (!session->broken && iscsi_service(session->iscsi, events) < 0)
        session->broken = true;
}

static void transmit(Session *session)
{
    uint32_t interest = EPOLLIN | EPOLLRDHUP;

    while (session->unsent.length && !session->broken)
        send_command(session, g_queue_pop_head_link(&session->unsent)->data);
    if (iscsi_which_events(session->iscsi) & POLLOUT)
        service(session, POLLOUT);
    if (iscsi_which_events(session->iscsi) & POLLOUT)
        interest |= EPOLLOUT;
    if (interest != session->interest)
        observe(session, EPOLL_CTL_MOD, iscsi_get_fd(session->iscsi), interest, SOURCE_SOCKET);
    session->interest = interest;
}

static bool is_overdue(const IscsiCommand *command, gint64 now)
{
    return now - command->started > command->session->patience;
}

/* A connection may die without a word. One that owes an overdue answer has to go as well. */
static bool has_stalled(const Session *session, gint64 now)
{
    for (const GList *link = session->sent.head; link; link = link->next)
        if (is_overdue(link->data, now))
            return true;
    return session->sent.length &&
           now - session->last_heard > MAX(session->patience / 3, SHORTEST_STALL);
}

static void reconnect(Session *session)
{
    hang_up(session);
    dialler_redial(session->dialler);
}

static void on_tick(Session *session)
{
    gint64 now = g_get_monotonic_time();
    uint64_t ticks;
    GList *link;

    if (read(session->tick, &ticks, sizeof(ticks)) < 0)
        return;
    if (has_stalled(session, now))
        reconnect(session);
    while ((link = g_queue_pop_head_link(&session->deferred)))
        g_queue_push_tail_link(&session->unsent, link);
    for (guint left = session->unsent.length; left; left--) {
        link = g_queue_pop_head_link(&session->unsent);
        if (is_overdue(link->data, now))
            end(link->data, REMOTE_UNREACHABLE);
        else
            g_queue_push_tail_link(&session->unsent, link);
    }
    set_ticking(session, session->unsent.length || session->sent.length);
}

void session_poll(Session *session)
{
    struct epoll_event events[SOURCES];
    uint32_t ready[SOURCES] = { 0 };

    for (int i = epoll_wait(session->epoll, events, SOURCES, 0) - 1; i >= 0; i--)
        ready[events[i].data.fd] = events[i].events;
    if (ready[SOURCE_SOCKET] & EPOLLIN)
        service(session, POLLIN);
    session->broken |= (ready[SOURCE_SOCKET] & (EPOLLRDHUP | EPOLLHUP | EPOLLERR)) != 0;
    if (ready[SOURCE_DIALLER])
        adopt(session, dialler_take(session->dialler));
    if (ready[SOURCE_TICK])
        on_tick(session);
    if (session->iscsi)
        transmit(session);
    if (session->broken)
        reconnect(session);
}

void session_start(Session *session, IscsiCommand *command)
{
    command->session = session;
    command->link = (GList){ .data = command };
    command->started = g_get_monotonic_time();
    g_queue_push_tail_link(&session->unsent, &command->link);
    set_ticking(session, true);
}

static void note_end(IscsiCommand *command)
{
    command->done = NULL;
}

int session_run(Session *session, IscsiCommand *command, void *data)
{
    struct iovec whole = { data, command->length };

    command->iov = &whole;
    command->iov_count = 1;
    command->done = note_end;
    session_start(session, command);
    for (session_poll(session); command->done; session_poll(session))
        poll(&(struct pollfd){ session->epoll, POLLIN, 0 }, 1, -1);
    command->iov = NULL;
    return command->error;
}

int session_fd(const Session *session)
{
    return session->epoll;
}

void session_set_patience(Session *session, unsigned seconds)
{
    session->patience = seconds * G_TIME_SPAN_SECOND;
}

static bool make_descriptors(Session *session, GError **error)
{
    session->epoll = epoll_create1(EPOLL_CLOEXEC);
    session->tick = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK);
    return (session->epoll >= 0 && session->tick >= 0 &&
            observe(session, EPOLL_CTL_ADD, session->tick, EPOLLIN, SOURCE_TICK) &&
            observe(session, EPOLL_CTL_ADD, dialler_fd(session->dialler), EPOLLIN,
                    SOURCE_DIALLER)) ||
           error_set_errno(error, "cannot watch the connection");
}

Session *session_open(const RemoteSetup *setup, GError **error)
{
    Session *session = g_new0(Session, 1);

    session->lun = (int)g_ascii_strtoll(setup->address->path[1], NULL, 10);
    session->epoll = session->tick = -1;
    session_set_patience(session, REMOTE_START_PATIENCE);
    session->dialler = dialler_new(setup, &session->iscsi, error);
    if (session->dialler && make_descriptors(session, error))
        adopt(session, session->iscsi);
    else
        g_clear_pointer(&session, session_close);
    return session;
}

void session_close(Session *session)
{
    if (session->iscsi)
        hang_up(session);
    g_clear_pointer(&session->dialler, dialler_free);
    if (session->epoll >= 0)
        close(session->epoll);
    if (session->tick >= 0)
        close(session->tick);
    g_free(session);
}
