/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The Ceph module's connection. Each is a client of its own, as Ceph fences whole clients. */
#pragma once

#include <rbd/librbd.h>

#include "iosub/store/net/remote.h"

typedef struct {
    Remote remote;
    rados_t cluster;
    rados_ioctx_t pool;
    rbd_image_t image;
    const char *image_name;

    char *board; /* the object with the lock and the notices */
    uint64_t watch;
    gint watch_lost;
} Ceph;

static inline Ceph *ceph_of(Remote *remote)
{
    return CONTAINER_OF(remote, Ceph, remote);
}

extern const BoardOps ceph_board_ops;
void ceph_board_close(Ceph *ceph);
