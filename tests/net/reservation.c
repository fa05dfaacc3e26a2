/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * reservation URL [KEY TYPE]: prints the key and type of an iSCSI LUN's persistent reservation, or
 * makes one and leaves it behind. The URL is libiscsi's. No code is shared with chanvisor.
 */
#include <err.h>
#include <inttypes.h>
#include <iscsi/iscsi.h>
#include <iscsi/scsi-lowlevel.h>
#include <stdio.h>
#include <stdlib.h>

static struct scsi_task *checked(struct iscsi_context *iscsi, struct scsi_task *task)
{
    if (!task || task->status != SCSI_STATUS_GOOD)
        errx(1, "%s", iscsi_get_error(iscsi));
    return task;
}

static void print(struct iscsi_context *iscsi, int lun)
{
    struct scsi_task *task = checked(
        iscsi,
        iscsi_persistent_reserve_in_sync(iscsi, lun, SCSI_PERSISTENT_RESERVE_READ_RESERVATION, 24));
    const struct scsi_persistent_reserve_in_read_reservation *found = scsi_datain_unmarshall(task);

    if (found && found->reserved)
        printf("%016" PRIx64 " %u\n", found->reservation_key, (unsigned)found->pr_type);
    scsi_free_scsi_task(task);
}

static void reserve_out(struct iscsi_context *iscsi, int lun, int action, int type,
                        struct scsi_persistent_reserve_out_basic keys)
{
    scsi_free_scsi_task(
        checked(iscsi, iscsi_persistent_reserve_out_sync(iscsi, lun, action, 0, type, &keys)));
}

static void reserve(struct iscsi_context *iscsi, int lun, uint64_t key, int type)
{
    reserve_out(
        iscsi, lun, SCSI_PERSISTENT_RESERVE_REGISTER, 0,
        (struct scsi_persistent_reserve_out_basic){ .service_action_reservation_key = key });
    reserve_out(iscsi, lun, SCSI_PERSISTENT_RESERVE_RESERVE, type,
                (struct scsi_persistent_reserve_out_basic){ .reservation_key = key });
}

int main(int argc, char **argv)
{
    struct iscsi_context *iscsi = iscsi_create_context("iqn.2026-01.invalid.chanvisor:tests");
    struct iscsi_url *url;

    if (argc != 2 && argc != 4)
        errx(2, "usage: reservation URL [KEY TYPE]");
    if (!(url = iscsi_parse_full_url(iscsi, argv[1])) ||
        iscsi_set_session_type(iscsi, ISCSI_SESSION_NORMAL) ||
        iscsi_full_connect_sync(iscsi, url->portal, url->lun))
        errx(1, "%s", iscsi_get_error(iscsi));
    if (argc == 2)
        print(iscsi, url->lun);
    else
        reserve(iscsi, url->lun, strtoull(argv[2], NULL, 16), (int)strtol(argv[3], NULL, 10));
    iscsi_destroy_url(url);
    return iscsi_destroy_context(iscsi);
}
