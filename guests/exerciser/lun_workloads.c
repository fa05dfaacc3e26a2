/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The rounds of steps on a LUN. */
#include "guests/exerciser/luns.h"

/* Verifying rewrites about this many chunks, spread over the LUN, so a sparse one stays sparse. */
#define PLACES 256

static uint64_t random_below(Slot *slot, uint64_t limit)
{
    return (uint64_t)((unsigned __int128)next_random(&slot->adapter->random) * limit >> 64);
}

static uint64_t block_of(const Slot *slot, uint64_t chunk)
{
    return chunk * (slot->adapter->options->size / slot->job->lun->block_size);
}

/* No two slots of this guest have a place in common. */
static uint64_t own_chunk(Slot *slot)
{
    const LunJob *job = slot->job;
    unsigned depth = slot->adapter->options->depth;
    uint64_t slots = (uint64_t)depth * job->paths;
    uint64_t each = ((job->chunks < PLACES ? job->chunks : PLACES) / slots) ?: 1;
    uint64_t place = random_below(slot, each) * slots + (uint64_t)job->path * depth + slot->number;

    return place * (job->chunks / (each * slots));
}

static void reserve(Slot *slot)
{
    cv_fcp_start_reserve(&slot->adapter->fcp, slot->command, slot->job->lun);
}

static void release(Slot *slot)
{
    cv_fcp_start_release(&slot->adapter->fcp, slot->command, slot->job->lun);
}

static void flush(Slot *slot)
{
    cv_fcp_start_flush(&slot->adapter->fcp, slot->command, slot->job->lun);
}

static void write_pattern(Slot *slot)
{
    Adapter *adapter = slot->adapter;
    const Options *options = adapter->options;

    pattern_fill(slot->written, options->size, next_random(&adapter->random));
    slot->block = block_of(slot, own_chunk(slot));
    cv_fcp_start_write(&adapter->fcp, slot->command, slot->job->lun, slot->block, slot->written,
                       options->size, options->sync == SYNC_FUA);
}

static void read_back(Slot *slot)
{
    cv_fcp_start_read(&slot->adapter->fcp, slot->command, slot->job->lun, slot->block, slot->read,
                      slot->adapter->options->size);
}

static bool compare(const Slot *slot)
{
    const CvFcpLun *lun = slot->job->lun;
    size_t size = slot->adapter->options->size;
    size_t same = pattern_compare(slot->read, slot->written, size);

    if (same < size) {
        cv_fcp_say(&slot->adapter->fcp, lun);
        cv_printf("wrong data in block %lu, near byte %lu\n", slot->block + same / lun->block_size,
                  same % lun->block_size);
    }
    return same == size;
}

static void read_anywhere(Slot *slot)
{
    slot->block = block_of(slot, random_below(slot, slot->job->chunks));
    read_back(slot);
}

static bool has_stamps(const Slot *slot)
{
    const Options *options = slot->adapter->options;
    uint64_t first = slot->block * slot->job->lun->block_size / CV_BLOCK_SIZE;

    for (size_t i = 0; options->stamped && i < options->size / CV_BLOCK_SIZE; i++) {
        if (cv_is_stamped(slot->read + i * (CV_BLOCK_SIZE / sizeof(uint64_t)), options->stamped,
                          first + i))
            continue;
        cv_fcp_say(&slot->adapter->fcp, slot->job->lun);
        cv_printf("wrong data in block %lu\n", slot->block);
        return false;
    }
    return true;
}

static const LunStep verify_steps[] = {
    { "reserve", reserve, .condition = IF_SHARED }, { "write", write_pattern, .check = NULL },
    { "flush", flush, .condition = IF_FLUSHING },   { "read", read_back, .check = compare },
    { "release", release, .condition = IF_SHARED },
};

static const LunStep read_steps[] = {
    { "read", read_anywhere, .check = has_stamps },
};

const LunWorkload lun_verify = { verify_steps, CV_LENGTH(verify_steps), true, "verified" };
const LunWorkload lun_read = { read_steps, CV_LENGTH(read_steps), false, "read" };
