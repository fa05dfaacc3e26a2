/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/dasd/track.h"

#include <glib.h>
#include <string.h>

#include "iosub/dasd/ebcdic.h"
#include "iosub/dasd/geometry.h"

#define LABEL_KEY_SIZE 4
#define LABEL_SIZE     80

static bool is_end_marker(const uint8_t *count)
{
    return load_be64(count) == UINT64_MAX;
}

static uint32_t second_record(const Track *track)
{
    return TRACK_FIRST_RECORD + record_size(track->bytes + TRACK_FIRST_RECORD);
}

static bool have_same_lengths(const uint8_t *count, const uint8_t *other)
{
    return record_key_length(count) == record_key_length(other) &&
           record_data_length(count) == record_data_length(other);
}

const char *track_examine(Track *track)
{
    Cchh home = cchh_of_track(track->number);
    uint32_t at = TRACK_FIRST_RECORD;

    if (track->bytes[0] != 0 || memcmp(track->bytes + 1, &home, sizeof(home)) != 0)
        return "its home address is wrong";
    memset(track->by_number, 0, sizeof(track->by_number));
    track->regular = true;
    while (!is_end_marker(track->bytes + at)) {
        uint16_t *first = &track->by_number[record_number(track->bytes + at)];

        if (!*first)
            *first = (uint16_t)at;
        if (at > TRACK_FIRST_RECORD)
            track->regular &=
                have_same_lengths(track->bytes + at, track->bytes + second_record(track));
        at += record_size(track->bytes + at);
        if (at + TRACK_END_SIZE > TRACK_SLOT_SIZE)
            return "its records run past the end of the track";
    }
    track->end = at;
    return NULL;
}

uint32_t track_find(const Track *track, const uint8_t id[RECORD_ID_SIZE])
{
    uint32_t at = track->by_number[record_number(id)];

    for (; at && at < track->end; at += record_size(track->bytes + at))
        if (memcmp(track->bytes + at, id, RECORD_ID_SIZE) == 0)
            return at;
    return 0;
}

static uint32_t cells_of(const uint8_t *count)
{
    return geometry_record_cells(record_key_length(count), record_data_length(count));
}

uint32_t track_cells_before(const Track *track, uint32_t offset)
{
    uint32_t second = second_record(track);
    uint32_t cells = 0;

    if (track->regular && offset > second)
        return cells_of(track->bytes + TRACK_FIRST_RECORD) +
               (offset - second) / record_size(track->bytes + second) *
                   cells_of(track->bytes + second);
    for (uint32_t at = TRACK_FIRST_RECORD; at < offset; at += record_size(track->bytes + at))
        cells += cells_of(track->bytes + at);
    return cells;
}

bool track_has_room(const Track *track, uint32_t offset, const uint8_t count[RECORD_COUNT_SIZE])
{
    /* The slot is the tighter limit only for a huge record 0. */
    return track_cells_before(track, offset) + cells_of(count) <= GEOMETRY_TRACK_CELLS &&
           offset + record_size(count) + TRACK_END_SIZE <= TRACK_SLOT_SIZE;
}

static void end_at(Track *track, uint32_t offset)
{
    const char *fault;

    memset(track->bytes + offset, 0xff, TRACK_END_SIZE);
    fault = track_examine(track);
    g_assert(!fault);
}

void track_rewrite(Track *track, uint32_t offset, const uint8_t *record)
{
    uint32_t size = record ? record_size(record) : 0;

    if (record)
        memcpy(track->bytes + offset, record, size);
    end_at(track, offset + size);
}

static void put_count(Track *track, uint32_t at, uint8_t number, uint8_t key_length,
                      uint16_t data_length)
{
    uint8_t *count = track->bytes + at;

    memcpy(count, track->bytes + 1, sizeof(Cchh));
    count[4] = number;
    count[5] = key_length;
    store_be16(count + 6, data_length);
}

