/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Each workload is a round of steps. */
#include "guests/exerciser/exerciser.h"

#define BLOCK_WORDS (CV_BLOCK_SIZE / sizeof(uint64_t))
#define WORD_STRIDE 0x9e3779b97f4a7c15 /* odd, so that no word of a block repeats */

static uint64_t next_random(Job *job)
{
    job->random = job->random * 6364136223846793005 + 1442695040888963407;
    return job->random;
}

static uint32_t random_block(Job *job)
{
    return (uint32_t)((next_random(job) >> 32) * job->dasd.blocks >> 32);
}

static CvResult reserve(Job *job)
{
    return cv_dasd_start_reserve(&job->dasd);
}

static CvResult release(Job *job)
{
    return cv_dasd_start_release(&job->dasd);
}

/* The pattern differs with guest, device and round, so stale or foreign data cannot pass. */
static CvResult write_pattern(Job *job)
{
    uint64_t word = next_random(job);
    uint64_t *words = job->written;

    for (size_t i = 0; i < BLOCK_WORDS; i++, word += WORD_STRIDE)
        words[i] = word;
    job->block = random_block(job);
    return cv_dasd_start_write(&job->dasd, job->block, job->written);
}

static CvResult read_back(Job *job)
{
    return cv_dasd_start_read(&job->dasd, job->block, job->read);
}

static bool compare(Job *job)
{
    for (size_t i = 0; i < BLOCK_WORDS; i++) {
        if (job->read[i] != job->written[i]) {
            cv_printf("%04x: wrong data in block %u, near byte %lu\n", cv_devno(&job->dasd.device),
                      job->block, i * sizeof(uint64_t));
            return false;
        }
    }
    return true;
}

static CvResult read_anywhere(Job *job)
{
    return cv_dasd_start_read(&job->dasd, random_block(job), job->read);
}

static CvResult read_counter(Job *job)
{
    return cv_dasd_start_read(&job->dasd, 0, job->read);
}

static CvResult write_counter(Job *job)
{
    uint8_t *counter = (uint8_t *)job->read;

    store_be64(counter, load_be64(counter) + 1);
    return cv_dasd_start_write(&job->dasd, 0, job->read);
}

static void say_verified(const Job *job)
{
    cv_printf("%04x: verified %lu blocks\n", cv_devno(&job->dasd.device), job->rounds);
}

static void say_read(const Job *job)
{
    cv_printf("%04x: read %lu blocks\n", cv_devno(&job->dasd.device), job->rounds);
}

static void say_counter(const Job *job)
{
    if (job->rounds)
        cv_printf("counter %lu\n", load_be64((const uint8_t *)job->read));
}

static const Step verify_steps[] = {
    { "reserve", reserve, .only_if_shared = true },
    { "write", write_pattern, .check = NULL },
    { "read", read_back, .check = compare },
    { "release", release, .only_if_shared = true },
};

static const Step read_steps[] = {
    { "read", read_anywhere, .check = NULL },
};

static const Step counter_steps[] = {
    { "reserve", reserve, .check = NULL },
    { "read", read_counter, .check = NULL },
    { "write", write_counter, .check = NULL },
    { "release", release, .check = NULL },
};

static const Workload workloads[] = {
    { "verify", verify_steps, CV_LENGTH(verify_steps), say_verified },
    { "read", read_steps, CV_LENGTH(read_steps), say_read },
    { "counter", counter_steps, CV_LENGTH(counter_steps), say_counter },
};

const Workload *workload_find(const char *name)
{
    for (size_t i = 0; i < CV_LENGTH(workloads); i++)
        if (strcmp(workloads[i].name, name) == 0)
            return &workloads[i];
    return NULL;
}
