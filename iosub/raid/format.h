/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What is on a drive. docs/raid.md describes it. Numbers are little-endian. */
#pragma once

#include "iosub/raid/raid.h"

#define RAID_VERSION 1
#define RAID_MAGIC   "CVRAIDDR"

#define BLOCK_BYTES   4096
#define BLOCK_PAYLOAD 4064
#define STRIP_BLOCKS  14
#define LABEL_AREA    65536 /* at each end of a drive */
#define LABEL_ROOTS   896

#define PAGE_ADDRESS(number) (UINT64_C(1) << 63 | (number))
#define LABEL_ADDRESS        UINT64_MAX

typedef struct {
    uint8_t payload[BLOCK_PAYLOAD];
    uint64_t group;
    uint64_t address;
    uint8_t zeros[12];
    uint32_t checksum; /* CRC-32C of all before it */
} Block;

/* A track, or the parity of a stripe's tracks. */
typedef struct {
    Block blocks[STRIP_BLOCKS];
} Strip;

/* An entry of the map. */
typedef struct {
    uint32_t slot;   /* where the strip is on its drive */
    uint32_t digest; /* of its blocks' checksums; 0 if it was never written, and counts as zeros */
} StripRef;

/* A page's checksum with bit 1 set, and in bit 0 which of its two places is current; or 0. */
typedef uint32_t PageRef;

#define STRIPS_A_PAGE  (BLOCK_PAYLOAD / sizeof(StripRef))
#define REFS_A_PAGE    (BLOCK_PAYLOAD / sizeof(PageRef))
#define VOLUMES_A_PAGE (BLOCK_PAYLOAD / sizeof(RaidVolume))

/* The drives of a group have the same label, but for `drive`. */
typedef struct {
    char magic[8];
    uint32_t version;
    uint16_t level;
    uint16_t drives;
    uint64_t drive_size;
    uint64_t group;
    uint64_t drive;
    uint64_t sequence; /* 0 on a blank drive */

    uint64_t members[RAID_MAX_DRIVES]; /* the drive in each position */
    uint32_t lost;                     /* a bit for each position whose drive is out of date */
    uint32_t written_without;          /* those of them that have missed more than labels */

    uint64_t copy_target; /* a drive, or 0 */
    uint32_t copy_position;
    uint32_t copy_next; /* counting pages, and then stripes */
    uint32_t scrubbing;
    uint32_t scrub_next;

    uint32_t volumes;
    uint32_t used_stripes;
    PageRef roots[LABEL_ROOTS]; /* of the directory pages */
} Label;

G_STATIC_ASSERT(G_BYTE_ORDER == G_LITTLE_ENDIAN);
G_STATIC_ASSERT(sizeof(Block) == BLOCK_BYTES && sizeof(RaidVolume) == 128);
G_STATIC_ASSERT(sizeof(Label) == 3928 && RAID_NOTE_SIZE == BLOCK_PAYLOAD);
G_STATIC_ASSERT(RAID_TRACK_SIZE <= STRIP_BLOCKS * BLOCK_PAYLOAD);

/* Where things are, which follows from a group's level, drives and drive size. */
typedef struct {
    unsigned width; /* strips in a stripe, of which the last is parity */
    unsigned sets;  /* of `width` drives each: the pairs of RAID 1, or 1 */
    uint32_t rows;  /* stripes on each set */
    uint32_t pool;  /* free slots on each drive */
    uint32_t tracks;

    /* Pages by number. The directory comes first, and refers to all the others. */
    uint32_t note_page;
    uint32_t pool_pages; /* one for each position */
    uint32_t volume_pages;
    uint32_t map_pages;
    uint32_t pages;

    uint64_t slots_at;
} Layout;

bool layout_compute(Layout *layout, unsigned level, unsigned drives, uint64_t drive_size,
                    GError **error);

/* The position of the drive that has a stripe's `column`. */
unsigned layout_position(const Layout *layout, uint32_t stripe, unsigned column);
uint64_t layout_page_offset(uint32_t number, PageRef ref);
uint64_t layout_slot_offset(const Layout *layout, uint32_t slot);

void block_seal(Block *block, uint64_t group, uint64_t address);
bool block_is_sound(const Block *block, uint64_t group, uint64_t address);

/* Of a strip whose blocks are sealed. Never 0. */
uint32_t strip_digest(const Strip *strip);

void strip_pack(Strip *strip, const uint8_t *track);
void strip_unpack(const Strip *strip, uint8_t *track);
