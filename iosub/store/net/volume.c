/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/store/net/volume.h"

#include <semaphore.h>

#define NEWS_POLL (2 * G_TIME_SPAN_MILLISECOND)

typedef struct {
    Store store;
    StoreAccess access;
    Remote *remote;
    Slots *slots;
    Steward *steward;
    bool held;       /* for reads and writes */
    bool unfinished; /* and found blank under the lock */
} NetVolume;

/* Work on the slots that a tool waits for. */
typedef struct {
    StewardJob job;
    sem_t ended;
    uint64_t offset;
    uint8_t *bytes;
    size_t length;
    bool writes;
    GError **error;
} Errand;

static NetVolume *volume_of(Store *store)
{
    return CONTAINER_OF(store, NetVolume, store);
}

static void end_errand(StewardJob *job)
{
    sem_post(&CONTAINER_OF(job, Errand, job)->ended);
}

static int run(const NetVolume *volume, Errand *errand)
{
    if (!volume->steward)
        return errand->job.work(volume->slots, errand);
    errand->job.done = end_errand;
    sem_init(&errand->ended, 0, 0);
    steward_submit(volume->steward, &errand->job);
    while (sem_wait(&errand->ended) < 0 && errno == EINTR)
        ;
    sem_destroy(&errand->ended);
    return errand->job.error;
}

Steward *net_volume_share(Store *store, const StewardSetup *setup, GError **error)
{
    NetVolume *volume = volume_of(store);

    net_volume_unshare(store);
    return volume->steward = steward_start(volume->remote, volume->slots, setup, error);
}

void net_volume_unshare(Store *store)
{
    g_clear_pointer(&volume_of(store)->steward, steward_stop);
    volume_of(store)->held = false;
}

/* Long enough to outlast a dead holder. */
static unsigned hold_patience(const NetAddress *address)
{
    return net_address_retry(address) + net_address_takeover(address);
}

bool net_volume_hold(Store *store, GError **error)
{
    NetVolume *volume = volume_of(store);
    unsigned patience = hold_patience(volume->remote->address);
    gint64 deadline;
    StewardNews news;

    if (volume->held || volume->access == STORE_PEEK)
        return true;
    if (!net_volume_share(store, &(StewardSetup){ 0 }, error))
        return false;
    steward_want(volume->steward, STEWARD_WANTS_TURN);
    deadline = steward_now() + patience * G_TIME_SPAN_SECOND;
    while (news = steward_news(volume->steward),
           !news.held && !news.failure && steward_now() < deadline)
        g_usleep(NEWS_POLL);
    if (news.held)
        return volume->held = true;
    net_volume_unshare(store);
    if (remote_check(volume->remote, "lock", news.failure, error))
        error_set(error, "%s stayed reserved for %u s; try again when its holder has released it",
                  store->name, patience);
    return false;
}

static int transfer(Slots *slots, void *data)
{
    const Errand *errand = data;
    size_t done = 0;
    int error = 0;

    if (errand->offset < SLOTS_LABEL_SIZE && errand->writes)
        return errand->offset || errand->length != SLOTS_LABEL_SIZE
                   ? EINVAL
                   : slots_finish(slots, errand->bytes);
    if (errand->offset < SLOTS_LABEL_SIZE) {
        done = MIN(errand->length, SLOTS_LABEL_SIZE - errand->offset);
        memcpy(errand->bytes, slots_label(slots) + errand->offset, done);
    }
    while (!error && done < errand->length) {
        uint64_t place = errand->offset + done - SLOTS_LABEL_SIZE;
        uint32_t track = (uint32_t)(place / SLOTS_TRACK_SIZE);
        uint32_t offset = (uint32_t)(place % SLOTS_TRACK_SIZE);
        uint32_t length = (uint32_t)MIN(errand->length - done, SLOTS_TRACK_SIZE - offset);

        error = errand->writes ? slots_write(slots, track, offset, errand->bytes + done, length)
                               : slots_read(slots, track, offset, errand->bytes + done, length);
        done += length;
    }
    return error;
}

/* The label never changes, so reading it takes no lock. */
static bool move(Store *store, Errand *errand, GError **error)
{
    NetVolume *volume = volume_of(store);
    bool reads_label = !errand->writes && errand->offset + errand->length <= SLOTS_LABEL_SIZE;

    g_assert(errand->offset + errand->length <= store->size);
    g_assert(!errand->writes || volume->access == STORE_WRITE);
    errand->job.work = transfer;
    return (reads_label || net_volume_hold(store, error)) &&
           remote_check(volume->remote, errand->writes ? "write" : "read", run(volume, errand),
                        error);
}

