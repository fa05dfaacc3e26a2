/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The I/O area: the memory that one guest shares with the I/O processors (IOPs).
 *
 * Every word has one writer, and the two sides never write to the same cache line. Neither needs
 * a locked instruction, which the soft engine could not make atomic. The architected blocks in
 * here are big-endian; all other words are in the CPU's order.
 */
#pragma once

#include "iosub/abi/blocks.h"
#include "iosub/abi/ring.h"

#define IO_LANES       16
#define IO_SUBCHANNELS 65536

#define IO_CACHE_LINE __attribute__((aligned(64)))

/*
 * Each side states its view of a subchannel in one word:
 *   sequence  counts the guest's accepted SSCH, HSCH, CSCH and RSCH; the IOP echoes the last it saw
 *   serial    counts the statuses that the IOP has shown
 *   control   the function, activity and status bits of the SCSW
 */
static inline uint64_t io_word(uint32_t sequence, uint16_t serial, uint16_t control)
{
    return sequence * (UINT64_C(1) << 32) | (uint32_t)serial << 16 | control;
}

static inline uint32_t io_word_sequence(uint64_t word)
{
    return (uint32_t)(word >> 32);
}

static inline uint16_t io_word_serial(uint64_t word)
{
    return (uint16_t)(word >> 16);
}

static inline uint16_t io_word_control(uint64_t word)
{
    return (uint16_t)word;
}

enum {
    SUBCHANNEL_ENABLED = 0x01,
    SUBCHANNEL_SIMULATED = 0x02, /* every instruction is a hypercall */
    SUBCHANNEL_QDIO = 0x04,      /* it takes SIGA */
};

typedef struct {
    /* Written by the guest. */
    struct IO_CACHE_LINE {
        uint64_t word;
        Orb orb;
        uint16_t tested;      /* serial of the last status that TSCH cleared */
        uint16_t interrupted; /* serial of the last status that TPI reported */
        uint32_t indicated;   /* `indicator` at the last adapter interruption that TPI reported */
    } request;

    /* Written by the host, at start-up and during MSCH. */
    struct IO_CACHE_LINE {
        uint32_t sid;
        uint8_t flags;
        uint8_t lane;
        uint8_t isc;
    } setup;

    /* Written by the host, `word` last, and never while the guest can see a status pending. */
    struct IO_CACHE_LINE {
        uint64_t word;
        Scsw scsw;
        Esw esw;
        Be32 parameter;
    } status;

    /* Written by the host. */
    uint8_t sense[32] IO_CACHE_LINE;
    uint32_t indicator; /* counts adapter interruptions */
} SubchannelBlock;

/* The way to one IOP and back. */
typedef struct __attribute__((aligned(4096))) {
    /* Written by the guest. */
    HintRing signals;
    struct IO_CACHE_LINE {
        uint64_t signals;
        uint64_t interruptions[CSS_SUBCLASSES];
        uint32_t unsearched[CSS_SUBCLASSES]; /* subchannels that a lapped TPI has yet to look at */
    } position;

    /* Written by the host. */
    uint32_t asleep IO_CACHE_LINE; /* the IOP needs the doorbell */
    HintRing interruptions[CSS_SUBCLASSES] IO_CACHE_LINE;
} IoLane;

typedef struct {
    /* Written by the host. */
    uint32_t subchannel_count;
    uint32_t lane_count;
    uint32_t reports; /* channel reports made so far */

    /*
     * Written by the guest: a subclass mask in the low byte, under a counter. Each new value
     * enables each subclass in the mask for one interruption.
     */
    uint32_t enabled IO_CACHE_LINE;

    IoLane lanes[IO_LANES];
    SubchannelBlock subchannels[];
} IoArea;

_Static_assert(sizeof(SubchannelBlock) == 256, "subchannel block layout");
_Static_assert(sizeof(IoLane) == 0x5000, "lane layout");
_Static_assert(sizeof(IoArea) == 0x51000, "I/O area layout");
