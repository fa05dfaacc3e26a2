/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A LUN on an iSCSI target: its geometry, and requests as SBC commands. */
#include "iosub/store/net/iscsi/module.h"

#define MAX_BLOCK_SIZE     4096
#define MAX_TRANSFER       (1 << 20)
#define MAX_DISCARD        (1 << 25)
#define CDB_FUA            0x08
#define CDB_UNMAP          0x08
#define UNMAPS_TO_ZEROS    0xc0 /* LBPME and LBPRZ */
#define DEVICE_TYPE_DIRECT 0x00

/* A request goes as one command, or as several in turn if it is too long for the target. */
typedef struct {
    IscsiCommand command;
    Lun *lun;
    StoreRequest *request;
    uint64_t step; /* the bytes of this command */
} Errand;

static void describe_step(Errand *errand)
{
    static uint8_t zeros[MAX_BLOCK_SIZE];
    const StoreRequest *request = errand->request;
    IscsiCommand *command = &errand->command;
    uint32_t block_size = errand->lun->remote.block_size;
    bool discards = request->op == STORE_OP_DISCARD;

    errand->step =
        MIN(request->length - request->moved, discards ? MAX_DISCARD : errand->lun->max_transfer);
    store_be64(command->cdb + 2, (request->offset + request->moved) / block_size);
    store_be32(command->cdb + 10, (uint32_t)(errand->step / block_size));
    command->direction = request->op == STORE_OP_READ ? SCSI_XFER_READ : SCSI_XFER_WRITE;
    command->length = discards ? block_size : (uint32_t)errand->step;
    if (discards) {
        command->cdb[0] = SCSI_OPCODE_WRITE_SAME16;
        command->cdb[1] = CDB_UNMAP;
        command->iov = g_memdup2(&(struct iovec){ zeros, block_size }, sizeof(struct iovec));
        command->iov_count = 1;
    } else {
        command->cdb[0] = request->op == STORE_OP_READ ? SCSI_OPCODE_READ16 : SCSI_OPCODE_WRITE16;
        command->cdb[1] = request->fua ? CDB_FUA : 0;
        command->iov = remote_slice(request, request->moved, errand->step, &command->iov_count);
    }
}

static void on_step_done(IscsiCommand *command)
{
    Errand *errand = CONTAINER_OF(command, Errand, command);
    StoreRequest *request = errand->request;
    int error = command->error;

    g_clear_pointer(&command->iov, g_free);
    if (!error && command->residual && request->op != STORE_OP_DISCARD)
        error = EIO;
    if (error == EOPNOTSUPP && request->op == STORE_OP_SYNC)
        error = 0; /* it has no cache */
    request->moved += error ? 0 : errand->step;
    if (!error && errand->step && request->moved < request->length) {
        describe_step(errand);
        session_start(errand->lun->session, command);
        return;
    }
    remote_end(&errand->lun->remote, request, error);
    g_free(errand);
}

static void submit(Remote *remote, StoreRequest *request)
{
    Lun *lun = lun_of(remote);
    Errand *errand;

    if (request->op == STORE_OP_DISCARD && !lun->unmaps_to_zeros) {
        remote_end(remote, request, EOPNOTSUPP);
        return;
    }
    if (request->op != STORE_OP_SYNC && !request->length) {
        remote_end(remote, request, 0);
        return;
    }
    errand = g_new(Errand, 1);
    *errand = (Errand){ .command.done = on_step_done, .lun = lun, .request = request };
    if (request->op == STORE_OP_WRITE)
        errand->command.only_in_epoch = lun->registered_in;
    if (request->op == STORE_OP_SYNC)
        errand->command.cdb[0] = SCSI_OPCODE_SYNCHRONIZECACHE10;
    else
        describe_step(errand);
    session_start(lun->session, &errand->command);
}

static void poll_remote(Remote *remote)
{
    session_poll(lun_of(remote)->session);
}

static void set_patience(Remote *remote, unsigned seconds)
{
    session_set_patience(lun_of(remote)->session, seconds);
}

/* A negative `page` asks for the standard data. */
static int inquire(const Lun *lun, int page, uint8_t *data, uint8_t size)
{
    IscsiCommand command = {
        .cdb = { SCSI_OPCODE_INQUIRY, page >= 0, (uint8_t)MAX(page, 0), 0, size },
        .direction = SCSI_XFER_READ,
        .length = size,
    };

    return session_run(lun->session, &command, data);
}

static bool check_type(const Lun *lun, GError **error)
{
    uint8_t data[36] = { 0 };

    if ((errno = inquire(lun, -1, data, sizeof(data))))
        return error_set_errno(error, "cannot identify the LUN");
    return data[0] == DEVICE_TYPE_DIRECT ||
           error_set(error, "the LUN is not a disk; some targets number their disks from 1");
}

static bool read_capacity(Lun *lun, GError **error)
{
    uint8_t data[32] = { 0 };
    IscsiCommand command = {
        .cdb = { SCSI_OPCODE_SERVICE_ACTION_IN, SCSI_READCAPACITY16, [13] = sizeof(data) },
        .direction = SCSI_XFER_READ,
        .length = sizeof(data),
    };
    uint32_t block_size;

    if ((errno = session_run(lun->session, &command, data)))
        return error_set_errno(error, "cannot read the LUN's capacity");
    block_size = lun->remote.block_size = load_be32(data + 8);
    if (block_size < 512 || MAX_BLOCK_SIZE % block_size)
        return error_set(error, "the LUN has blocks of %u bytes; use 512 or 4096", block_size);
    lun->remote.size = (load_be64(data) + 1) * block_size;
    lun->unmaps_to_zeros = (data[14] & UNMAPS_TO_ZEROS) == UNMAPS_TO_ZEROS;
    return true;
}

static void read_limits(Lun *lun)
{
    uint8_t data[64] = { 0 };
    uint64_t limit = inquire(lun, SCSI_INQUIRY_PAGECODE_BLOCK_LIMITS, data, sizeof(data))
                         ? 0
                         : (uint64_t)load_be32(data + 8) * lun->remote.block_size;

    lun->max_transfer = limit ? MIN(limit, MAX_TRANSFER) : MAX_TRANSFER;
}

static void close_remote(Remote *remote, bool remove G_GNUC_UNUSED)
{
    session_close(lun_of(remote)->session);
    g_free(lun_of(remote));
}

static Remote *open_remote(const RemoteSetup *setup, GError **error)
{
    Session *session = session_open(setup, error);
    Lun *lun;

    if (!session)
        return NULL;
    lun = g_new(Lun, 1);
    *lun = (Lun){ .remote = { .fd = session_fd(session), .bell = -1 }, .session = session };
    if (!check_type(lun, error) || !read_capacity(lun, error)) {
        close_remote(&lun->remote, false);
        return NULL;
    }
    read_limits(lun);
    return &lun->remote;
}

__attribute__((visibility("default"))) const RemoteOps chanvisor_store_module = {
    .version = REMOTE_MODULE_VERSION,
    .open = open_remote,
    .close = close_remote,
    .set_patience = set_patience,
    .submit = submit,
    .poll = poll_remote,
    .board = &reservation_board_ops,
};
