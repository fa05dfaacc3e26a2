/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A guest that does its worst, to show what others keep beside it. It spares only itself: any
 * address that it gives the host is in `scrap`, or not in its memory at all.
 */
#pragma once

#include "guests/lib/dasd.h"
#include "guests/lib/guest.h"

#define SCRAP_SIZE (2U << 20)
#define NOWHERE    0x7ff00000U /* an address beyond its memory */

typedef struct Target {
    struct Target *next;
    CvDevice device;
    struct Programs *programs; /* for a volume */
    struct Requests *requests; /* for an adapter */
} Target;

extern Target *targets;
extern uint8_t *scrap;

uint32_t random_word(void);

static inline uint32_t random_below(uint32_t limit)
{
    return (uint32_t)((uint64_t)random_word() * limit >> 32);
}

static inline bool one_in(uint32_t count)
{
    return random_below(count) == 0;
}

/* Mostly one in the first half of `scrap`. */
uint32_t random_address(void);

/* Ends whatever it does, and enables it again. */
void target_clear(Target *target);

/* Each does a short burst of one misdeed, and returns how often the host was seen to react. */
unsigned rewrite_programs(void);
unsigned rewrite_queues(void);
unsigned rewrite_area(void);
unsigned flood_doorbells(void);
unsigned flood_hypercalls(void);
unsigned flood_console(void);

void programs_open(Target *target);
void requests_open(Target *target);

/* The ORB of a volume's program, with random flags. */
Orb programs_orb(const Target *target);
