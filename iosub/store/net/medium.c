/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A medium on a server. The IOP drives the connection itself, so a request passes no thread. */
#include "iosub/store/net/remote.h"
#include "iosub/store/net/slots.h"

#define BLOCK_SIZE 512

/* A look costs a system call, and an IOP makes many passes in the time that a server takes. */
#define BUSY_POLL_NS 10000
#define IDLE_POLL_NS 100000

typedef struct {
    Medium medium;
    Remote *remote;
    IopPoller poller;
    unsigned in_flight;
    uint64_t next_poll;
} NetMedium;

static bool poll_remote(IopPoller *poller)
{
    NetMedium *net = CONTAINER_OF(poller, NetMedium, poller);
    uint64_t now = real_clock.now(&real_clock);
    bool worked = false;

    if (now < net->next_poll)
        return false;
    net->next_poll = now + (net->in_flight ? BUSY_POLL_NS : IDLE_POLL_NS);
    net->remote->ops->poll(net->remote);
    for (StoreRequest *request; (request = request_list_pop(&net->remote->ended)); worked = true) {
        net->in_flight--;
        store_queue_end(net->medium.queue, request, request->error);
    }
    return worked;
}

static void net_submit(Medium *medium, StoreRequest *request)
{
    NetMedium *net = CONTAINER_OF(medium, NetMedium, medium);

    request->moved = 0;
    net->in_flight++;
    net->next_poll = 0;
    net->remote->ops->submit(net->remote, request);
}

static void add_poller(void *data)
{
    NetMedium *net = data;

    iop_add_poller(net->medium.queue->iop, &net->poller);
}

static void remove_poller(void *data)
{
    NetMedium *net = data;

    iop_remove_poller(net->medium.queue->iop, &net->poller);
}

static bool net_close(Medium *medium, bool sync, GError **error)
{
    g_autofree NetMedium *net = CONTAINER_OF(medium, NetMedium, medium);
    g_autoptr(Remote) remote = net->remote;

    iop_call(medium->queue->iop, remove_poller, net);
    return !sync || remote_check(remote, "sync", remote_sync(remote), error);
}

static const MediumOps net_ops = { net_submit, net_close, remote_strerror };

static bool is_fit_for_lun(Remote *remote, GError **error)
{
    const char *name = remote->address->name;
    char first[BLOCK_SIZE];

    if (remote->block_size != BLOCK_SIZE)
        return error_set(error, "%s has blocks of %u bytes, and a LUN needs %d", name,
                         remote->block_size, BLOCK_SIZE);
    if (remote->size < BLOCK_SIZE)
        return error_set(error, "%s is smaller than one block of %d bytes", name, BLOCK_SIZE);
    if (!remote_check(remote, "read", remote_read(remote, 0, first, sizeof(first)), error))
        return false;
    return memcmp(first, SLOTS_MAGIC, strlen(SLOTS_MAGIC)) != 0 ||
           error_set(error, "%s is a 3390 volume; give its disk bus='virtio'", name);
}

Medium *medium_open_url(StoreQueue *queue, const char *url, StoreAccess access, GError **error)
{
    g_autoptr(Remote) remote = remote_open(url, access == STORE_WRITE, 0, error);
    NetMedium *net;

    if (!remote || !is_fit_for_lun(remote, error))
        return NULL;
    remote_settle_in(remote);
    net = g_new(NetMedium, 1);
    *net = (NetMedium){ .medium = { &net_ops, queue, remote->address->name, remote->size },
                        .poller = { poll_remote, remote->fd } };
    net->remote = g_steal_pointer(&remote);
    iop_call(queue->iop, add_poller, net);
    return &net->medium;
}
