/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Logs in to a target. Later logins happen on a thread, as the session's own must not block. */
#pragma once

#include <iscsi/iscsi.h>

#include "iosub/store/net/remote.h"

typedef struct Dialler Dialler;

/* Makes the first connection itself. */
Dialler *dialler_new(const RemoteSetup *setup, struct iscsi_context **first, GError **error);
void dialler_free(Dialler *dialler);

/* It tries until it gets through. Its descriptor is then readable until dialler_take(). */
void dialler_redial(Dialler *dialler);
int dialler_fd(const Dialler *dialler);
struct iscsi_context *dialler_take(Dialler *dialler);
