/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The iSCSI module's connection. */
#pragma once

#include "iosub/abi/bytes.h"
#include "iosub/store/net/iscsi/session.h"

typedef struct {
    Remote remote;
    Session *session;
    uint64_t max_transfer; /* in bytes */
    bool unmaps_to_zeros;
    bool registrations_persist;
    uint64_t registered_in; /* the session's epoch at the latest post; 0 for a plain LUN */
} Lun;

static inline Lun *lun_of(Remote *remote)
{
    return CONTAINER_OF(remote, Lun, remote);
}

extern const BoardOps reservation_board_ops;
