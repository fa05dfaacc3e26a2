/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A Linux kernel in the bzImage format and its initrd, checked and ready to load. */
#pragma once

#include <asm/bootparam.h>
#include <stdint.h>

#include "iosub/error.h"

/*
 * It goes before the user's words, which therefore win. A panic restarts at once, and marks the
 * restart as warm. That tells it from a reboot, with no driver and from the first instruction on.
 */
#define LINUX_COMMAND_LINE "console=ttyS0 panic=-1 reboot=panic_warm "

typedef struct {
    struct setup_header header;
    GBytes *code;      /* the protected-mode part */
    GBytes *initrd;    /* or NULL */
    uint64_t unpacked; /* the initrd's contents take at least this */
} LinuxKernel;

bool linux_is_kernel(GBytes *file);

/* `name` is for messages. */
LinuxKernel *linux_kernel_new(const char *name, GBytes *file, GError **error);
void linux_kernel_free(LinuxKernel *kernel);

bool linux_kernel_read_initrd(LinuxKernel *kernel, const char *path, GError **error);

uint64_t linux_memory_needed(const LinuxKernel *kernel);
size_t linux_command_line_limit(const LinuxKernel *kernel);
