/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One client's socket, as whole frames in and out. It never blocks, and its buffers are bounded. */
#pragma once

#include "vmm/service/wire.h"

typedef struct Connection Connection;

/* All are called from the main loop, and never from within one of the functions below. */
typedef struct {
    bool (*take)(void *context, const FrameHeader *header, WireReader *payload); /* false ends it */
    void (*drained)(void *context); /* all that had to wait has been sent */
    void (*ended)(void *context);   /* the owner frees it now */
} ConnectionOps;

/* Takes over `fd`, which does not block. */
Connection *connection_new(int fd, const ConnectionOps *ops, void *context);
void connection_free(Connection *connection);

/* A client that lets too much pile up loses its connection. */
void connection_send(Connection *connection, const FrameHeader *header, const void *payload,
                     size_t size);

/* Is output waiting for the client? Meanwhile none of its frames is read. */
bool connection_is_behind(const Connection *connection);
