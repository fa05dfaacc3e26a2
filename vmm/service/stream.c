/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A guest's console, as a stream to and from one client. */
#include "vmm/service/client.h"

#define INPUT_MAX      (1U << 20) /* typed ahead of the guest; more is dropped */
#define INPUT_RETRY_MS 10

struct ConsoleStream {
    Client *client;
    Domain *domain;
    FrameHeader header;
    GByteArray *input;
    guint retry;
};

static void send_bytes(const ConsoleStream *stream, const void *bytes, size_t size)
{
    connection_send(stream->client->connection, &stream->header, bytes, size);
}

static void send_output(const ConsoleStream *stream)
{
    g_autoptr(GByteArray) bytes = terminal_read(stream->domain->terminal);

    if (bytes->len)
        send_bytes(stream, bytes->data, bytes->len);
}

/* While the client is behind, the output stays with the terminal, which drops the oldest. */
static void on_output(void *data)
{
    const ConsoleStream *stream = data;

    if (!connection_is_behind(stream->client->connection))
        send_output(stream);
}

void streams_resume(Client *client)
{
    for (guint i = 0; i < client->consoles->len; i++)
        on_output(client->consoles->pdata[i]);
}

static gboolean feed_guest(void *data)
{
    ConsoleStream *stream = data;
    GByteArray *input = stream->input;
    size_t taken = guest_type(stream->domain->guest, (char *)input->data, input->len);

    g_byte_array_remove_range(input, 0, (guint)taken);
    stream->retry = input->len ? g_timeout_add(INPUT_RETRY_MS, feed_guest, stream) : 0;
    return G_SOURCE_REMOVE;
}

static void stream_free(ConsoleStream *stream)
{
    g_ptr_array_remove(stream->client->consoles, stream);
    terminal_unwatch(stream->domain->terminal);
    g_clear_handle_id(&stream->retry, g_source_remove);
    g_byte_array_unref(stream->input);
    g_free(stream);
}

/* From this side the end is an empty frame of data. A final status would hang virsh. */
void streams_end(Client *client, const Domain *domain)
{
    for (guint i = client->consoles->len; i-- > 0;) {
        ConsoleStream *stream = client->consoles->pdata[i];

        if (domain && stream->domain == domain) {
            send_output(stream);
            send_bytes(stream, NULL, 0);
        }
        if (stream->domain == domain || !domain)
            stream_free(stream);
    }
}

/* Frames may still come for a stream that has ended here, and its last one is waited for. */
void streams_take(Client *client, const FrameHeader *header, WireReader *payload)
{
    ConsoleStream *stream = NULL;
    size_t size;
    const uint8_t *bytes = wire_get_rest(payload, &size);
    FrameHeader confirmation = *header;

    for (guint i = 0; i < client->consoles->len; i++)
        if (((const ConsoleStream *)client->consoles->pdata[i])->header.serial == header->serial)
            stream = client->consoles->pdata[i];
    if (header->status != FRAME_CONTINUE) {
        g_clear_pointer(&stream, stream_free);
        confirmation.status = FRAME_OK;
        connection_send(client->connection, &confirmation, NULL, 0);
    } else if (stream && size) {
        g_byte_array_append(stream->input, bytes, (guint)MIN(size, INPUT_MAX - stream->input->len));
        if (!stream->retry)
            feed_guest(stream);
    }
}

static bool open_console(const Call *call, GError **error)
{
    const GPtrArray *clients = call->client->service->clients;
    Domain *domain = call->domain;
    ConsoleStream *stream;

    if (call->text && words_find(call->text, "console0 serial0") < 0)
        return service_refuse(error, VIR_ERR_INVALID_ARG,
                              "guest %s has no console '%s'; leave the name out", domain->name,
                              call->text);
    for (guint i = 0; (call->flags & VIR_DOMAIN_CONSOLE_FORCE) && i < clients->len; i++)
        streams_end(clients->pdata[i], domain);
    if (terminal_is_watched(domain->terminal))
        return error_set(error, "the console of guest %s is in use; take it over with --force",
                         domain->name);
    stream = g_new(ConsoleStream, 1);
    if (!terminal_watch(domain->terminal, on_output, stream, error)) {
        g_free(stream);
        return false;
    }
    *stream = (ConsoleStream){ call->client, domain, *call->header, g_byte_array_new(), 0 };
    stream->header.type = FRAME_STREAM;
    stream->header.status = FRAME_CONTINUE;
    g_ptr_array_add(call->client->consoles, stream);
    return true;
}

const Procedure console_procedures[] = {
    { 201, "Dof", open_console, CHANGES | NEEDS_ACTIVE,
      VIR_DOMAIN_CONSOLE_FORCE | VIR_DOMAIN_CONSOLE_SAFE },
    { 0 },
};
