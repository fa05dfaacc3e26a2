/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Policies: which free path an operation starts on, and whose waiting operation goes first. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef struct Subchannel Subchannel;
typedef struct Lane Lane;

typedef struct {
    const char *name;

    /* Picks a slot from the mask `free`, which is not empty. */
    unsigned (*choose)(const Subchannel *sch, uint8_t free);
} SelectionPolicy;

/* It orders the queues for a path, for a device and for the IOP. A lane stands for a guest. */
typedef struct {
    const char *name;

    /* The lowest rank goes first, and equals in the order they came. NULL: all are equal. */
    uint64_t (*rank)(const Lane *lane);
    void (*charge)(Lane *lane); /* an operation of its has begun, or used up a turn */
    bool weighs;                /* it honours the guests' weights */
    bool caps;                  /* and their subchannels' rate limits */
} SharingPolicy;

/* Each ends with an empty row, and begins with the default. */
extern const SelectionPolicy selection_policies[];
extern const SharingPolicy sharing_policies[];

/* The names in the tables' order, separated by spaces. The caller frees them. */
char *selection_policy_names(void);
char *sharing_policy_names(void);

#define POLICY_DEFAULT_WEIGHT 500
#define POLICY_MAX_WEIGHT     10000
