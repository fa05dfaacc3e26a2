/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The exerciser: groups its paths, and then runs one workload on all of its devices at once. */
#pragma once

#include "guests/lib/dasd.h"
#include "guests/lib/guest.h"

typedef struct Job Job;

/* One channel program of a round. */
typedef struct {
    const char *name;
    CvResult (*start)(Job *job);
    bool (*check)(Job *job); /* after it has ended well; may be NULL */
    bool only_if_shared;
} Step;

typedef struct {
    const char *name;
    const Step *steps;
    size_t step_count;
    void (*summarise)(const Job *job);
} Workload;

/* The work on one device. */
struct Job {
    CvDasd dasd;
    bool running;
    size_t step;
    uint64_t rounds;
    uint64_t random;
    uint32_t block;
    uint64_t *written; /* a block each */
    uint64_t *read;
};

typedef struct {
    const Workload *workload;
    uint64_t rounds;
    uint64_t nanoseconds; /* 0: no limit */
    bool polls;
    CvHandshake handshake;
} Options;

/* NULL if there is none of that name. */
const Workload *workload_find(const char *name);

/* Says what is wrong, if anything is. */
bool options_parse(Options *options);
