/* SPDX-License-Identifier: GPL-2.0-or-later */
/* An RBD image. librados retries by itself, and librbd reports completions through an eventfd. */
#include <netdb.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "iosub/store/net/rbd/module.h"

#define ATOMIC_SIZE   65536
#define OBJECT_ORDER  22 /* 4 MiB */
#define LEGACY_PORT   6789
#define EVENTS_A_CALL 64

static void set_seconds(const Ceph *ceph, const char *option, unsigned seconds)
{
    g_autofree char *text = g_strdup_printf("%u", seconds);

    rados_conf_set(ceph->cluster, option, text);
}

static void set_patience(Remote *remote, unsigned seconds)
{
    set_seconds(ceph_of(remote), "rados_osd_op_timeout", seconds);
    set_seconds(ceph_of(remote), "rados_mon_op_timeout", seconds);
}

/* Ceph would log a malformed key in full. */
static bool is_key(const char *text)
{
    return g_regex_match_simple("^AQ[A-Za-z0-9+/]{36}==$", text, G_REGEX_RAW, 0);
}

/*
 * On an unusual port Ceph would try both its protocols, and while one of them goes unanswered it
 * takes a refusal for a timeout. It accepts a protocol's prefix only before a numeric address.
 */
static bool append_monitor(GString *list, const char *host, GError **error)
{
    g_autofree char *authority = g_strconcat("//", host, NULL);
    g_autofree char *name = NULL;
    struct addrinfo *found;
    char number[NI_MAXHOST];
    int port, failure;

    if (!g_uri_split(authority, G_URI_FLAGS_NONE, NULL, NULL, &name, &port, NULL, NULL, NULL,
                     error))
        return false;
    if ((failure =
             getaddrinfo(name, NULL, &(struct addrinfo){ .ai_socktype = SOCK_STREAM }, &found)))
        return error_set(error, "cannot find the monitor %s: %s", name, gai_strerror(failure));
    for (const struct addrinfo *each = found; each; each = each->ai_next) {
        if (getnameinfo(each->ai_addr, each->ai_addrlen, number, sizeof(number), NULL, 0,
                        NI_NUMERICHOST))
            continue;
        g_string_append(list, list->len ? "," : "");
        g_string_append(list, port < 0 || port == LEGACY_PORT ? "" : "v2:");
        g_string_append_printf(list, each->ai_family == AF_INET6 ? "[%s]" : "%s", number);
        if (port > 0)
            g_string_append_printf(list, ":%d", port);
    }
    freeaddrinfo(found);
    return true;
}

static bool set_monitors(const Ceph *ceph, const char *hosts, GError **error)
{
    g_auto(GStrv) each = g_strsplit(hosts, ",", -1);
    g_autoptr(GString) list = g_string_new(NULL);
    g_autoptr(GError) failure = NULL;

    for (char **host = each; *host; host++)
        append_monitor(list, *host, failure ? NULL : &failure);
    if (!list->len)
        return error_set(error, "%s", failure ? failure->message : "no monitor has an address");
    rados_conf_set(ceph->cluster, "mon_host", list->str);
    return true;
}

/* Nothing is read from Ceph's usual places: only what the address names counts. */
static bool configure(Ceph *ceph, const RemoteSetup *setup, GError **error)
{
    const NetAddress *address = setup->address;

    rados_conf_set(ceph->cluster, "log_to_stderr", "false");
    rados_conf_set(ceph->cluster, "err_to_stderr", "false");
    if (!address->config_file) {
        rados_conf_set(ceph->cluster, "keyring", "/dev/null");
        rados_conf_set(ceph->cluster, "auth_client_required", setup->secret ? "cephx" : "none");
    } else if ((errno = -rados_conf_read_file(ceph->cluster, address->config_file))) {
        return error_set_errno(error, "cannot use the Ceph configuration %s", address->config_file);
    }
    if (setup->secret && !is_key(setup->secret))
        return error_set(error, "the secret is not a Ceph key; write what 'ceph auth get-key' "
                                "prints to its file");
    if (setup->secret)
        rados_conf_set(ceph->cluster, "key", setup->secret);
    if (*address->hosts && !set_monitors(ceph, address->hosts, error))
        return false;
    rados_conf_set(ceph->cluster, "rbd_cache", "false");
    /* A guest may change a buffer while it is being sent. */
    rados_conf_set(ceph->cluster, "rbd_disable_zero_copy_writes", "true");
    set_seconds(ceph, "client_mount_timeout", REMOTE_START_PATIENCE);
    set_patience(&ceph->remote, REMOTE_START_PATIENCE);
    return true;
}

