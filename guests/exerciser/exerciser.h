/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The exerciser: groups its paths, and then runs one workload on all of its devices at once. */
#pragma once

#include "guests/lib/dasd.h"
#include "guests/lib/guest.h"
#include "guests/lib/stamp.h"

#define WORD_STRIDE 0x9e3779b97f4a7c15 /* odd, so that no word of a pattern repeats */
#define RETRY_NS    10000000           /* between tries, while it has patience */

/* Inlines all calls but those to a CV_SLOW_PATH: the soft engine pays for each saved register. */
#define FAST_PATH __attribute__((flatten))

typedef struct Job Job;
typedef struct Options Options;
typedef struct Adapter Adapter;
typedef struct LunWorkload LunWorkload;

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
    const LunWorkload *on_luns; /* NULL if it is for volumes only */
} Workload;

/* The work on one device. */
struct Job {
    CvDasd dasd;
    const Options *options;
    Adapter *adapter; /* NULL on a volume */
    bool running;
    size_t step;
    uint64_t rounds;
    uint64_t random;
    uint32_t block;
    uint64_t *written; /* a block each */
    uint64_t *read;
};

typedef enum {
    SYNC_NONE,
    SYNC_FUA,
    SYNC_FLUSH,
} Sync;

struct Options {
    const Workload *workload;
    uint64_t rounds;
    uint64_t nanoseconds; /* 0: no limit */
    bool polls;
    size_t stamped; /* how many bytes of each block that is read must be as stamp.h has them */
    CvHandshake handshake;
    uint64_t deadline;                      /* from the start of the work on; 0: none */
    const volatile OperationalState *state; /* a request to shut down ends the work, too */

    /* For adapters. */
    unsigned depth;
    uint32_t size;
    Sync sync;
    uint64_t patience; /* nanoseconds; 0: the default */
};

/* Once rounds have proved to be short, not every one is worth a look at the clock. */
static inline bool has_rounds_left(const Options *options, uint64_t rounds)
{
    bool looks = options->deadline && (rounds < 1024 || rounds % 16 == 0);

    return rounds < options->rounds && !(options->state->requests & OPERATOR_WANTS_SHUTDOWN) &&
           (!looks || cv_clock() < options->deadline);
}

static inline uint64_t next_random(uint64_t *state)
{
    return *state = *state * 6364136223846793005 + 1442695040888963407;
}

/* The pattern differs with guest, device and round, so stale or foreign data cannot pass. */
static inline void pattern_fill(uint64_t *words, size_t size, uint64_t word)
{
    for (size_t i = 0; i < size / sizeof(*words); i++, word += WORD_STRIDE)
        words[i] = word;
}

/* Returns how many bytes at the start are the same, in whole words. */
static inline size_t pattern_compare(const uint64_t *a, const uint64_t *b, size_t size)
{
    size_t i = 0;

    while (i < size / sizeof(*a) && a[i] == b[i])
        i++;
    return i * sizeof(*a);
}

extern const LunWorkload lun_verify, lun_read;

typedef enum {
    ADAPTER_WAITS, /* for an interruption or a channel report */
    ADAPTER_WORKS, /* attend to it again before waiting */
    ADAPTER_DONE,
} AdapterState;

/* These end the guest on a failure. Open all adapters before starting one, and then attend. */
Adapter *adapter_open(CvDevice *device, const Options *options, uint64_t seed);
void adapter_start(Adapter *adapter);
AdapterState adapter_attend(Adapter *adapter);

/* NULL if there is none of that name. */
const Workload *workload_find(const char *name);

/* Says what is wrong, if anything is. */
bool options_parse(Options *options);