static bool volume_read(Store *store, uint64_t offset, void *bytes, size_t length, GError **error)
{
    return move(store, &(Errand){ .offset = offset, .bytes = bytes, .length = length }, error);
}

static bool volume_write(Store *store, uint64_t offset, const void *bytes, size_t length,
                         GError **error)
{
    Errand errand = { .offset = offset, .bytes = (void *)bytes, .length = length, .writes = true };

    if (!move(store, &errand, error))
        return false;
    volume_of(store)->unfinished &= offset != 0;
    return true;
}

/* Each write is durable by itself, and a new volume is synced as it is completed. */
static bool volume_sync(Store *store G_GNUC_UNUSED, GError **error G_GNUC_UNUSED)
{
    return true;
}

static int abandon(Slots *slots, void *data G_GNUC_UNUSED)
{
    return slots_abandon(slots);
}

static void volume_close(Store *store)
{
    NetVolume *volume = volume_of(store);
    bool is_partial = !volume->slots || slots_is_unfinished(volume->slots);

    if (volume->unfinished && !volume->remote->created)
        run(volume, &(Errand){ .job.work = abandon });
    net_volume_unshare(store);
    g_clear_pointer(&volume->slots, slots_free);
    (is_partial ? remote_close_and_remove : remote_close)(volume->remote);
    g_free(store->name);
    g_free(volume);
}

static const StoreOps volume_ops = { .blocks = true,
                                     .read = volume_read,
                                     .write = volume_write,
                                     .sync = volume_sync,
                                     .close = volume_close };

bool net_volume_is(const Store *store)
{
    return store->ops == &volume_ops;
}

static bool prepare_board(Remote *remote, GError **error)
{
    if (remote->ops->board->prepare(remote, error))
        return true;
    g_prefix_error(error, "%s: ", remote->address->name);
    return false;
}

bool net_volume_is_in_use(Store *store)
{
    Remote *remote = volume_of(store)->remote;
    g_autoptr(GArray) notices = g_array_new(FALSE, FALSE, sizeof(Notice));

    return prepare_board(remote, NULL) &&
           remote->ops->board->survey(remote, &(Board){ notices, 0 }) == 0 && notices->len;
}

/* With `tracks` it begins a new volume. */
static Store *open_volume(const char *url, StoreAccess access, uint32_t tracks, GError **error)
{
    /* Even a reader may have to complete a dead holder's write. */
    Remote *remote = remote_open(url, access != STORE_PEEK, tracks ? slots_size(tracks) : 0, error);
    NetVolume *volume;

    if (!remote)
        return NULL;
    volume = g_new(NetVolume, 1);
    *volume = (NetVolume){ .store = { .ops = &volume_ops, .name = g_strdup(remote->address->name) },
                           .access = access,
                           .remote = remote };
    volume->slots = tracks ? slots_begin(remote, tracks, error) : slots_open(remote, error);
    if (!volume->slots || (access != STORE_PEEK && !prepare_board(remote, error))) {
        volume_close(&volume->store);
        return NULL;
    }
    volume->store.size =
        SLOTS_LABEL_SIZE + (uint64_t)slots_tracks(volume->slots) * SLOTS_TRACK_SIZE;
    return &volume->store;
}

Store *net_volume_open(const char *url, StoreAccess access, GError **error)
{
    return open_volume(url, access, 0, error);
}

static int check_blank(Slots *slots, void *data)
{
    slots_check_blank(slots, ((Errand *)data)->error);
    return 0;
}

/* Another creator may have been quicker, so the LUN is looked at again under the lock. */
Store *net_volume_create(const char *url, uint64_t size, GError **error)
{
    uint32_t tracks = (uint32_t)((size - SLOTS_LABEL_SIZE) / SLOTS_TRACK_SIZE);
    g_autoptr(Store) store = open_volume(url, STORE_WRITE, tracks, error);
    g_autoptr(GError) taken = NULL;

    if (!store || !net_volume_hold(store, error) ||
        !remote_check(volume_of(store)->remote, "read",
                      run(volume_of(store), &(Errand){ .job.work = check_blank, .error = &taken }),
                      error))
        return NULL;
    if (taken) {
        g_propagate_error(error, g_steal_pointer(&taken));
        return NULL;
    }
    volume_of(store)->unfinished = true;
    return g_steal_pointer(&store);
}