static bool join_cluster(Ceph *ceph, const RemoteSetup *setup, GError **error)
{
    const char *user = setup->address->user ? setup->address->user : "admin";
    g_autofree char *name = g_strconcat("client.", user, NULL);

    /* Without a cluster's name, a client ignores later changes of its timeouts. */
    if ((errno = -rados_create2(&ceph->cluster, "ceph", name, 0)))
        return error_set_errno(error, "cannot start a Ceph client");
    if (!configure(ceph, setup, error))
        return false;
    errno = -rados_connect(ceph->cluster);
    if (errno == ETIMEDOUT)
        return error_set(error, "no monitor answers; check the hosts and their ports");
    if (errno == EACCES || errno == EPERM || errno == EOPNOTSUPP)
        return error_set(error, "the monitor refuses the user '%s' %s", user,
                         setup->secret ? "with this secret" : "without a secret");
    if (errno == ENOENT || errno == EINVAL)
        return error_set(error, "the configuration names no monitor, or no key for '%s'", user);
    return !errno || error_set_errno(error, "cannot connect to the monitors");
}

static bool open_pool(Ceph *ceph, char **path, GError **error)
{
    errno = -rados_ioctx_create(ceph->cluster, path[0], &ceph->pool);
    if (errno == ENOENT)
        return error_set(error, "there is no pool '%s'", path[0]);
    if (errno)
        return error_set_errno(error, "cannot open the pool");
    ceph->image_name = path[2] ? path[2] : path[1];
    rados_ioctx_set_namespace(ceph->pool, path[2] ? path[1] : "");
    return true;
}

static bool explain(const char *verb, GError **error)
{
    if (errno == ETIMEDOUT)
        return error_set(error, "cannot %s the image: its OSDs do not answer", verb);
    return error_set_errno(error, "cannot %s the image", verb);
}

/* Without exclusive-lock, which would pass a second lock from host to host. */
static bool create_image(Ceph *ceph, uint64_t size, GError **error)
{
    int order = OBJECT_ORDER;

    errno = -rbd_create2(ceph->pool, ceph->image_name, size, RBD_FEATURE_LAYERING, &order);
    ceph->remote.created = !errno;
    if (errno == EEXIST)
        return error_set(error,
                         "the image exists already; remove it first, or choose another name");
    return !errno || explain("create", error);
}

/* A setting of the pool or the image overrides the client's. */
static bool is_cached(const Ceph *ceph)
{
    g_autofree rbd_config_option_t *options = NULL;
    bool cached = false;
    int count = 0;

    rbd_config_image_list(ceph->image, NULL, &count);
    options = g_new0(rbd_config_option_t, (gsize)count);
    if (rbd_config_image_list(ceph->image, options, &count) < 0)
        return false;
    for (int i = 0; i < count; i++)
        cached |=
            strcmp(options[i].name, "rbd_cache") == 0 && strcmp(options[i].value, "true") == 0;
    rbd_config_image_list_cleanup(options, count);
    return cached;
}

