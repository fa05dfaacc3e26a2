/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/service/connection.h"

#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#define FRAME_MAX     (WIRE_STRING_MAX + 4096) /* the longest string, and room for the rest */
#define READ_MAX      65536 /* so memory goes by what has come, not by what is claimed */
#define BACKLOG_MAX   (1U << 20)
#define HALF_FRAME_US (10 * G_TIME_SPAN_SECOND) /* of silence in the middle of a frame */

struct Connection {
    GSource source;
    int fd;
    void *poll;
    const ConnectionOps *ops;
    void *context;
    bool broken;

    GByteArray *in; /* the frame so far */
    GByteArray *out;
    guint sent;    /* of `out` */
    guint backlog; /* bytes that came to `out` while it was not empty */
};

bool connection_is_behind(const Connection *connection)
{
    return connection->out->len > 0;
}

static void watch(Connection *connection)
{
    bool behind = connection_is_behind(connection);

    g_source_modify_unix_fd(&connection->source, connection->poll, behind ? G_IO_OUT : G_IO_IN);
    if (connection->broken)
        g_source_set_ready_time(&connection->source, 0);
    else if (behind || !connection->in->len)
        g_source_set_ready_time(&connection->source, -1);
}

/* A new one, so that a large frame leaves no large buffer behind. */
static void empty(GByteArray **buffer)
{
    g_byte_array_unref(*buffer);
    *buffer = g_byte_array_new();
}

static void flush(Connection *connection)
{
    ssize_t sent = send(connection->fd, connection->out->data + connection->sent,
                        connection->out->len - connection->sent, MSG_NOSIGNAL);

    if (sent < 0)
        connection->broken |= errno != EAGAIN && errno != EINTR;
    else
        connection->sent += (guint)sent;
    if (connection->sent == connection->out->len) {
        empty(&connection->out);
        connection->sent = connection->backlog = 0;
    }
}

void connection_send(Connection *connection, const FrameHeader *header, const void *payload,
                     size_t size)
{
    bool behind = connection_is_behind(connection);

    connection->broken |= connection->backlog > BACKLOG_MAX;
    if (!connection->broken) {
        wire_put_frame(connection->out, header, payload, size);
        if (behind)
            connection->backlog += (guint)size + WIRE_HEADER_SIZE;
        else
            flush(connection);
    }
    watch(connection);
}

/* What the frame still lacks, as far as is known. */
static guint bytes_missing(Connection *connection)
{
    const GByteArray *in = connection->in;
    g_auto(WireReader) reader = { 0 };
    uint32_t length;

    if (in->len < WIRE_WORD)
        return WIRE_WORD - in->len;
    wire_reader_init(&reader, in->data, in->len);
    length = wire_get_word(&reader);
    connection->broken |= length < WIRE_HEADER_SIZE || length > FRAME_MAX;
    return connection->broken ? 0 : length - in->len;
}

static bool read_some(Connection *connection, guint wanted)
{
    guint had = connection->in->len;
    ssize_t got;

    g_byte_array_set_size(connection->in, had + wanted);
    got = read(connection->fd, connection->in->data + had, wanted);
    connection->broken |= got == 0 || (got < 0 && errno != EAGAIN && errno != EINTR);
    g_byte_array_set_size(connection->in, had + (guint)MAX(got, 0));
    return got > 0;
}

static void deliver(Connection *connection)
{
    g_autoptr(GByteArray) frame = connection->in;
    g_auto(WireReader) reader = { 0 };
    FrameHeader header;

    connection->in = g_byte_array_new();
    wire_reader_init(&reader, frame->data, frame->len);
    header = wire_get_header(&reader);
    if (!connection->ops->take(connection->context, &header, &reader))
        connection->broken = true;
}

/* One frame a turn, so that a client who keeps talking holds up nobody. */
static void receive(Connection *connection)
{
    GSource *source = &connection->source;
    guint had = connection->in->len;
    guint missing;

    while ((missing = bytes_missing(connection)) && read_some(connection, MIN(missing, READ_MAX)))
        continue;
    if (connection->broken)
        return;
    if (!missing)
        deliver(connection);
    else if (connection->in->len > had || g_source_get_ready_time(source) < 0)
        g_source_set_ready_time(source, g_get_monotonic_time() + HALF_FRAME_US);
    else
        connection->broken = g_source_get_ready_time(source) <= g_source_get_time(source);
}

static gboolean dispatch(GSource *source, GSourceFunc callback G_GNUC_UNUSED,
                         void *data G_GNUC_UNUSED)
{
    Connection *connection = (Connection *)source;

    if (!connection->broken && connection_is_behind(connection)) {
        flush(connection);
        if (!connection_is_behind(connection))
            connection->ops->drained(connection->context);
    } else if (!connection->broken) {
        receive(connection);
    }
    if (connection->broken)
        connection->ops->ended(connection->context);
    else
        watch(connection);
    return G_SOURCE_CONTINUE;
}

Connection *connection_new(int fd, const ConnectionOps *ops, void *context)
{
    static GSourceFuncs functions = { .dispatch = dispatch };
    Connection *connection = (Connection *)g_source_new(&functions, sizeof(Connection));

    connection->fd = fd;
    connection->poll = g_source_add_unix_fd(&connection->source, fd, G_IO_IN);
    connection->ops = ops;
    connection->context = context;
    connection->in = g_byte_array_new();
    connection->out = g_byte_array_new();
    g_source_attach(&connection->source, NULL);
    return connection;
}

void connection_free(Connection *connection)
{
    g_source_destroy(&connection->source);
    close(connection->fd);
    g_byte_array_unref(connection->in);
    g_byte_array_unref(connection->out);
    g_source_unref(&connection->source);
}
