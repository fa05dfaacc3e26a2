/* SPDX-License-Identifier: GPL-2.0-or-later */
/* How a LUN names itself: INQUIRY, its pages of vital product data, and REPORT LUNS. */
#include <string.h>

#include "iosub/scsi/internal.h"

#define VENDOR   "CHANVISR"
#define PRODUCT  "VIRTUAL DISK    "
#define REVISION "0001"

#define DATA_SIZE  96
#define LONG_PAGE  0x3c
#define NO_UNIT    0x7f
#define ENABLE_VPD 0x01
#define COMMAND_DT 0x02

typedef struct {
    uint8_t code;
    size_t (*fill)(const ScsiLun *lun, uint8_t *page); /* returns the length after the header */
} VpdPage;

static size_t fill_standard(const ScsiLun *lun, uint8_t *data)
{
    enum {
        SPC_4 = 6,
        HISUP = 0x10,
        FORMAT = 2,
        CMDQUE = 0x02
    };
    static const uint16_t standards[] = { 0x00a0, 0x0a40, 0x0460, 0x04c0 }; /* SAM, FCP, SPC, SBC */
    static const char names[28] = VENDOR PRODUCT REVISION;

    data[0] = lun ? 0 : NO_UNIT;
    data[2] = SPC_4;
    data[3] = HISUP | FORMAT;
    data[4] = DATA_SIZE - 5;
    data[7] = CMDQUE;
    memcpy(data + 8, names, sizeof(names));
    for (size_t i = 0; i < G_N_ELEMENTS(standards); i++)
        store_be16(data + 58 + 2 * i, standards[i]);
    return DATA_SIZE;
}

static size_t fill_serial(const ScsiLun *lun, uint8_t *page)
{
    return g_strlcpy((char *)page + 4, lun->serial, SCSI_MAX_SERIAL + 1);
}

static uint8_t *put_designator(uint8_t *at, uint8_t kind, uint64_t value, uint8_t length)
{
    enum {
        BINARY_FIBRE_CHANNEL = 0x01
    };
    uint8_t bytes[8];

    store_be64(bytes, value);
    at[0] = BINARY_FIBRE_CHANNEL;
    at[1] = kind;
    at[3] = length;
    memcpy(at + 4, bytes + sizeof(bytes) - length, length);
    return at + 4 + length;
}

static size_t fill_identification(const ScsiLun *lun, uint8_t *page)
{
    enum {
        NAA = 3,
        RELATIVE_PORT = 4,
        OF_PORT = 0x90
    };
    uint8_t *at = put_designator(page + 4, NAA, lun->wwn, 8);

    at = put_designator(at, OF_PORT | NAA, lun->target->wwpn, 8);
    at = put_designator(at, OF_PORT | RELATIVE_PORT, SCSI_TARGET_PORT, 4);
    return (size_t)(at - page - 4);
}

static size_t fill_limits(const ScsiLun *lun G_GNUC_UNUSED, uint8_t *page)
{
    enum {
        WSNZ = 0x01,
        UGAVALID = 0x80
    };

    page[4] = WSNZ;
    store_be16(page + 6, 1U << SCSI_PAGE_EXPONENT);
    store_be32(page + 8, SCSI_MAX_BLOCKS);
    store_be32(page + 20, SCSI_MAX_UNMAP_BLOCKS);
    store_be32(page + 24, SCSI_MAX_UNMAP_RANGES);
    store_be32(page + 28, 1U << SCSI_PAGE_EXPONENT);
    page[32] = UGAVALID;
    store_be64(page + 36, SCSI_MAX_SAME_BLOCKS);
    return LONG_PAGE;
}

static size_t fill_characteristics(const ScsiLun *lun G_GNUC_UNUSED, uint8_t *page)
{
    enum {
        NOT_ROTATING = 1
    };

    store_be16(page + 4, NOT_ROTATING);
    return LONG_PAGE;
}

static size_t fill_provisioning(const ScsiLun *lun G_GNUC_UNUSED, uint8_t *page)
{
    enum {
        LBPU = 0x80,
        LBPWS = 0x40,
        LBPWS10 = 0x20,
        LBPRZ = 0x04,
        THIN = 2
    };

    page[5] = LBPU | LBPWS | LBPWS10 | LBPRZ;
    page[6] = THIN;
    return 4;
}

static size_t fill_directory(const ScsiLun *lun, uint8_t *page);

static const VpdPage pages[] = {
    { 0x00, fill_directory }, { 0x80, fill_serial },          { 0x83, fill_identification },
    { 0xb0, fill_limits },    { 0xb1, fill_characteristics }, { 0xb2, fill_provisioning },
};

static size_t fill_directory(const ScsiLun *lun G_GNUC_UNUSED, uint8_t *page)
{
    for (size_t i = 0; i < G_N_ELEMENTS(pages); i++)
        page[4 + i] = pages[i].code;
    return G_N_ELEMENTS(pages);
}

/* Returns 0 if there is no such page. */
static size_t fill_page(const ScsiLun *lun, uint8_t code, uint8_t *page)
{
    for (size_t i = 0; i < G_N_ELEMENTS(pages); i++) {
        if (pages[i].code == code) {
            page[1] = code;
            page[3] = (uint8_t)pages[i].fill(lun, page);
            return 4U + page[3];
        }
    }
    return 0;
}

void scsi_inquiry(ScsiTask *task)
{
    const ScsiLun *lun = task->state.lun;
    bool vital = task->cdb[1] & ENABLE_VPD;
    uint8_t code = task->cdb[2];
    uint8_t data[DATA_SIZE] = { 0 };
    size_t length = 0;

    if (vital && lun)
        length = fill_page(lun, code, data);
    else if (!vital && !code)
        length = fill_standard(lun, data);

    if (task->cdb[1] & COMMAND_DT)
        scsi_fail_cdb(task, 1);
    else if (vital && !lun)
        scsi_fail(task, SENSE_NO_SUCH_LUN);
    else if (!length)
        scsi_fail_cdb(task, 2);
    else
        scsi_reply(task, data, length, load_be16(task->cdb + 3));
}

void scsi_report_luns(ScsiTask *task)
{
    enum {
        ORDINARY,
        WELL_KNOWN,
        ALL
    };
    size_t limit = task->nexus->target->luns->len;
    uint8_t select = task->cdb[2];
    uint8_t *data = task->state.scratch = g_malloc0(8 + 8 * limit);
    size_t length = 8;

    if (select > ALL) {
        scsi_fail_cdb(task, 2);
        return;
    }
    for (unsigned number = 0; number < limit && select != WELL_KNOWN; number++) {
        const ScsiLun *lun = scsi_visible_lun(task, number);

        if (!lun)
            continue;
        *scsi_attentions(task->nexus, lun) &= (uint16_t)~ATTENTION_LUNS_CHANGED;
        store_be64(data + length, scsi_lun_encode(number));
        length += 8;
    }
    store_be32(data, (uint32_t)length - 8);
    scsi_reply(task, data, length, load_be32(task->cdb + 6));
}
