/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The machine that a freestanding guest starts on.
 *
 * It enters in long mode, ring 0, with interrupts off, memory mapped one to one, a stack, and
 * %rdi pointing to its BootInfo.
 */
#pragma once

#include <stdint.h>

/* A later version only adds, so a guest runs on every VMM of its own version or above. */
#define GUEST_ABI_VERSION 2

/* An ELF note of this name and type holds the version that the guest was built for, in 4 bytes. */
#define GUEST_NOTE_NAME "chanvisor"
#define GUEST_NOTE_ABI  1

/* What lies below it belongs to the VMM's set-up and the stack. */
#define GUEST_LOAD_ADDRESS 0x100000

#define GUEST_CODE_SEGMENT 0x08
#define GUEST_CPUS_MAX     64

/* Write-only ports, 4 bytes wide. */
enum {
    PORT_HYPERCALL = 0x600, /* the address of a Hypercall */
    PORT_DOORBELL = 0x604,  /* a lane number */
    PORT_FENCE = 0x608,     /* anything: a full memory barrier */
    PORT_YIELD = 0x60c,     /* anything: lets another host thread run */
};

/* Interrupt vectors: GUEST_VECTOR_BASE plus a line. Lines 0 to 7 are the subclasses. */
enum {
    GUEST_VECTOR_BASE = 0x40,
    GUEST_LINE_REPORT = 8,
    GUEST_LINE_TIMER = 9,
    GUEST_LINE_EXTERNAL = 10, /* only after HYPERCALL_WATCH or HYPERCALL_CPU_SIGNAL */
    GUEST_LINES = 11,
};

enum {
    BOOT_SOFT_CPU = 0x1,    /* exits are cheap, and a fence needs PORT_FENCE */
    BOOT_PATH_GROUPS = 0x2, /* the guest is configured to compose path groups */
};

typedef struct {
    uint32_t abi_version;
    uint32_t flags;
    uint64_t memory_size;
    uint64_t io_area; /* the address of the IoArea */
    uint32_t tsc_khz; /* 0: use HYPERCALL_CLOCK */
    uint16_t sysid;
    uint16_t os_type;   /* 1: single-path mode; 2: multipath mode */
    uint8_t cpu_id[8];  /* differs among the guests of a system */
    uint32_t ipl_sid;   /* the subchannel that the guest was loaded from, or 0 */
    uint32_t cpu_count; /* only vCPU 0 runs at first */
    uint8_t reserved[208];
    char name[256];
    char command_line[3584];
} BootInfo;

_Static_assert(sizeof(BootInfo) == 4096, "boot information layout");
