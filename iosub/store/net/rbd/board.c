/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Hosts meet at one RADOS object beside the image: it has the lock, the notices in its map, and a
 * watch from each of them. The watch only saves time, so a lost notification does no harm.
 */
#include <inttypes.h>
#include <sys/eventfd.h>

#include "iosub/store/net/rbd/module.h"

#define LOCK_NAME         "chanvisor"
#define RING_TIMEOUT_MS   1000
#define NOTICES_A_READ    1024
#define BLOCKLIST_SECONDS (30 * 24 * 3600)
#define HEX_DIGITS        16

typedef struct {
    char text[HEX_DIGITS + 1];
} Hex;

typedef struct {
    Notice identity; /* 0: nobody */
    char client[64];
    char cookie[64];
    char address[128];
} Locker;

static Hex hex(Notice notice)
{
    Hex digits;

    g_snprintf(digits.text, sizeof(digits.text), "%016" PRIx64, notice);
    return digits;
}

static void on_ring(void *data, uint64_t ring, uint64_t watch, uint64_t ringer,
                    void *payload G_GNUC_UNUSED, size_t length G_GNUC_UNUSED)
{
    const Ceph *ceph = data;

    rados_notify_ack(ceph->pool, ceph->board, ring, watch, NULL, 0);
    if (ringer != rados_get_instance_id(ceph->cluster))
        eventfd_write(ceph->remote.bell, 1);
}

static void on_watch_lost(void *data, uint64_t watch G_GNUC_UNUSED, int error G_GNUC_UNUSED)
{
    g_atomic_int_set(&((Ceph *)data)->watch_lost, true);
}

static int watch(Ceph *ceph)
{
    int result;

    if (ceph->watch)
        rados_unwatch2(ceph->pool, ceph->watch);
    g_atomic_int_set(&ceph->watch_lost, false);
    result = rados_watch2(ceph->pool, ceph->board, &ceph->watch, on_ring, on_watch_lost, ceph);
    if (result < 0) {
        ceph->watch = 0;
        g_atomic_int_set(&ceph->watch_lost, true);
    }
    return -result;
}

void ceph_board_close(Ceph *ceph)
{
    if (ceph->watch)
        rados_unwatch2(ceph->pool, ceph->watch);
    if (ceph->board)
        rados_watch_flush(ceph->cluster);
}

/* Takes over `op`. */
static int change(const Ceph *ceph, rados_write_op_t op)
{
    int result = rados_write_op_operate(op, ceph->pool, ceph->board, NULL, 0);

    rados_release_write_op(op);
    return result == -ECANCELED ? ESTALE : -result;
}

static bool prepare(Remote *remote, GError **error)
{
    Ceph *ceph = ceph_of(remote);
    char id[64];
    rados_write_op_t op;

    if ((errno = -rbd_get_id(ceph->image, id, sizeof(id))))
        return error_set_errno(error, "cannot identify the image");
    ceph->board = g_strconcat("chanvisor.", id, NULL);
    op = rados_create_write_op();
    rados_write_op_create(op, LIBRADOS_CREATE_IDEMPOTENT, NULL);
    if ((errno = change(ceph, op)) || (remote->bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) < 0 ||
        (errno = watch(ceph)))
        return error_set_errno(error, "cannot write and watch the object %s, for the volume's lock",
                               ceph->board);
    return true;
}

static int post(Remote *remote, Notice from, Notice to)
{
    Hex key = hex(notice_identity(from ? from : to));
    Hex value = hex(to);
    rados_write_op_t op = rados_create_write_op();

    if (from) /* a missing key compares as empty */
        rados_write_op_omap_cmp(op, key.text, LIBRADOS_CMPXATTR_OP_GT, "", 0, NULL);
    if (to)
        rados_write_op_omap_set(op, (const char *[]){ key.text }, (const char *[]){ value.text },
                                (size_t[]){ HEX_DIGITS }, 1);
    else
        rados_write_op_omap_rm_keys(op, (const char *[]){ key.text }, 1);
    return change(ceph_of(remote), op);
}

static int find_locker(const Ceph *ceph, Locker *locker)
{
    char tag[64];
    size_t sizes[] = { sizeof(tag), sizeof(locker->client), sizeof(locker->cookie),
                       sizeof(locker->address) };
    int exclusive;
    ssize_t count = rados_list_lockers(ceph->pool, ceph->board, LOCK_NAME, &exclusive, tag,
                                       &sizes[0], locker->client, &sizes[1], locker->cookie,
                                       &sizes[2], locker->address, &sizes[3]);

    locker->identity = count > 0 ? g_ascii_strtoull(locker->cookie, NULL, 16) : 0;
    return count < 0 ? (int)-count : 0;
}

