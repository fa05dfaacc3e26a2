/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A 3390 volume as 4 KiB blocks: twelve records on each track from cylinder 1. */
#pragma once

#include "guests/lib/device.h"
#include "iosub/abi/eckd.h"

#define CV_BLOCK_SIZE     4096
#define CV_BLOCKS_A_TRACK 12

typedef struct {
    CvDevice device;
    uint32_t blocks;
    unsigned reserve_slot; /* in single-path mode: of the latest reserve */

    /* The request under way. That for one block is in one cache line. */
    EckdExtent extent IO_CACHE_LINE;
    EckdLocate locate;
    Ccw1 program[2 + CV_BLOCKS_A_TRACK];
    uint8_t sense[SENSE_SIZE];
} CvDasd;

/* After cv_device_open(): is it a 3390? If so, cv_dasd_measure() sets `blocks`. */
bool cv_is_dasd(const CvDevice *device);
CvResult cv_dasd_measure(CvDasd *dasd);

/* These start a request, as cv_device_start() does. */
CvResult cv_dasd_start_read(CvDasd *dasd, uint32_t block, void *data);
CvResult cv_dasd_start_write(CvDasd *dasd, uint32_t block, const void *data);
CvResult cv_dasd_start_read_track(CvDasd *dasd, uint32_t block, void *data); /* its first block */

/* A group in single-path mode exists for this: the release takes another path than the reserve. */
CvResult cv_dasd_start_reserve(CvDasd *dasd);
CvResult cv_dasd_start_release(CvDasd *dasd);
