/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The thread that owns a network volume's connection: it keeps the host's notice alive, fetches the
 * lock when it is wanted, and does the I/O. No call here blocks, unless it says so.
 */
#pragma once

#include "iosub/store/net/slots.h"

typedef struct Steward Steward;

typedef enum {
    STEWARD_WANTS_NOTHING,
    STEWARD_WANTS_TURN,
    STEWARD_WANTS_NOW, /* whoever has reserved it */
} StewardWant;

typedef struct {
    bool held;
    gint64 lease_end; /* of steward_now(); after that, nothing cached may be trusted for now */
    bool recalled;    /* another host waits */
    bool robbed;      /* and its guest has made an Unconditional Reserve */
    int failure;      /* REMOTE_FENCED is for good; other errors pass */

    uint64_t answered; /* the latest question that the next field answers */
    bool reserved_elsewhere;
} StewardNews;

typedef struct StewardJob {
    int (*work)(Slots *slots, void *job);
    void (*done)(struct StewardJob *job); /* on the steward's thread, as `work` */
    int error;
} StewardJob;

typedef struct {
    uint16_t sysid; /* 0 for a tool, of which there may be many */
    Operator alerts;
    void (*changed)(void *context); /* the news; on the steward's thread. May be NULL */
    void *context;
} StewardSetup;

/* Both block. The connection and the slots are the steward's in between. */
Steward *steward_start(Remote *remote, Slots *slots, const StewardSetup *setup, GError **error);
void steward_stop(Steward *steward);

gint64 steward_now(void);
StewardNews steward_news(Steward *steward);

void steward_want(Steward *steward, StewardWant want);

/* The volume is no longer `held` when this returns. No job may be under way. */
void steward_yield(Steward *steward);

/* For the other hosts' questions. It costs no system call. */
void steward_set_reserved(Steward *steward, bool reserved);

/* Asks whether another host's guest has a reserve. Returns the number of the question. */
uint64_t steward_ask(Steward *steward);

/* One at a time, while the volume is held. */
void steward_submit(Steward *steward, StewardJob *job);