/* Reads on from `last`, and moves it. */
static int read_notices(const Ceph *ceph, Hex *last, GArray *notices, unsigned char *more)
{
    rados_read_op_t op = rados_create_read_op();
    rados_omap_iter_t entries;
    size_t key_length, length;
    char *key, *value;
    int result;

    rados_read_op_omap_get_vals2(op, last->text, NULL, NOTICES_A_READ, &entries, more, NULL);
    result = rados_read_op_operate(op, ceph->pool, ceph->board, 0);
    while (!result && !rados_omap_get_next2(entries, &key, &value, &key_length, &length) && key) {
        g_autofree char *digits = g_strndup(value, length);
        Notice notice = digits ? g_ascii_strtoull(digits, NULL, 16) : 0;

        g_array_append_val(notices, notice);
        g_strlcpy(last->text, key, sizeof(last->text));
    }
    rados_omap_get_end(entries);
    rados_release_read_op(op);
    return -result;
}

/* The lock first: whoever has it then has posted before the notices are read. */
static int survey(Remote *remote, Board *board)
{
    Ceph *ceph = ceph_of(remote);
    unsigned char more = true;
    Hex last = { "" };
    Locker locker;
    int error = find_locker(ceph, &locker);

    board->holder = locker.identity;
    while (!error && more)
        error = read_notices(ceph, &last, board->notices, &more);
    if (!error && g_atomic_int_get(&ceph->watch_lost))
        error = watch(ceph);
    return error;
}

/* An OSD serves our requests only once its map is as new as ours, and so has all the fences. */
static int take(Remote *remote, Notice own)
{
    const Ceph *ceph = ceph_of(remote);
    int result = rados_wait_for_latest_osdmap(ceph->cluster);

    if (!result)
        result = rados_lock_exclusive(ceph->pool, ceph->board, LOCK_NAME,
                                      hex(notice_identity(own)).text, "", NULL, 0);
    return result == -EEXIST ? 0 : -result;
}

static int give(Remote *remote, Notice own)
{
    const Ceph *ceph = ceph_of(remote);
    int result = rados_unlock(ceph->pool, ceph->board, LOCK_NAME, hex(notice_identity(own)).text);

    return result == -ENOENT ? 0 : -result;
}

static int strike_off(const Ceph *ceph, Notice victim)
{
    Hex key = hex(notice_identity(victim));
    rados_write_op_t op = rados_create_write_op();

    rados_write_op_omap_cmp(op, key.text, LIBRADOS_CMPXATTR_OP_EQ, hex(victim).text, HEX_DIGITS,
                            NULL);
    rados_write_op_omap_rm_keys(op, (const char *[]){ key.text }, 1);
    return change(ceph, op);
}

static int fence(const Ceph *ceph, Notice identity)
{
    Locker locker;
    int error = find_locker(ceph, &locker);

    if (error || locker.identity != identity)
        return error;
    if ((error = -rados_blocklist_add(ceph->cluster, locker.address, BLOCKLIST_SECONDS)) ||
        (error = -rados_wait_for_latest_osdmap(ceph->cluster)))
        return error;
    error = -rados_break_lock(ceph->pool, ceph->board, LOCK_NAME, locker.client, locker.cookie);
    return error == ENOENT ? 0 : error;
}

static int evict(Remote *remote, Notice own G_GNUC_UNUSED, Notice victim, bool holds)
{
    int error = victim == notice_identity(victim) ? 0 : strike_off(ceph_of(remote), victim);

    if (error)
        return error == ESTALE ? 0 : error;
    return holds ? fence(ceph_of(remote), notice_identity(victim)) : 0;
}

/* Nobody waits for the answers, as a stopped host gives none. */
static void ring(Remote *remote)
{
    const Ceph *ceph = ceph_of(remote);
    rados_completion_t completion;

    if (rados_aio_create_completion2(NULL, NULL, &completion) < 0)
        return;
    rados_aio_notify(ceph->pool, ceph->board, completion, NULL, 0, RING_TIMEOUT_MS, NULL, NULL);
    rados_aio_release(completion);
}

const BoardOps ceph_board_ops = { prepare, post, survey, take, give, evict, ring };