void track_append(Track *track, const char *key, const uint8_t *data, uint16_t data_length)
{
    uint8_t *count = track->bytes + track->end;
    uint8_t key_length = key ? (uint8_t)strlen(key) : 0;
    uint8_t *data_area = count + RECORD_COUNT_SIZE + key_length;
    uint8_t number = 0;

    while (track->by_number[number])
        number++;
    put_count(track, track->end, number, key_length, data_length);
    g_assert(track_has_room(track, track->end, count));

    if (key)
        ebcdic_encode(count + RECORD_COUNT_SIZE, key_length, key);
    if (data)
        memcpy(data_area, data, data_length);
    else
        memset(data_area, 0, data_length);
    end_at(track, track->end + record_size(count));
}

/* IPL of such a volume loads a wait PSW and runs a NOP. The label points to no VTOC. */
static void append_label_records(Track *track, const char *volser)
{
    static const uint8_t ipl1[24] = { 0x00, 0x06, [7] = 0x0f, [8] = 0x03, [15] = 0x01 };
    uint8_t label[LABEL_SIZE];

    ebcdic_encode(label, sizeof(label), "VOL1");
    ebcdic_encode(label + 4, VOLSER_SIZE, volser);
    memset(label + 11, 0, RECORD_ID_SIZE);
    ebcdic_encode(label + 41, 10, "CHANVISOR");
    track_append(track, "IPL1", ipl1, sizeof(ipl1));
    track_append(track, "IPL2", NULL, 144);
    track_append(track, "VOL1", label, sizeof(label));
}

/* Returns where they end. */
static uint32_t put_zeroed_records(Track *track, uint32_t at, uint32_t first, uint32_t count,
                                   uint16_t size)
{
    memset(track->bytes + at, 0, (size_t)count * (RECORD_COUNT_SIZE + size));
    for (uint32_t i = 0; i < count; i++, at += RECORD_COUNT_SIZE + size)
        put_count(track, at, (uint8_t)(first + i), 0, size);
    return at;
}

void track_format(Track *track, uint32_t number, const VolumeFormat *format)
{
    Cchh home = cchh_of_track(number);
    uint32_t free_cells = GEOMETRY_TRACK_CELLS - geometry_record_cells(0, STANDARD_R0_SIZE);
    uint32_t end;

    track->number = number;
    track->bytes[0] = 0;
    memcpy(track->bytes + 1, &home, sizeof(home));
    end = put_zeroed_records(track, TRACK_FIRST_RECORD, 0, 1, STANDARD_R0_SIZE);
    if (number >= ECKD_HEADS && format->record_size)
        end = put_zeroed_records(track, end, 1,
                                 free_cells / geometry_record_cells(0, format->record_size),
                                 format->record_size);
    end_at(track, end);
    if (number == 0)
        append_label_records(track, format->volser);
}

void track_renumber(Track *track, uint32_t number)
{
    Cchh home = cchh_of_track(number);

    track->number = number;
    memcpy(track->bytes + 1, &home, sizeof(home));
    for (uint32_t at = TRACK_FIRST_RECORD; at < track->end; at += record_size(track->bytes + at))
        memcpy(track->bytes + at, &home, sizeof(home));
}

char *track_volser(const Track *track)
{
    const uint8_t *count = track->bytes + track->by_number[3];
    const uint8_t *label = count + RECORD_COUNT_SIZE + LABEL_KEY_SIZE;
    uint8_t key[LABEL_KEY_SIZE];

    ebcdic_encode(key, sizeof(key), "VOL1");
    if (!track->by_number[3] || record_key_length(count) != LABEL_KEY_SIZE ||
        record_data_length(count) < LABEL_SIZE ||
        memcmp(count + RECORD_COUNT_SIZE, key, sizeof(key)) != 0)
        return NULL;
    return ebcdic_decode(label + 4, VOLSER_SIZE);
}
