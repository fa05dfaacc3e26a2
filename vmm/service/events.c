/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Events, for the clients that ask. They may ask for kinds that never happen here. */
#include <string.h>

#include "vmm/service/client.h"

#define SUBSCRIPTIONS_MAX 16384

typedef struct {
    int callback;
    uint32_t id;
    char uuid[VIR_UUID_STRING_BUFLEN]; /* empty: every guest */
} Subscription;

static const uint32_t message_procedures[] = {
    [VIR_DOMAIN_EVENT_ID_LIFECYCLE] = 318,
    [VIR_DOMAIN_EVENT_ID_REBOOT] = 319,
    [VIR_DOMAIN_EVENT_ID_DEVICE_REMOVED] = 333,
    [VIR_DOMAIN_EVENT_ID_DEVICE_ADDED] = 354,
};

static void send_event(const Client *client, int callback, const Domain *domain,
                       const DomainEvent *event)
{
    const FrameHeader header = {
        PROGRAM_REMOTE, PROGRAM_VERSION, message_procedures[event->id], FRAME_MESSAGE, 0, FRAME_OK
    };
    g_autoptr(GByteArray) message = g_byte_array_new();

    wire_put_word(message, (uint32_t)callback);
    call_put_domain(message, domain);
    if (event->id == VIR_DOMAIN_EVENT_ID_LIFECYCLE) {
        wire_put_word(message, (uint32_t)event->type);
        wire_put_word(message, (uint32_t)event->detail);
    }
    if (event->device)
        wire_put_string(message, event->device);
    connection_send(client->connection, &header, message->data, message->len);
}

void events_tell(Client *client, const Domain *domain, const DomainEvent *event)
{
    for (guint i = 0; client->subscriptions && i < client->subscriptions->len; i++) {
        const Subscription *each = &g_array_index(client->subscriptions, Subscription, i);

        if (each->id == event->id && (!*each->uuid || strcmp(each->uuid, domain->uuid) == 0))
            send_event(client, each->callback, domain, event);
    }
}

static bool subscribe(const Call *call, GError **error)
{
    Client *client = call->client;
    Subscription added = { .id = call->number };

    if (!client->subscriptions)
        client->subscriptions = g_array_new(FALSE, FALSE, sizeof(Subscription));
    if (client->subscriptions->len == SUBSCRIPTIONS_MAX || client->last_callback == G_MAXINT)
        return error_set(error, "this connection has too many event callbacks; open another");
    added.callback = ++client->last_callback;
    if (call->domain)
        g_strlcpy(added.uuid, call->domain->uuid, sizeof(added.uuid));
    g_array_append_val(client->subscriptions, added);
    wire_put_word(call->reply, (uint32_t)added.callback);
    return true;
}

static bool unsubscribe(const Call *call, GError **error)
{
    GArray *subscriptions = call->client->subscriptions;

    for (guint i = 0; subscriptions && i < subscriptions->len; i++) {
        if (g_array_index(subscriptions, Subscription, i).callback == (int)call->number) {
            g_array_remove_index(subscriptions, i);
            return true;
        }
    }
    return service_refuse(error, VIR_ERR_INVALID_ARG, "there is no event callback %u",
                          call->number);
}

const Procedure event_procedures[] = {
    { 316, "id", subscribe, 0, 0 },
    { 317, "i", unsubscribe, 0, 0 },
    { 0 },
};
