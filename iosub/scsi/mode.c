/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Mode pages, which all initiators share. WCE and SWP can be changed; nothing can be saved. */
#include <string.h>

#include "iosub/scsi/internal.h"

#define MAX_PAGE  20
#define MAX_LIST  256
#define ALL_PAGES 0x3f

typedef enum {
    VALUES_CURRENT,
    VALUES_CHANGEABLE,
    VALUES_DEFAULT,
    VALUES_SAVED,
} PageControl;

/* A page has at most one changeable bit, the opposite of its default while `mode` is set. */
typedef struct {
    uint8_t defaults[MAX_PAGE];
    uint8_t byte, bit;
    size_t mode; /* in ScsiModes */
} ModePage;

static const ModePage pages[] = {
    /* Read-write error recovery: AWRE and ARRE. */
    { .defaults = { 0x01, 10, 0xc0 } },
    /* Caching: WCE. */
    { { 0x08, 18, 0x04 }, 2, 0x04, offsetof(ScsiModes, write_through) },
    /* Control: GLTSD, unrestricted reordering, TAS, no limit on BUSY. */
    { { 0x0a, 10, 0x02, 0x10, 0, 0x40, 0, 0, 0xff, 0xff },
      4,
      0x08,
      offsetof(ScsiModes, write_protect) },
};

static bool *mode_of(ScsiModes *modes, const ModePage *page)
{
    return (bool *)((char *)modes + page->mode);
}

static size_t page_size(const ModePage *page)
{
    return 2U + page->defaults[1];
}

static size_t put_page(uint8_t *at, const ModePage *page, PageControl control, ScsiModes modes)
{
    memcpy(at, page->defaults, control == VALUES_CHANGEABLE ? 2 : page_size(page));
    if (control == VALUES_CHANGEABLE || (control == VALUES_CURRENT && *mode_of(&modes, page)))
        at[page->byte] ^= page->bit;
    return page_size(page);
}

static uint8_t put_block_descriptor(uint8_t *at, const ScsiLun *lun, bool is_long)
{
    if (is_long) {
        store_be64(at, lun->blocks);
        store_be32(at + 12, SCSI_BLOCK_SIZE);
        return 16;
    }
    store_be32(at, (uint32_t)MIN(lun->blocks, UINT32_MAX));
    store_be32(at + 4, SCSI_BLOCK_SIZE);
    return 8;
}

static bool is_short(const ScsiTask *task)
{
    return scsi_cdb_length(task->cdb[0]) == 6;
}

static uint16_t list_length(const ScsiTask *task)
{
    return is_short(task) ? task->cdb[4] : load_be16(task->cdb + 7);
}

/* With the block descriptor, but not yet the length of the whole. */
static size_t put_header(uint8_t *data, const ScsiTask *task)
{
    enum {
        DBD = 0x08,
        LLBAA = 0x10,
        WP = 0x80,
        DPOFUA = 0x10
    };
    const ScsiLun *lun = task->state.lun;
    bool protect = scsi_task_is_read_only(task) || lun->modes.write_protect;
    bool is_long = !is_short(task) && task->cdb[1] & LLBAA;
    size_t size = is_short(task) ? 4 : 8;

    data[is_short(task) ? 2 : 3] = DPOFUA | (protect ? WP : 0);
    if (task->cdb[1] & DBD)
        return size;
    if (is_long)
        data[4] = 1;
    data[size - 1] = put_block_descriptor(data + size, lun, is_long);
    return size + data[size - 1];
}

