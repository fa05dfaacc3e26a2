/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The service's unix socket, from both ends. Only its owner and root get in. */
#pragma once

#include "iosub/error.h"

typedef struct Listener Listener;

/* In the user's runtime folder. The caller frees it. */
char *socket_default_path(void);

/* Returns a socket that blocks, or -1. */
int socket_connect(const char *path, GError **error);

/* Replaces a socket that nobody answers. `accepted` takes over a socket that does not block. */
Listener *socket_listen(const char *path, void (*accepted)(void *context, int fd), void *context,
                        GError **error);

/* Removes the socket too. */
void socket_stop_listening(Listener *listener);
