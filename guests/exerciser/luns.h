/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The work on an FCP adapter: as many slots as the depth take rounds from its LUNs in turn. */
#pragma once

#include "guests/exerciser/exerciser.h"
#include "guests/lib/fcp.h"

/* A LUN is cut into chunks of the request size. */
typedef struct {
    CvFcpLun *lun;
    uint64_t chunks;
    uint64_t begun, rounds;
    bool is_taken; /* by the one slot that works under its reservation */
    bool is_gone;
    unsigned path, paths; /* among our adapters that lead to it */
} LunJob;

typedef struct {
    Adapter *adapter;
    unsigned number;
    CvFcpCommand *command;
    LunJob *job;
    size_t step;
    unsigned conflicts; /* in a row */
    uint64_t block;
    uint64_t *written;
    uint64_t *read;
} Slot;

struct Adapter {
    CvFcp fcp;
    const Options *options;
    Adapter *next;
    uint64_t random;
    LunJob *jobs;
    unsigned job_count, next_job;
    unsigned busy_slots;
};

typedef enum {
    ALWAYS,
    IF_SHARED,
    IF_FLUSHING,
} Condition;

typedef struct {
    const char *name;
    void (*start)(Slot *slot);
    bool (*check)(const Slot *slot); /* after it has ended well; may be NULL */
    Condition condition;
} LunStep;

struct LunWorkload {
    const LunStep *steps;
    size_t step_count;
    bool writes;
    const char *summary;
};
