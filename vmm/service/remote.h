/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The client's end of chanvisor ctl. */
#pragma once

#include "iosub/error.h"

enum {
    CONTROL_PERFORM = 1, /* the one procedure of PROGRAM_CONTROL: action, as JSON? -> text */
};

typedef enum {
    REMOTE_DONE,
    REMOTE_FAILED,
    REMOTE_REFUSED, /* the server has no such action, or no such part */
} RemoteResult;

/* Has the server at `fd` perform an action, and waits. The caller frees `answer`. */
RemoteResult remote_perform(int fd, const char *action, bool json, char **answer, GError **error);
