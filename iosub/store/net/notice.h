/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What a host tells the others about itself, in the 64 bits of a SCSI reservation key. Each store
 * keeps a board with one notice a host. The layout is part of the volume's format.
 *
 *     sysid:16  nonce:16  takeover:8  flags:4  ticket:12  beat:8
 */
#pragma once

#include <glib.h>
#include <stdint.h>

typedef uint64_t Notice;

#define NOTICE_TICKETS 4096
#define NOTICE_BEATS   256

enum {
    NOTICE_WANTS = 0x1,    /* it waits for the lock, in the order of the tickets */
    NOTICE_URGENT = 0x2,   /* for an Unconditional Reserve */
    NOTICE_ASKS = 0x4,     /* the holder is to post at once, as a guest wants to know of reserves */
    NOTICE_RESERVED = 0x8, /* one of its guests has reserved the volume */
};

typedef struct {
    GArray *notices;
    Notice holder; /* the identity that has the lock, or 0 */
} Board;

/* One opening of a volume. A tool has the system id 0. */
static inline Notice notice_identity(Notice notice)
{
    return notice >> 32 << 32;
}

static inline uint16_t notice_sysid(Notice notice)
{
    return (uint16_t)(notice >> 48);
}

/* The seconds of silence after which the others may fence it. */
static inline unsigned notice_takeover(Notice notice)
{
    return (uint8_t)(notice >> 24);
}

static inline unsigned notice_flags(Notice notice)
{
    return (notice >> 20) & 0xf;
}

static inline unsigned notice_ticket(Notice notice)
{
    return (notice >> 8) % NOTICE_TICKETS;
}

static inline Notice notice_new(uint16_t sysid, uint16_t nonce, unsigned takeover)
{
    return (Notice)sysid << 48 | (Notice)nonce << 32 | (Notice)takeover << 24;
}

/* Always differs from `notice`, which is how the others know that its host lives. */
static inline Notice notice_next(Notice notice, unsigned flags, unsigned ticket)
{
    return notice >> 24 << 24 | flags << 20 | ticket % NOTICE_TICKETS << 8 |
           (notice + 1) % NOTICE_BEATS;
}
