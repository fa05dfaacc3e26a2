/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/service/socket.h"

#include <errno.h>
#include <glib-unix.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#define ACCEPT_PAUSE_MS 100

struct Listener {
    char *path;
    struct stat file;
    int fd;
    guint watch;
    void (*accepted)(void *context, int fd);
    void *context;
};

char *socket_default_path(void)
{
    return g_build_filename(g_get_user_runtime_dir(), "chanvisor", "socket", NULL);
}

static int open_socket(const char *path, int flags, struct sockaddr_un *address, GError **error)
{
    int fd;

    *address = (struct sockaddr_un){ .sun_family = AF_UNIX };
    if (!*path || g_strlcpy(address->sun_path, path, sizeof(address->sun_path)) >=
                      sizeof(address->sun_path)) {
        error_set(error, "a socket's path has 1 to %zu bytes, unlike '%s'; choose another --socket",
                  sizeof(address->sun_path) - 1, path);
        return -1;
    }
    fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | flags, 0);
    if (fd < 0)
        error_set_errno(error, "cannot make a socket");
    return fd;
}

int socket_connect(const char *path, GError **error)
{
    struct sockaddr_un address;
    int fd = open_socket(path, 0, &address, error);

    if (fd < 0 || connect(fd, (struct sockaddr *)&address, sizeof(address)) == 0)
        return fd;
    error_set(error, "no server answers at %s (%s); start 'chanvisor serve', or name its --socket",
              path, g_strerror(errno));
    close(fd);
    return -1;
}

static bool clear_the_way(const char *path, GError **error)
{
    struct sockaddr_un address;
    struct stat file;
    bool stale;
    int fd;

    if (lstat(path, &file) < 0)
        return true;
    if (!S_ISSOCK(file.st_mode))
        return error_set(error, "%s exists and is no socket; choose another --socket", path);
    if ((fd = open_socket(path, SOCK_NONBLOCK, &address, error)) < 0)
        return false;
    stale = connect(fd, (struct sockaddr *)&address, sizeof(address)) < 0 && errno == ECONNREFUSED;
    close(fd);
    if (!stale)
        return error_set(error, "another server listens at %s; stop it, or choose another --socket",
                         path);
    return unlink(path) == 0 || error_set_errno(error, "cannot replace the stale socket %s", path);
}

static bool is_owner(int fd)
{
    struct ucred peer;
    socklen_t size = sizeof(peer);

    return getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
           (peer.uid == geteuid() || peer.uid == 0);
}

static gboolean start_accepting(void *data);

static gboolean on_client(int fd, GIOCondition condition G_GNUC_UNUSED, void *data)
{
    Listener *listener = data;
    int client = accept4(fd, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);

    /* Out of descriptors, most likely. The client stays queued, and would keep us spinning. */
    if (client < 0 && errno != EAGAIN) {
        listener->watch = g_timeout_add(ACCEPT_PAUSE_MS, start_accepting, listener);
        return G_SOURCE_REMOVE;
    }
    if (client >= 0 && is_owner(client))
        listener->accepted(listener->context, client);
    else if (client >= 0)
        close(client);
    return G_SOURCE_CONTINUE;
}

static gboolean start_accepting(void *data)
{
    Listener *listener = data;

    listener->watch = g_unix_fd_add(listener->fd, G_IO_IN, on_client, listener);
    return G_SOURCE_REMOVE;
}

/* The file gets the socket's own mode, so it is never open to others. */
static bool bind_socket(int fd, const struct sockaddr_un *address, struct stat *file,
                        GError **error)
{
    const char *path = address->sun_path;
    g_autofree char *folder = g_path_get_dirname(path);

    if (g_mkdir_with_parents(folder, S_IRWXU) < 0 || fchmod(fd, S_IRUSR | S_IWUSR) < 0 ||
        bind(fd, (const struct sockaddr *)address, sizeof(*address)) < 0 ||
        listen(fd, SOMAXCONN) < 0 || lstat(path, file) < 0)
        return error_set_errno(error, "cannot listen at %s", path);
    return true;
}

Listener *socket_listen(const char *path, void (*accepted)(void *context, int fd), void *context,
                        GError **error)
{
    struct sockaddr_un address;
    int fd = open_socket(path, SOCK_NONBLOCK, &address, error);
    Listener *listener;
    struct stat file;

    if (fd < 0)
        return NULL;
    if (!clear_the_way(path, error) || !bind_socket(fd, &address, &file, error)) {
        close(fd);
        return NULL;
    }
    listener = g_new(Listener, 1);
    *listener = (Listener){ g_strdup(path), file, fd, 0, accepted, context };
    start_accepting(listener);
    return listener;
}

void socket_stop_listening(Listener *listener)
{
    struct stat now;

    if (lstat(listener->path, &now) == 0 && now.st_dev == listener->file.st_dev &&
        now.st_ino == listener->file.st_ino)
        unlink(listener->path);
    g_source_remove(listener->watch);
    close(listener->fd);
    g_free(listener->path);
    g_free(listener);
}
