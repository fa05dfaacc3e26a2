/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/raid/format.h"

#include <isa-l/crc.h>
#include <string.h>

#define SMALLEST_DRIVE (1U << 20)
#define SMALLEST_POOL  2
#define LARGEST_POOL   256
#define POOL_SHARE     16

static uint64_t pages_for(uint64_t entries, uint64_t entries_a_page)
{
    return (entries + entries_a_page - 1) / entries_a_page;
}

static bool check_shape(unsigned level, unsigned drives, uint64_t drive_size, GError **error)
{
    if (level != 1 && level != 5)
        return error_set(error, "there is no RAID level %u; use 1 or 5", level);
    if (level == 1 && (!drives || drives % 2 || drives > RAID_MAX_DRIVES))
        return error_set(error, "RAID 1 needs an even number of drives from 2 to %d, not %u",
                         RAID_MAX_DRIVES, drives);
    if (level == 5 && (drives < 3 || drives > RAID_MAX_DRIVES))
        return error_set(error, "RAID 5 needs 3 to %d drives, not %u", RAID_MAX_DRIVES, drives);
    if (drive_size < SMALLEST_DRIVE || drive_size % BLOCK_BYTES)
        return error_set(error,
                         "a drive's size must be a multiple of 4 KiB and at least 1 MiB, not "
                         "%" G_GUINT64_FORMAT " bytes",
                         drive_size);
    return true;
}

bool layout_compute(Layout *layout, unsigned level, unsigned drives, uint64_t drive_size,
                    GError **error)
{
    uint64_t map = pages_for(drive_size / sizeof(Strip) * drives, STRIPS_A_PAGE);
    uint64_t catalogue = pages_for(RAID_MAX_VOLUMES, VOLUMES_A_PAGE);
    uint64_t directory = pages_for(1 + drives + catalogue + map, REFS_A_PAGE);
    uint32_t slots;

    if (!check_shape(level, drives, drive_size, error))
        return false;
    if (directory > LABEL_ROOTS)
        return error_set(error, "a group's drives may have 24 TiB in all; use smaller or fewer");

    layout->width = level == 1 ? 2 : drives;
    layout->sets = drives / layout->width;
    layout->note_page = (uint32_t)directory;
    layout->pool_pages = layout->note_page + 1;
    layout->volume_pages = layout->pool_pages + drives;
    layout->map_pages = layout->volume_pages + (uint32_t)catalogue;
    layout->pages = layout->map_pages + (uint32_t)map;
    layout->slots_at = layout_page_offset(layout->pages, 0);

    slots = (uint32_t)((drive_size - LABEL_AREA - layout->slots_at) / sizeof(Strip));
    layout->pool = CLAMP(slots / POOL_SHARE, SMALLEST_POOL, LARGEST_POOL);
    layout->rows = slots - layout->pool;
    layout->tracks = layout->rows * layout->sets * (layout->width - 1);
    return true;
}

uint32_t raid_capacity(unsigned level, unsigned drives, uint64_t drive_size, GError **error)
{
    Layout layout = { 0 };

    return layout_compute(&layout, level, drives, drive_size, error) ? layout.tracks : 0;
}

/* Parity moves one drive back with each row, so consecutive tracks go round all the drives. */
unsigned layout_position(const Layout *layout, uint32_t stripe, unsigned column)
{
    unsigned turn = stripe / layout->sets % layout->width;

    return stripe % layout->sets * layout->width + (column + layout->width - turn) % layout->width;
}

uint64_t layout_page_offset(uint32_t number, PageRef ref)
{
    return LABEL_AREA + (2 * (uint64_t)number + (ref & 1)) * BLOCK_BYTES;
}

uint64_t layout_slot_offset(const Layout *layout, uint32_t slot)
{
    return layout->slots_at + slot * sizeof(Strip);
}

static uint32_t crc32c(const void *bytes, size_t size)
{
    return ~crc32_iscsi((uint8_t *)bytes, (int)size, UINT32_MAX);
}

void block_seal(Block *block, uint64_t group, uint64_t address)
{
    block->group = group;
    block->address = address;
    memset(block->zeros, 0, sizeof(block->zeros));
    block->checksum = crc32c(block, offsetof(Block, checksum));
}

bool block_is_sound(const Block *block, uint64_t group, uint64_t address)
{
    return block->group == group && block->address == address &&
           block->checksum == crc32c(block, offsetof(Block, checksum));
}

uint32_t strip_digest(const Strip *strip)
{
    uint32_t checksums[STRIP_BLOCKS];
    uint32_t digest;

    for (unsigned i = 0; i < STRIP_BLOCKS; i++)
        checksums[i] = strip->blocks[i].checksum;
    digest = crc32c(checksums, sizeof(checksums));
    return digest ? digest : 1;
}

static size_t share_of(size_t block)
{
    return MIN(BLOCK_PAYLOAD, RAID_TRACK_SIZE - block * BLOCK_PAYLOAD);
}

void strip_pack(Strip *strip, const uint8_t *track)
{
    for (size_t i = 0; i < STRIP_BLOCKS; i++) {
        memcpy(strip->blocks[i].payload, track + i * BLOCK_PAYLOAD, share_of(i));
        memset(strip->blocks[i].payload + share_of(i), 0, BLOCK_PAYLOAD - share_of(i));
    }
}

void strip_unpack(const Strip *strip, uint8_t *track)
{
    for (size_t i = 0; i < STRIP_BLOCKS; i++)
        memcpy(track + i * BLOCK_PAYLOAD, strip->blocks[i].payload, share_of(i));
}