static bool open_image(Ceph *ceph, bool writable, GError **error)
{
    uint64_t stripe = 0;

    errno = -(writable ? rbd_open : rbd_open_read_only)(ceph->pool, ceph->image_name, &ceph->image,
                                                        NULL);
    if (errno == ENOENT)
        return error_set(error, "there is no such image; make a volume with 'chanvisor volume "
                                "create', or a LUN with 'rbd create'");
    if (errno || (errno = -rbd_get_size(ceph->image, &ceph->remote.size)) ||
        (errno = -rbd_get_stripe_unit(ceph->image, &stripe)))
        return explain("open", error);
    if (is_cached(ceph))
        return error_set(error, "the pool or the image sets rbd_cache, which would hide other "
                                "hosts' writes; remove that with 'rbd config'");
    ceph->remote.atomic_writes = stripe && stripe % ATOMIC_SIZE == 0;
    ceph->remote.fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (ceph->remote.fd < 0 ||
        (errno = -rbd_set_image_notification(ceph->image, ceph->remote.fd, EVENT_TYPE_EVENTFD)))
        return explain("listen to", error);
    return true;
}

static void close_remote(Remote *remote, bool remove)
{
    Ceph *ceph = ceph_of(remote);

    ceph_board_close(ceph);
    if (ceph->image)
        rbd_close(ceph->image);
    if (remove && ceph->board)
        rados_remove(ceph->pool, ceph->board);
    if (remove)
        rbd_remove(ceph->pool, ceph->image_name);
    if (ceph->pool)
        rados_ioctx_destroy(ceph->pool);
    if (ceph->cluster)
        rados_shutdown(ceph->cluster);
    if (remote->fd >= 0)
        close(remote->fd);
    if (remote->bell >= 0)
        close(remote->bell);
    g_free(ceph->board);
    g_free(ceph);
}

static Remote *open_remote(const RemoteSetup *setup, GError **error)
{
    Ceph *ceph = g_new0(Ceph, 1);

    ceph->remote = (Remote){ .block_size = 512, .fd = -1, .bell = -1 };
    if (join_cluster(ceph, setup, error) && open_pool(ceph, setup->address->path, error) &&
        (!setup->create_size || create_image(ceph, setup->create_size, error)) &&
        open_image(ceph, setup->writable, error))
        return &ceph->remote;
    close_remote(&ceph->remote, ceph->remote.created);
    return NULL;
}

/* With no cache, every write is on stable storage when it ends. */
static int start(const Ceph *ceph, const StoreRequest *request, rbd_completion_t completion)
{
    g_autofree struct iovec *iov = NULL;
    int count;

    if (request->op == STORE_OP_DISCARD)
        return rbd_aio_write_zeroes(ceph->image, request->offset, request->length, completion, 0,
                                    0);
    iov = remote_slice(request, 0, request->length, &count);
    return (request->op == STORE_OP_READ ? rbd_aio_readv : rbd_aio_writev)(
        ceph->image, iov, count, request->offset, completion);
}

static void submit(Remote *remote, StoreRequest *request)
{
    rbd_completion_t completion;
    int result;

    if (request->op == STORE_OP_SYNC || !request->length) {
        remote_end(remote, request, 0);
        return;
    }
    rbd_aio_create_completion(request, NULL, &completion);
    if ((result = start(ceph_of(remote), request, completion)) < 0) {
        rbd_aio_release(completion);
        remote_end(remote, request, -result);
    }
}

static void end(Remote *remote, rbd_completion_t completion)
{
    StoreRequest *request = rbd_aio_get_arg(completion);
    ssize_t result = rbd_aio_get_return_value(completion);

    if (request->op == STORE_OP_READ && result >= 0 && (uint64_t)result < request->length)
        result = -EIO; /* the image has shrunk */
    rbd_aio_release(completion);
    remote_end(remote, request, result < 0 ? (int)-result : 0);
}

static void poll_remote(Remote *remote)
{
    rbd_completion_t completions[EVENTS_A_CALL];
    eventfd_t events;
    int count;

    if (eventfd_read(remote->fd, &events) < 0)
        return;
    while ((count = rbd_poll_io_events(ceph_of(remote)->image, completions, EVENTS_A_CALL)) > 0)
        for (int i = 0; i < count; i++)
            end(remote, completions[i]);
}

__attribute__((visibility("default"))) const RemoteOps chanvisor_store_module = {
    .version = REMOTE_MODULE_VERSION,
    .open = open_remote,
    .close = close_remote,
    .set_patience = set_patience,
    .submit = submit,
    .poll = poll_remote,
    .board = &ceph_board_ops,
};
