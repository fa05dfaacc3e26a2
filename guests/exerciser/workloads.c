/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Each workload is a round of steps. */
#include "guests/exerciser/exerciser.h"

static uint32_t random_block(Job *job)
{
    return (uint32_t)((next_random(&job->random) >> 32) * job->dasd.blocks >> 32);
}

static CvResult reserve(Job *job)
{
    return cv_dasd_start_reserve(&job->dasd);
}

static CvResult release(Job *job)
{
    return cv_dasd_start_release(&job->dasd);
}

static CvResult write_pattern(Job *job)
{
    size_t stamped = job->options->stamped;

    pattern_fill(job->written, job->rounds && stamped ? stamped : CV_BLOCK_SIZE,
                 next_random(&job->random));
    job->block = random_block(job);
    return cv_dasd_start_write(&job->dasd, job->block, job->written);
}

static CvResult read_back(Job *job)
{
    return cv_dasd_start_read(&job->dasd, job->block, job->read);
}

static bool compare(Job *job)
{
    size_t same = pattern_compare(job->read, job->written, CV_BLOCK_SIZE);

    if (same < CV_BLOCK_SIZE)
        cv_printf("%04x: wrong data in block %u, near byte %lu\n", cv_devno(&job->dasd.device),
                  job->block, same);
    return same == CV_BLOCK_SIZE;
}

FAST_PATH static CvResult read_anywhere(Job *job)
{
    job->block = random_block(job);
    return read_back(job);
}

static bool has_stamps(Job *job)
{
    if (cv_is_stamped(job->read, job->options->stamped, job->block))
        return true;
    cv_printf("%04x: wrong data in block %u\n", cv_devno(&job->dasd.device), job->block);
    return false;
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
    { "read", read_anywhere, .check = has_stamps },
};

static const Step counter_steps[] = {
    { "reserve", reserve, .check = NULL },
    { "read", read_counter, .check = NULL },
    { "write", write_counter, .check = NULL },
    { "release", release, .check = NULL },
};

static const Workload workloads[] = {
    { "verify", verify_steps, CV_LENGTH(verify_steps), say_verified, &lun_verify },
    { "read", read_steps, CV_LENGTH(read_steps), say_read, &lun_read },
    { "counter", counter_steps, CV_LENGTH(counter_steps), say_counter, NULL },
};

const Workload *workload_find(const char *name)
{
    for (size_t i = 0; i < CV_LENGTH(workloads); i++)
        if (strcmp(workloads[i].name, name) == 0)
            return &workloads[i];
    return NULL;
}
