/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Which calls each filter lets through. */
#pragma once

#include <seccomp.h>

#include "iosub/thread.h"

/* Both return NULL if libseccomp refuses a rule. */
scmp_filter_ctx filter_for_thread(ThreadRole role);
scmp_filter_ctx filter_for_process(void);
