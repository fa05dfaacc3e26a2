/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Stands between the stores and the kernel, to record, delay and spoil their real calls. */
#pragma once

#include <stdbool.h>

void host_reset(void);

/* The calls since the last look, such as "write sync". A write with RWF_DSYNC is "write+sync". */
const char *host_calls(void);

/* While they are held, no call reaches the kernel. */
void host_hold(bool held);

/* The next call goes to this file instead of its own. */
void host_divert(const char *path);

bool host_has_uring(void);

/* For the rest of the process's life, as a container's seccomp filter does. */
void host_forbid_uring(void);
