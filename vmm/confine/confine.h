/* SPDX-License-Identifier: GPL-2.0-or-later */
/* System-call filters. None can be lifted again, and a new thread inherits its parent's. */
#pragma once

#include "iosub/error.h"

/*
 * Each vCPU and IOP thread that is started from now on runs under the filter of its role. A call
 * that this forbids is not made, and raises SIGSYS.
 */
bool confine_threads(GError **error);

/*
 * No thread may start a program, reach into another process, or use the parts of the kernel that
 * we have no need of. Such a call fails with ENOSYS, since libraries probe and fall back.
 */
bool confine_process(GError **error);

/* Whether this kernel takes our filters. Confines nothing. */
bool confine_probe(GError **error);
