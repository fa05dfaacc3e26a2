/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/store/net/iscsi/dialler.h"

#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define INITIATOR_PREFIX "iqn.2026-01.invalid.chanvisor:"
#define PAUSE_MS         100

struct Dialler {
    const NetAddress *address;
    char *initiator;
    char *secret;
    uint32_t session_id; /* kept, so that a new login ends what the target has left of the last */

    bool has_thread;
    pthread_t thread;
    sem_t wanted;
    atomic_bool closing;
    _Atomic(struct iscsi_context *) connection;
    int fd;
};

typedef struct {
    bool ended;
    char *failure; /* libiscsi's words, which its later calls overwrite */
} Login;

static void on_login(struct iscsi_context *iscsi, int status, void *reply G_GNUC_UNUSED, void *data)
{
    Login *login = data;

    if (!login->ended && status != SCSI_STATUS_GOOD)
        login->failure = g_strstrip(g_strdup(iscsi_get_error(iscsi)));
    login->ended = true;
}

static void explain(const Dialler *dialler, const char *failure, GError **error)
{
    if (!failure)
        error_set(error, "the portal does not answer; check the host and its port");
    else if (strstr(failure, "Authentication failure"))
        error_set(error, dialler->secret ? "the target refuses this user with this secret"
                                         : "the target needs a user and a secret");
    else if (strstr(failure, "Target not found") || strstr(failure, "Authorization failure"))
        error_set(error, "the portal has no such target, or does not offer it to the initiator %s",
                  dialler->initiator);
    else if (strstr(failure, "LOGICAL_UNIT_NOT_SUPPORTED"))
        error_set(error, "the target has no such LUN");
    else
        error_set(error, "cannot log in to the portal: %s", failure);
}

static struct iscsi_context *new_context(const Dialler *dialler)
{
    struct iscsi_context *iscsi = iscsi_create_context(dialler->initiator);

    if (!iscsi)
        return NULL;
    iscsi_set_targetname(iscsi, dialler->address->path[0]);
    iscsi_set_session_type(iscsi, ISCSI_SESSION_NORMAL);
    iscsi_set_header_digest(iscsi, ISCSI_HEADER_DIGEST_NONE_CRC32C);
    iscsi_set_isid_random(iscsi, dialler->session_id >> 8, dialler->session_id & 0xff);
    iscsi_set_noautoreconnect(iscsi, true);
    if (dialler->secret)
        iscsi_set_initiator_username_pwd(iscsi, dialler->address->user, dialler->secret);
    return iscsi;
}

static void await_login(const Dialler *dialler, struct iscsi_context *iscsi, Login *login)
{
    gint64 deadline = g_get_monotonic_time() + REMOTE_START_PATIENCE * G_TIME_SPAN_SECOND;

    while (!login->ended && !dialler->closing && g_get_monotonic_time() < deadline) {
        struct pollfd socket = { iscsi_get_fd(iscsi), (short)iscsi_which_events(iscsi), 0 };

        if (poll(&socket, 1, PAUSE_MS) > 0 && iscsi_service(iscsi, socket.revents) < 0)
            on_login(iscsi, SCSI_STATUS_ERROR, NULL, login);
    }
}

static struct iscsi_context *dial(const Dialler *dialler, GError **error)
{
    const NetAddress *address = dialler->address;
    struct iscsi_context *iscsi = new_context(dialler);
    int lun = (int)g_ascii_strtoll(address->path[1], NULL, 10);
    Login login = { 0 };

    if (!iscsi) {
        error_set(error, "cannot use the initiator name '%s'", dialler->initiator);
        return NULL;
    }
    if (iscsi_full_connect_async(iscsi, address->hosts, lun, on_login, &login) < 0)
        on_login(iscsi, SCSI_STATUS_ERROR, NULL, &login);
    await_login(dialler, iscsi, &login);
    if (login.ended && !login.failure)
        return iscsi;
    explain(dialler, login.failure, error);
    iscsi_destroy_context(iscsi);
    g_free(login.failure);
    return NULL;
}

static void *dialler_main(void *data)
{
    Dialler *dialler = data;

    pthread_setname_np(pthread_self(), "dialler");
    while (!dialler->closing) {
        struct iscsi_context *iscsi = NULL;

        if (sem_wait(&dialler->wanted) < 0)
            continue;
        while (!dialler->closing && !(iscsi = dial(dialler, NULL)))
            poll(NULL, 0, PAUSE_MS);
        if (iscsi) {
            dialler->connection = iscsi;
            eventfd_write(dialler->fd, 1);
        }
    }
    return NULL;
}

static bool start_thread(Dialler *dialler, GError **error)
{
    dialler->fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    dialler->has_thread = dialler->fd >= 0 &&
                          !(errno = pthread_create(&dialler->thread, NULL, dialler_main, dialler));
    return dialler->has_thread || error_set_errno(error, "cannot start a thread");
}

Dialler *dialler_new(const RemoteSetup *setup, struct iscsi_context **first, GError **error)
{
    g_autofree char *host = g_ascii_strdown(g_get_host_name(), -1);
    const NetAddress *address = setup->address;
    Dialler *dialler;

    if (!address->user != !setup->secret) {
        error_set(error, "CHAP needs both a user and a secret; give both, or neither");
        return NULL;
    }
    dialler = g_new0(Dialler, 1);
    dialler->address = address;
    dialler->initiator = address->initiator ? g_strdup(address->initiator)
                                            : g_strconcat(INITIATOR_PREFIX, host, NULL);
    dialler->secret = g_strdup(setup->secret);
    dialler->session_id = g_random_int();
    sem_init(&dialler->wanted, 0, 0);
    if (!start_thread(dialler, error) || !(*first = dial(dialler, error)))
        g_clear_pointer(&dialler, dialler_free);
    return dialler;
}

void dialler_free(Dialler *dialler)
{
    dialler->closing = true;
    sem_post(&dialler->wanted);
    if (dialler->has_thread)
        pthread_join(dialler->thread, NULL);
    if (dialler->connection)
        iscsi_destroy_context(dialler->connection);
    if (dialler->fd >= 0)
        close(dialler->fd);
    if (dialler->secret)
        explicit_bzero(dialler->secret, strlen(dialler->secret));
    sem_destroy(&dialler->wanted);
    g_free(dialler->secret);
    g_free(dialler->initiator);
    g_free(dialler);
}

void dialler_redial(Dialler *dialler)
{
    sem_post(&dialler->wanted);
}

int dialler_fd(const Dialler *dialler)
{
    return dialler->fd;
}

struct iscsi_context *dialler_take(Dialler *dialler)
{
    eventfd_t count;

    eventfd_read(dialler->fd, &count);
    return atomic_exchange(&dialler->connection, NULL);
}
