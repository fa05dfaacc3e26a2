/* SPDX-License-Identifier: GPL-2.0-or-later */
/* SCSI commands to one LUN, repeated across lost connections until the patience runs out. */
#pragma once

#include <iscsi/iscsi.h>
#include <iscsi/scsi-lowlevel.h>

#include "iosub/store/net/remote.h"

typedef struct Session Session;

typedef struct IscsiCommand {
    uint8_t cdb[16];
    enum scsi_xfer_dir direction;
    uint32_t length;
    struct iovec *iov;
    int iov_count;
    void (*done)(struct IscsiCommand *command); /* may start the command again */
    uint64_t only_in_epoch; /* or 0; in any other it is not sent, but ends as REMOTE_CONFLICT */

    int error;      /* EOPNOTSUPP for an illegal request */
    uint64_t epoch; /* of its answer. Each unit attention and each login begins a new one */
    uint32_t residual;

    /* The session's own. */
    Session *session;
    struct scsi_task *task;
    GList link;
    gint64 started;
} IscsiCommand;

Session *session_open(const RemoteSetup *setup, GError **error);
void session_close(Session *session);
void session_set_patience(Session *session, unsigned seconds);

/* Commands go out, and end, in session_poll(). Call that again when the descriptor is readable. */
void session_start(Session *session, IscsiCommand *command);
void session_poll(Session *session);
int session_fd(const Session *session);

/* Waits for a command whose data is `command->length` bytes at `data`. Returns its error. */
int session_run(Session *session, IscsiCommand *command, void *data);
