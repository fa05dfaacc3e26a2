/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Hypercalls, among them the two handshakes. Addresses are guest-physical. */
#pragma once

#include <stdint.h>

/* The guest fills one in and writes its address to PORT_HYPERCALL. */
typedef struct {
    uint64_t function;
    uint64_t arguments[4];
    int64_t result; /* a HypercallError, or what the function returns */
} Hypercall;

typedef enum {
    HYPERCALL_VERSION = 0x00, /* () returns GUEST_ABI_VERSION */
    HYPERCALL_CONSOLE = 0x01, /* (text, length) */
    HYPERCALL_EXIT = 0x02,    /* (code) */
    HYPERCALL_FAULT = 0x03,   /* (exception vector, instruction address) ends the guest */
    HYPERCALL_CLOCK = 0x04,   /* () returns nanoseconds since some fixed moment */
    HYPERCALL_TIMER = 0x05,   /* (nanoseconds) raises GUEST_LINE_TIMER once; 0 cancels */
    HYPERCALL_INPUT = 0x06,   /* (buffer, length) returns how many typed bytes it stored */
    HYPERCALL_REBOOT = 0x07,  /* () */
    HYPERCALL_WATCH = 0x08,   /* (OperationalState, or 0 to stop) has the VMM keep it up to date */

    HYPERCALL_QUERY_PATHS = 0x10, /* (PathInfo[256], its size): the first handshake */

    /* These return a CssCc. */
    HYPERCALL_STSCH = 0x20, /* (sid, Schib, SubchannelInfo or 0): the second handshake */
    HYPERCALL_MSCH = 0x21,  /* (sid, Schib) */
    HYPERCALL_XSCH = 0x22,  /* (sid) */
    HYPERCALL_STCRW = 0x23, /* (4-byte word) */

    /* So do these, which are for simulated subchannels only. */
    HYPERCALL_SSCH = 0x30, /* (sid, Orb) */
    HYPERCALL_TSCH = 0x31, /* (sid, Irb) */
    HYPERCALL_HSCH = 0x32, /* (sid) */
    HYPERCALL_CSCH = 0x33, /* (sid) */
    HYPERCALL_RSCH = 0x34, /* (sid) */
    HYPERCALL_TPI = 0x35,  /* (sid, InterruptionCode, subclass) returns 1 if it stored a code */
    HYPERCALL_SIGA = 0x36, /* (sid) */

    HYPERCALL_CPU_NUMBER = 0x40, /* () returns the caller's */
    HYPERCALL_CPU_START = 0x41,  /* (vCPU, address, stack, value of %rdi) */
    HYPERCALL_CPU_STOP = 0x42,   /* () stops the caller, unless no other vCPU operates */
    HYPERCALL_CPU_SIGNAL = 0x43, /* (vCPU) raises GUEST_LINE_EXTERNAL there */
} HypercallFunction;

typedef enum {
    HYPERCALL_BAD_FUNCTION = -1,
    HYPERCALL_BAD_ADDRESS = -2,
    HYPERCALL_BAD_LENGTH = -3,
    HYPERCALL_NOT_SIMULATED = -4,
    HYPERCALL_NO_SUCH_CPU = -5,
    HYPERCALL_WRONG_CPU_STATE = -6,
} HypercallError;

#define HYPERCALL_CONSOLE_MAX 4096

enum {
    PATH_ABSENT = 0,
    PATH_DEDICATED = 1,
    PATH_SHARED = 2,
};

typedef struct {
    uint8_t state;
    uint8_t prescribed; /* 1: group this path under `pgid`; 0: choose your own identifier */
    uint8_t reserved[3];
    uint8_t pgid[11];
} PathInfo;

enum {
    DEVICE_SHAREABLE = 0x1, /* others may use the volume too */
    DEVICE_READ_ONLY = 0x2,
};

typedef struct {
    uint8_t flags;
    uint8_t prescribed;
    uint8_t reserved[3];
    uint8_t pgid[11];
} SubchannelInfo;

/* An identifier is a kind, 8 bytes that tell guests or VM-groups apart, and the system id. */
enum {
    PGID_KIND_OWN = 0x00, /* chosen by a guest */
    PGID_KIND_VM = 0x01,
    PGID_KIND_VM_GROUP = 0x02,
    PGID_KIND_HOST = 0x03,
};

enum {
    OPERATOR_WANTS_SHUTDOWN = 0x1,
};

/*
 * A guest's view of its own parts, 8-byte aligned. After each change the VMM raises
 * GUEST_LINE_EXTERNAL on every vCPU that operates. In the masks, 1 << N stands for number N.
 */
typedef struct {
    uint64_t operating_cpus;
    uint64_t checkstopped_cpus;
    uint64_t checkstopped_lanes; /* whose IOP had no spare */
    uint64_t alerts;             /* counts malfunction alerts */
    uint64_t sparings;           /* counts the parts that a spare took over from */
    uint64_t requests;           /* OPERATOR_WANTS_… */
    uint64_t inputs;             /* grows when something is typed */
    uint64_t changes;            /* grows after the rest has changed */
} OperationalState;

_Static_assert(sizeof(OperationalState) == 64, "operational state layout");
_Static_assert(sizeof(Hypercall) == 48, "hypercall layout");
_Static_assert(sizeof(PathInfo) == 16, "path information layout");
_Static_assert(sizeof(SubchannelInfo) == 16, "subchannel information layout");
