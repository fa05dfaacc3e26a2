/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/service/terminal.h"

#include <glib-unix.h>
#include <pthread.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "vmm/config/words.h"

#define LAST_LINE_MAX 200

struct Terminal {
    void (*readable)(void *context);
    void *context;
    guint watch;

    pthread_mutex_t lock; /* guards the rest */
    int bell;             /* an eventfd, or -1 if nobody watches */
    uint64_t written;
    uint64_t taken;
    char ring[TERMINAL_SIZE];
};

Terminal *terminal_new(void)
{
    Terminal *terminal = g_new0(Terminal, 1);

    pthread_mutex_init(&terminal->lock, NULL);
    terminal->bell = -1;
    return terminal;
}

void terminal_free(Terminal *terminal)
{
    terminal_unwatch(terminal);
    pthread_mutex_destroy(&terminal->lock);
    g_free(terminal);
}

static char *byte_at(Terminal *terminal, uint64_t position)
{
    return &terminal->ring[position % TERMINAL_SIZE];
}

void terminal_write(Terminal *terminal, const char *bytes, size_t length)
{
    pthread_mutex_lock(&terminal->lock);
    if (terminal->bell >= 0 && terminal->taken == terminal->written)
        eventfd_write(terminal->bell, 1);
    for (size_t i = 0; i < length; i++) {
        if (bytes[i] == '\n' && *byte_at(terminal, terminal->written - 1) != '\r')
            *byte_at(terminal, terminal->written++) = '\r';
        *byte_at(terminal, terminal->written++) = bytes[i];
    }
    pthread_mutex_unlock(&terminal->lock);
}

static gboolean on_bell(int bell, GIOCondition condition G_GNUC_UNUSED, void *data)
{
    Terminal *terminal = data;
    eventfd_t count;

    eventfd_read(bell, &count);
    terminal->readable(terminal->context);
    return G_SOURCE_CONTINUE;
}

static void set_bell(Terminal *terminal, int bell)
{
    pthread_mutex_lock(&terminal->lock);
    terminal->bell = bell;
    pthread_mutex_unlock(&terminal->lock);
}

bool terminal_watch(Terminal *terminal, void (*readable)(void *context), void *context,
                    GError **error)
{
    int bell = eventfd(1, EFD_CLOEXEC | EFD_NONBLOCK); /* rung, for what is there already */

    if (bell < 0)
        return error_set_errno(error, "cannot watch the console");
    terminal->readable = readable;
    terminal->context = context;
    terminal->watch = g_unix_fd_add(bell, G_IO_IN, on_bell, terminal);
    set_bell(terminal, bell);
    return true;
}

void terminal_unwatch(Terminal *terminal)
{
    int bell = terminal->bell;

    if (bell < 0)
        return;
    set_bell(terminal, -1);
    g_source_remove(terminal->watch);
    close(bell);
}

bool terminal_is_watched(const Terminal *terminal)
{
    return terminal->bell >= 0;
}

/* The last `size` bytes, as far as there are any. Hold the lock. */
static GByteArray *copy_last(Terminal *terminal, uint64_t size)
{
    guint length = (guint)MIN(MIN(size, terminal->written), TERMINAL_SIZE);
    GByteArray *bytes = g_byte_array_set_size(g_byte_array_sized_new(length + 1), length);

    for (guint i = 0; i < length; i++)
        bytes->data[i] = (guint8)*byte_at(terminal, terminal->written - length + i);
    return bytes;
}

GByteArray *terminal_read(Terminal *terminal)
{
    GByteArray *bytes;

    pthread_mutex_lock(&terminal->lock);
    bytes = copy_last(terminal, terminal->written - terminal->taken);
    terminal->taken = terminal->written;
    pthread_mutex_unlock(&terminal->lock);
    return bytes;
}

char *terminal_last_line(Terminal *terminal)
{
    g_autoptr(GByteArray) bytes = NULL;
    g_autofree char *text = NULL;
    const char *feed;

    pthread_mutex_lock(&terminal->lock);
    bytes = copy_last(terminal, LAST_LINE_MAX);
    pthread_mutex_unlock(&terminal->lock);

    text = g_strchomp(g_utf8_make_valid((const char *)bytes->data, bytes->len));
    feed = strrchr(text, '\n');
    return words_printable(feed ? feed + 1 : text, -1, "");
}
