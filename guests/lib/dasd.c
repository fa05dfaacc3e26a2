/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "guests/lib/dasd.h"

#include "guests/lib/guest.h"

bool cv_is_dasd(const CvDevice *device)
{
    return load_be16(device->sense_id + SENSE_ID_DEVICE_TYPE) == 0x3390;
}

CvResult cv_dasd_measure(CvDasd *dasd)
{
    uint8_t facts[ECKD_CHARACTERISTICS_SIZE] = { 0 };
    CvResult result;

    dasd->program[0] = ccw1(ECKD_READ_CHARACTERISTICS, 0, sizeof(facts), cv_address(facts));
    result = cv_device_run(&dasd->device, dasd->program, NULL);
    if (result == CV_OK)
        dasd->blocks = (load_be16(facts + ECKD_CHARACTERISTICS_CYLINDERS) - 1U) * ECKD_HEADS *
                       CV_BLOCKS_A_TRACK;
    return result;
}

/* A field's bits in the doubleword that holds it. */
#define FIELD(type, member, value)                                                                 \
    ((uint64_t)(value) << 8 * (8 - offsetof(type, member) % 8 - sizeof(((type *)0)->member)))

static void put_doubleword(void *place, uint64_t value)
{
    if (load_be64(place) != value)
        store_be64(place, value);
}

static void put_ccw(Ccw1 *place, Ccw1 ccw)
{
    put_doubleword(place, load_be64((const uint8_t *)&ccw));
}

/* Only the doublewords that change are stored, as it is stores that cost on the soft engine. */
static void locate_block(CvDasd *dasd, uint32_t block, uint8_t mask, uint8_t operation)
{
    uint32_t track = ECKD_HEADS + block / CV_BLOCKS_A_TRACK;
    uint32_t cchh = track / ECKD_HEADS << 16 | track % ECKD_HEADS;
    uint8_t *extent = (uint8_t *)&dasd->extent;
    uint8_t *locate = (uint8_t *)&dasd->locate;

    put_doubleword(extent,
                   FIELD(EckdExtent, mask, mask) | FIELD(EckdExtent, attributes, EXTENT_ECKD_MODE));
    put_doubleword(extent + 8, FIELD(EckdExtent, first, cchh) | FIELD(EckdExtent, last, cchh));
    put_doubleword(locate, FIELD(EckdLocate, operation, LOCATE_TO_COUNT | operation) |
                               FIELD(EckdLocate, auxiliary, LOCATE_LENGTH_VALID) |
                               FIELD(EckdLocate, count, 1) | FIELD(EckdLocate, seek, cchh));
    put_doubleword(locate + 8, FIELD(EckdLocate, search, cchh) |
                                   FIELD(EckdLocate, record, block % CV_BLOCKS_A_TRACK + 1) |
                                   FIELD(EckdLocate, sector, 0xff) |
                                   FIELD(EckdLocate, length, CV_BLOCK_SIZE));
    put_ccw(&dasd->program[0], ccw1(ECKD_DEFINE_EXTENT, CCW_CHAIN_COMMAND, sizeof(dasd->extent),
                                    cv_address(&dasd->extent)));
    put_ccw(&dasd->program[1], ccw1(ECKD_LOCATE_RECORD, CCW_CHAIN_COMMAND, sizeof(dasd->locate),
                                    cv_address(&dasd->locate)));
}

CvResult cv_dasd_start_read(CvDasd *dasd, uint32_t block, void *data)
{
    locate_block(dasd, block, MASK_WRITE_NONE, LOCATE_READ_DATA);
    put_ccw(&dasd->program[2], ccw1(ECKD_READ_DATA, 0, CV_BLOCK_SIZE, cv_address(data)));
    return cv_device_start(&dasd->device, dasd->program, NULL);
}

CvResult cv_dasd_start_read_track(CvDasd *dasd, uint32_t block, void *data)
{
    locate_block(dasd, block, MASK_WRITE_NONE, LOCATE_READ_DATA);
    dasd->locate.count = CV_BLOCKS_A_TRACK;
    for (uint32_t i = 0; i < CV_BLOCKS_A_TRACK; i++)
        dasd->program[2 + i] =
            ccw1(ECKD_READ_DATA, i + 1 < CV_BLOCKS_A_TRACK ? CCW_CHAIN_COMMAND : 0, CV_BLOCK_SIZE,
                 cv_address(data) + i * CV_BLOCK_SIZE);
    return cv_device_start(&dasd->device, dasd->program, NULL);
}

CvResult cv_dasd_start_write(CvDasd *dasd, uint32_t block, const void *data)
{
    locate_block(dasd, block, MASK_WRITE_UPDATE, LOCATE_WRITE_DATA);
    dasd->program[2] = ccw1(ECKD_WRITE_UPDATE_DATA, 0, CV_BLOCK_SIZE, cv_address(data));
    return cv_device_start(&dasd->device, dasd->program, &dasd->program[2]);
}

static CvResult start_sharing_command(CvDasd *dasd, uint8_t command, uint8_t slots)
{
    dasd->program[0] = ccw1(command, 0, sizeof(dasd->sense), cv_address(dasd->sense));
    return cv_device_start_on(&dasd->device, dasd->device.mode == CV_SINGLE_PATH ? slots : 0,
                              dasd->program, NULL);
}

CvResult cv_dasd_start_reserve(CvDasd *dasd)
{
    do
        dasd->reserve_slot = (dasd->reserve_slot + 1) % CSS_PATH_SLOTS;
    while (dasd->device.paths && !(dasd->device.paths & css_bit(dasd->reserve_slot)));
    return start_sharing_command(dasd, ECKD_RESERVE, css_bit(dasd->reserve_slot));
}

CvResult cv_dasd_start_release(CvDasd *dasd)
{
    return start_sharing_command(dasd, ECKD_RELEASE, (uint8_t)~css_bit(dasd->reserve_slot));
}
