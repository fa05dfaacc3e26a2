/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Hosts meet in the LUN's persistent reservations. A notice is a registration's key, and the lock
 * a Write Exclusive reservation. PREEMPT names a key, so it misses a host that has just posted.
 *
 * While nobody has the reservation, the target would take a fenced host's late write. But it first
 * gives that host a unit attention. So after one, or after a new login, no write is sent or
 * repeated until a post has shown where we stand.
 */
#include "iosub/store/net/iscsi/module.h"

#define LIST_HEADER_SIZE 8
#define KEY_LIST_SIZE    0xfff8
#define CAN_PERSIST      0x01 /* PTPL_C, in byte 2 of the capabilities */
#define PERSIST          0x01 /* APTPL, in byte 20 of the parameters */

static int reserve_in(const Lun *lun, enum scsi_persistent_in_sa action, uint8_t *data,
                      uint16_t size)
{
    IscsiCommand command = { .cdb = { SCSI_OPCODE_PERSISTENT_RESERVE_IN, (uint8_t)action },
                             .direction = SCSI_XFER_READ,
                             .length = size };

    memset(data, 0, size);
    store_be16(command.cdb + 7, size);
    return session_run(lun->session, &command, data);
}

static int reserve_out(Lun *lun, enum scsi_persistent_out_sa action, Notice own, Notice other)
{
    bool registers = action == SCSI_PERSISTENT_RESERVE_REGISTER ||
                     action == SCSI_PERSISTENT_RESERVE_REGISTER_AND_IGNORE_EXISTING_KEY;
    uint8_t data[24] = { [20] = registers && lun->registrations_persist ? PERSIST : 0 };
    IscsiCommand command = {
        .cdb = { SCSI_OPCODE_PERSISTENT_RESERVE_OUT, (uint8_t)action,
                 registers ? 0 : SCSI_PERSISTENT_RESERVE_TYPE_WRITE_EXCLUSIVE, [8] = sizeof(data) },
        .direction = SCSI_XFER_WRITE,
        .length = sizeof(data),
    };

    store_be64(data, own);
    store_be64(data + 8, other);
    if (!session_run(lun->session, &command, data) && registers)
        lun->registered_in = command.epoch;
    return command.error;
}

static int read_keys(const Lun *lun, GArray *notices)
{
    g_autofree uint8_t *data = g_malloc(KEY_LIST_SIZE);
    int error = reserve_in(lun, SCSI_PERSISTENT_RESERVE_READ_KEYS, data, KEY_LIST_SIZE);
    uint32_t size = MIN(load_be32(data + 4), KEY_LIST_SIZE - LIST_HEADER_SIZE);

    for (uint32_t at = 0; !error && at + sizeof(Notice) <= size; at += sizeof(Notice)) {
        Notice notice = load_be64(data + LIST_HEADER_SIZE + at);

        g_array_append_val(notices, notice);
    }
    return error;
}

static bool prepare(Remote *remote, GError **error)
{
    Lun *lun = lun_of(remote);
    uint8_t data[LIST_HEADER_SIZE];

    errno = reserve_in(lun, SCSI_PERSISTENT_RESERVE_READ_KEYS, data, sizeof(data));
    if (errno == EOPNOTSUPP)
        return error_set(error, "the target has no persistent reservations, which a 3390 volume "
                                "needs; switch them on, or use the store as a LUN");
    if (errno)
        return error_set_errno(error, "cannot read the LUN's persistent reservations");
    lun->registrations_persist =
        !reserve_in(lun, SCSI_PERSISTENT_RESERVE_REPORT_CAPABILITIES, data, sizeof(data)) &&
        (data[2] & CAN_PERSIST);
    return true;
}

/* Not every target can abort the victim's commands. A conflict means that the key has gone. */
static int preempt(Lun *lun, Notice own, Notice victim)
{
    int error = reserve_out(lun, SCSI_PERSISTENT_RESERVE_PREEMPT_AND_ABORT, own, victim);

    if (error == EOPNOTSUPP)
        error = reserve_out(lun, SCSI_PERSISTENT_RESERVE_PREEMPT, own, victim);
    return error == REMOTE_CONFLICT ? 0 : error;
}

/*
 * After a new login, our key may not be the one that we remember, and some targets tie it to the
 * old session. We register under a passing key, and preempt ourselves, which brings the lock along.
 */
static int reclaim(Lun *lun, Notice from, Notice to)
{
    g_autoptr(GArray) keys = g_array_new(FALSE, FALSE, sizeof(Notice));
    Notice passing = from ^ NOTICE_BEATS / 2;
    bool found = false;
    int error = read_keys(lun, keys);

    for (guint i = 0; !error && i < keys->len; i++) {
        Notice key = g_array_index(keys, Notice, i);

        if (notice_identity(key) != notice_identity(from))
            continue;
        if (!found)
            error = reserve_out(lun, SCSI_PERSISTENT_RESERVE_REGISTER_AND_IGNORE_EXISTING_KEY, 0,
                                passing);
        found = true;
        if (!error)
            error = preempt(lun, passing, key);
    }
    if (!error && found)
        error = reserve_out(lun, SCSI_PERSISTENT_RESERVE_REGISTER, passing, to);
    return error == REMOTE_CONFLICT || (!error && !found) ? ESTALE : error;
}

static int post(Remote *remote, Notice from, Notice to)
{
    int error = reserve_out(lun_of(remote),
                            from ? SCSI_PERSISTENT_RESERVE_REGISTER
                                 : SCSI_PERSISTENT_RESERVE_REGISTER_AND_IGNORE_EXISTING_KEY,
                            from, to);

    return error == REMOTE_CONFLICT && from ? reclaim(lun_of(remote), from, to) : error;
}

static int survey(Remote *remote, Board *board)
{
    uint8_t data[LIST_HEADER_SIZE + 16];
    int error =
        reserve_in(lun_of(remote), SCSI_PERSISTENT_RESERVE_READ_RESERVATION, data, sizeof(data));

    board->holder = load_be32(data + 4) ? notice_identity(load_be64(data + LIST_HEADER_SIZE)) : 0;
    return error ? error : read_keys(lun_of(remote), board->notices);
}

static int take(Remote *remote, Notice own)
{
    int error = reserve_out(lun_of(remote), SCSI_PERSISTENT_RESERVE_RESERVE, own, 0);

    return error == REMOTE_CONFLICT ? EBUSY : error;
}

static int give(Remote *remote, Notice own)
{
    return reserve_out(lun_of(remote), SCSI_PERSISTENT_RESERVE_RELEASE, own, 0);
}

/* A holder always has a key, so a bare identity is of one that has just left. */
static int evict(Remote *remote, Notice own, Notice victim, bool holds G_GNUC_UNUSED)
{
    return victim == notice_identity(victim) ? 0 : preempt(lun_of(remote), own, victim);
}

const BoardOps reservation_board_ops = { prepare, post, survey, take, give, evict, NULL };
