/* SPDX-License-Identifier: GPL-2.0-or-later */
/* An initrd: cpio archives, each perhaps compressed, one after another. */
#pragma once

#include <stdint.h>

#include "iosub/error.h"

/*
 * Checks plain and gzip archives throughout, and finds what they unpack to. From an archive in
 * another of Linux's compressions on, it takes the file on trust and at its packed size.
 */
bool initrd_check(GBytes *file, uint64_t *unpacked, GError **error);