void scsi_mode_sense(ScsiTask *task)
{
    PageControl control = task->cdb[2] >> 6;
    uint8_t code = task->cdb[2] & ALL_PAGES;
    uint8_t subpage = task->cdb[3];
    uint8_t data[MAX_LIST] = { 0 };
    size_t header = put_header(data, task);
    size_t length = header;

    for (size_t i = 0; i < G_N_ELEMENTS(pages); i++)
        if (code == ALL_PAGES || code == pages[i].defaults[0])
            length += put_page(data + length, &pages[i], control, task->state.lun->modes);
    if (is_short(task))
        data[0] = (uint8_t)(length - 1);
    else
        data[1] = (uint8_t)(length - 2);

    if (length == header)
        scsi_fail_cdb(task, 2);
    else if (subpage != 0 && subpage != 0xff)
        scsi_fail_cdb(task, 3);
    else if (control == VALUES_SAVED)
        scsi_fail(task, SENSE_CANNOT_SAVE);
    else
        scsi_reply(task, data, length, list_length(task));
}

/* These two return the offset of what follows in the list, or end the task and return 0. */

static size_t take_header(ScsiTask *task, const uint8_t *list)
{
    size_t size = is_short(task) ? 4 : 8;
    size_t descriptor = is_short(task) ? list[3] : load_be16(list + 6);
    size_t expected = !is_short(task) && list[4] & 1 ? 16 : 8;

    if (size + descriptor > list_length(task))
        scsi_fail(task, SENSE_PARAMETER_LIST_LENGTH);
    else if (descriptor && descriptor != expected)
        scsi_fail_parameter(task, is_short(task) ? 3 : 6);
    else if (descriptor && load_be32(list + size + descriptor - 4) != SCSI_BLOCK_SIZE)
        scsi_fail_parameter(task, (uint16_t)(size + descriptor - 4));
    else
        return size + descriptor;
    return 0;
}

static size_t take_page(ScsiTask *task, const uint8_t *list, size_t at, ScsiModes *modes)
{
    enum {
        SAVEABLE = 0x80
    };
    const ModePage *page = NULL;

    if (at + 2 > list_length(task) || at + 2 + list[at + 1] > list_length(task)) {
        scsi_fail(task, SENSE_PARAMETER_LIST_LENGTH);
        return 0;
    }
    for (size_t i = 0; i < G_N_ELEMENTS(pages); i++)
        if ((list[at] & ~SAVEABLE) == pages[i].defaults[0])
            page = &pages[i];
    if (!page) {
        scsi_fail_parameter(task, (uint16_t)at);
        return 0;
    }
    for (size_t i = 1; i < page_size(page); i++) {
        if ((list[at + i] ^ page->defaults[i]) & ~(i == page->byte ? page->bit : 0)) {
            scsi_fail_parameter(task, (uint16_t)(at + i));
            return 0;
        }
    }
    if (page->bit)
        *mode_of(modes, page) = list[at + page->byte] != page->defaults[page->byte];
    return at + page_size(page);
}

static void change_modes(ScsiTask *task, ScsiModes modes)
{
    ScsiLun *lun = task->state.lun;

    if (memcmp(&modes, &lun->modes, sizeof(modes)) == 0) {
        scsi_task_end(task);
    } else if (task->read_only) { /* a reader must not be able to stop the writers */
        scsi_fail(task, SENSE_WRITE_PROTECTED);
    } else {
        lun->modes = modes;
        scsi_attend_all(lun, task->nexus, ATTENTION_MODE_CHANGED);
        scsi_task_sync(task);
    }
}

void scsi_mode_select(ScsiTask *task)
{
    enum {
        SAVE_PAGES = 0x01,
        PAGE_FORMAT = 0x10
    };
    ScsiModes modes = task->state.lun->modes;
    uint16_t length = list_length(task);
    uint8_t list[MAX_LIST] = { 0 };
    size_t at = 0;

    if (task->cdb[1] & SAVE_PAGES || (length && !(task->cdb[1] & PAGE_FORMAT))) {
        scsi_fail_cdb(task, 1);
        return;
    }
    if (length > sizeof(list)) {
        scsi_fail_cdb(task, 7);
        return;
    }
    if (!scsi_receive(task, list, sizeof(list), length))
        return;
    while (at < length)
        if (!(at = at ? take_page(task, list, at, &modes) : take_header(task, list)))
            return;
    change_modes(task, modes);
}
