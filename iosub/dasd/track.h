/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A track as Hercules stores it: a home address, the records from R0 on (count, key, data), and
 * eight FF bytes. A record is named by the offset of its count field.
 */
#pragma once

#include "iosub/abi/eckd.h"

#define TRACK_SLOT_SIZE    56832
#define TRACK_HOME_SIZE    5
#define TRACK_FIRST_RECORD TRACK_HOME_SIZE
#define RECORD_COUNT_SIZE  8
#define RECORD_ID_SIZE     5 /* cylinder, head, record number */
#define TRACK_END_SIZE     8
#define STANDARD_R0_SIZE   8 /* of its data */

#define VOLSER_SIZE 6

typedef struct {
    uint32_t number;
    uint32_t end;            /* the offset of the end marker */
    bool regular;            /* all records after the first have the same key and data lengths */
    uint16_t by_number[256]; /* the first record with each number, or 0 */
    uint8_t bytes[TRACK_SLOT_SIZE];
} Track;

static inline uint32_t record_key_length(const uint8_t *count)
{
    return count[5];
}

static inline uint32_t record_data_length(const uint8_t *count)
{
    return load_be16(count + 6);
}

static inline uint32_t record_size(const uint8_t *count)
{
    return RECORD_COUNT_SIZE + record_key_length(count) + record_data_length(count);
}

static inline uint8_t record_number(const uint8_t *count)
{
    return count[4];
}

/*
 * Checks `bytes` against `number`, and sets the other fields. Returns NULL, or what is wrong; only
 * a sound track may be given to the functions below.
 */
const char *track_examine(Track *track);

/* The first record with that identifier, or 0. */
uint32_t track_find(const Track *track, const uint8_t id[RECORD_ID_SIZE]);

/* The room, in cells, that the records before `offset` take on a real track. */
uint32_t track_cells_before(const Track *track, uint32_t offset);

/* Would a real track hold this record at `offset`, after the ones before it? */
bool track_has_room(const Track *track, uint32_t offset, const uint8_t count[RECORD_COUNT_SIZE]);

/* Erases from `offset` on, and puts there `record` (count, key and data), unless it is NULL. */
void track_rewrite(Track *track, uint32_t offset, const uint8_t *record);

/* How a new volume's tracks look. */
typedef struct {
    char volser[VOLSER_SIZE + 1];
    uint16_t record_size; /* from cylinder 1, tracks are full of zeroed records; 0: empty */
} VolumeFormat;

void track_format(Track *track, uint32_t number, const VolumeFormat *format);

/* Makes it another track with the same records, which must bear its own address. */
void track_renumber(Track *track, uint32_t number);

/* Adds a record after the last. `key` may be NULL, and `data` too for zeros. */
void track_append(Track *track, const char *key, const uint8_t *data, uint16_t data_length);

/* The serial in the volume label of track 0, or NULL if it has no label. The caller frees it. */
char *track_volser(const Track *track);
