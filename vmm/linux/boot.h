/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Linux's 64-bit boot protocol. */
#pragma once

#include "vmm/cpu/vm.h"
#include "vmm/linux/kernel.h"

/* `memory` is zeroed. It and the command line are within the kernel's limits. */
CpuEntry linux_load(const LinuxKernel *kernel, const char *command_line, const Storage *memory);
