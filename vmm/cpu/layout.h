/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Guest-physical addresses. */
#pragma once

#include "handshake/abi/boot.h"

#define LAYOUT_BOOT_INFO   0x8000
#define LAYOUT_GDT         0x9000
#define LAYOUT_PAGE_TABLES 0xa000 /* six pages */
#define LAYOUT_STACK_TOP   GUEST_LOAD_ADDRESS
#define LAYOUT_MIN_MEMORY  (UINT64_C(2) << 20)
#define LAYOUT_MAX_MEMORY  (UINT64_C(3) << 30)
#define LAYOUT_IO_AREA     0xd0000000

/* For Linux only. */
#define LAYOUT_BOOT_PARAMS  0x7000
#define LAYOUT_COMMAND_LINE 0x10000 /* one page */
#define LAYOUT_LOW_FREE     0x11000
#define LAYOUT_LOW_END      0xa0000
#define LAYOUT_ACPI         0xe0000
#define LAYOUT_RESET_VECTOR 0xffff0
#define LAYOUT_IO_APIC      0xfec00000
#define LAYOUT_LOCAL_APIC   0xfee00000
