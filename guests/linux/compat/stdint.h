/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The ABI headers are freestanding C. This folder gives them its three headers in a kernel. */
#include <linux/types.h>

#ifndef UINT64_C
#define UINT64_C(value) value##ULL
#endif

/* genksyms cannot parse an attribute between `struct` and its brace. */
#ifdef __GENKSYMS__
#define __attribute__(list)
#endif
