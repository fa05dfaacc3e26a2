/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/service/client.h"

enum {
    KEEPALIVE_PING = 1,
    KEEPALIVE_PONG = 2,
};

static bool take_keepalive(const Client *client, const FrameHeader *header)
{
    FrameHeader pong = *header;

    pong.procedure = KEEPALIVE_PONG;
    if (header->procedure == KEEPALIVE_PING)
        connection_send(client->connection, &pong, NULL, 0);
    return header->type == FRAME_MESSAGE;
}

static bool take(void *context, const FrameHeader *header, WireReader *payload)
{
    Client *client = context;

    if (header->version != PROGRAM_VERSION || header->status > FRAME_CONTINUE)
        return false;
    if (header->program == PROGRAM_KEEPALIVE)
        return take_keepalive(client, header);
    if (header->program == PROGRAM_REMOTE && header->type == FRAME_STREAM) {
        streams_take(client, header, payload);
        return true;
    }
    return header->type == FRAME_CALL && header->status == FRAME_OK &&
           call_answer(client, header, payload);
}

static void drained(void *client)
{
    streams_resume(client);
}

static void ended(void *client)
{
    client_free(client);
}

void client_new(Service *service, int fd)
{
    static const ConnectionOps ops = { take, drained, ended };
    Client *client = g_new0(Client, 1);

    client->service = service;
    client->connection = connection_new(fd, &ops, client);
    client->consoles = g_ptr_array_new();
    g_ptr_array_add(service->clients, client);
}

void client_free(Client *client)
{
    const GPtrArray *domains = client->service->registry.domains;

    g_ptr_array_remove(client->service->clients, client);
    streams_end(client, NULL);
    for (guint i = domains->len; i-- > 0;)
        if (((const Domain *)domains->pdata[i])->owner == client)
            domain_destroy(domains->pdata[i]);
    connection_free(client->connection);
    g_clear_pointer(&client->subscriptions, g_array_unref);
    g_ptr_array_unref(client->consoles);
    g_free(client);
}
