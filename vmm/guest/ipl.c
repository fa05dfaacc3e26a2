/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/guest/ipl.h"

#include <string.h>

#include "iosub/dasd/ebcdic.h"
#include "iosub/dasd/redo.h"

#define IPL1_SIZE 24 /* a PSW and two CCWs */
#define IPL2_USED 32 /* three CCWs and a seek argument */

#define PATH_TRIES (2 * CSS_PATH_SLOTS)

#define PSW_ESA_MODE 0x00080000
#define PSW_WAIT     0x00020000
#define PSW_31_BIT   0x80000000

/*
 * IPL1 reads IPL2 to IPL2_AT. IPL2 reads the first record of track 1 to LIST_AT: a Read Data for
 * each piece of the program, which the following records hold.
 */
#define IPL2_AT       0x1000
#define LIST_AT       0x2000
#define LIST_KEY      "CVIP"
#define LIST_PIECES   128
#define PIECE_SIZE    18432 /* three to a track */
#define FORMAT0_REACH (1U << 24)

static void store_ccw0(uint8_t *to, uint8_t command, uint8_t flags, size_t count, uint64_t address)
{
    store_be32(to, (uint32_t)command << 24 | (uint32_t)address);
    store_be32(to + 4, (uint32_t)flags << 24 | (uint32_t)count);
}

static bool psw_leads_somewhere(const uint8_t *psw)
{
    return !(load_be32(psw) & PSW_WAIT) && (load_be32(psw + 4) & ~PSW_31_BIT);
}

static bool explain_failure(const Scsw *scsw, GError **error)
{
    if (from_be16(scsw->flags) & SCSW_PATH_NOT_OPERATIONAL)
        return error_set(error, "no path is operational");
    return error_set(error,
                     "the CCW at 0x%x ended with device status %02x, subchannel status %02x%s",
                     from_be32(scsw->ccw) - CCW_SIZE, scsw->device_status, scsw->subchannel_status,
                     scsw->subchannel_status & SCH_PROGRAM_CHECK ? "; is <memory> too small?" : "");
}

bool ipl_load(const IplSource *source, const Storage *memory, uint64_t *entry, GError **error)
{
    static const Orb orb = { .lpm = 0xff };
    unsigned tries = 0;
    Irb irb;

    do {
        store_ccw0(memory->bytes, CCW_READ_IPL, CCW_CHAIN_COMMAND | CCW_SLI, IPL1_SIZE, 0);
        if (!css_run_program(source->subchannels[tries % source->count], &orb, &irb,
                             source->give_up, source->context))
            return false;
    } while ((from_be16(irb.scsw.flags) & SCSW_PATH_NOT_OPERATIONAL) && ++tries < PATH_TRIES);
    if (irb.scsw.device_status != DEVICE_DONE || (irb.scsw.subchannel_status & ~SCH_PCI))
        return explain_failure(&irb.scsw, error);
    *entry = load_be32(memory->bytes + 4) & ~PSW_31_BIT;
    return psw_leads_somewhere(memory->bytes) ||
           error_set(error,
                     "the volume holds no guest; put one on it with 'chanvisor volume install'");
}

/* The offset of a record's data, or 0 unless it is there with at least `size` bytes. */
static uint32_t data_offset(const Track *track, uint8_t number, uint32_t size)
{
    uint32_t at = track->by_number[number];

    if (!at || record_data_length(track->bytes + at) < size)
        return 0;
    return at + RECORD_COUNT_SIZE + record_key_length(track->bytes + at);
}

bool ipl_is_installed(const Track *first_track)
{
    uint32_t psw = data_offset(first_track, 1, IPL1_SIZE);

    return psw && psw_leads_somewhere(first_track->bytes + psw);
}

static bool write_bootstrap(Track *track, uint64_t entry)
{
    uint8_t *ipl1 = track->bytes + data_offset(track, 1, IPL1_SIZE);
    uint8_t *ipl2 = track->bytes + data_offset(track, 2, IPL2_USED);
    const uint8_t chained = CCW_CHAIN_COMMAND | CCW_SLI;

    if (ipl1 == track->bytes || ipl2 == track->bytes)
        return false;
    store_be32(ipl1, PSW_ESA_MODE);
    store_be32(ipl1 + 4, PSW_31_BIT | (uint32_t)entry);
    store_ccw0(ipl1 + 8, ECKD_READ_DATA, chained, IPL2_USED, IPL2_AT);
    store_ccw0(ipl1 + 16, CCW_TIC, 0, 0, IPL2_AT);

    store_ccw0(ipl2, ECKD_SEEK, chained, 6, IPL2_AT + 24);
    store_ccw0(ipl2 + 8, ECKD_READ_DATA, chained, (size_t)LIST_PIECES * CCW_SIZE, LIST_AT);
    store_ccw0(ipl2 + 16, CCW_TIC, 0, 0, LIST_AT);
    store_be64(ipl2 + 24, (uint64_t)1 << 16); /* bin 0, cylinder 0, head 1 */
    return true;
}

static bool holds_our_list(const Track *track)
{
    const uint8_t *count = track->bytes + track->by_number[1];
    uint8_t key[sizeof(LIST_KEY) - 1];

    ebcdic_encode(key, sizeof(key), LIST_KEY);
    return track->by_number[1] && record_key_length(count) == sizeof(key) &&
           memcmp(count + RECORD_COUNT_SIZE, key, sizeof(key)) == 0;
}

/* Reads track 0, and makes the others empty, if they are so already or hold an earlier guest. */
static bool clear_cylinder(CkdImage *image, Track tracks[ECKD_HEADS], GError **error)
{
    bool ours = false;

    for (uint32_t head = 0; head < ECKD_HEADS; head++) {
        Track *track = &tracks[head];

        track->number = head;
        if (!image_read(image, track, error))
            return false;
        if (track_examine(track))
            return error_set(error, "%s is damaged; see 'chanvisor volume check'", image->name);
        if (head == 0)
            continue;
        ours |= head == 1 && holds_our_list(track);
        if (!ours &&
            track->end > TRACK_FIRST_RECORD + record_size(track->bytes + TRACK_FIRST_RECORD))
            return error_set(error,
                             "%s has data on cylinder 0 head %u, where the guest would go; "
                             "use a new volume",
                             image->name, head);
        track_format(track, head, &(VolumeFormat){ 0 });
    }
    return true;
}

/* Returns the track that took the piece, or NULL if the cylinder is full. */
static Track *append_piece(Track *track, const uint8_t *bytes, uint16_t size)
{
    uint8_t count[RECORD_COUNT_SIZE] = { 0 };

    store_be16(count + 6, size);
    if (!track_has_room(track, track->end, count)) {
        if (track->number == ECKD_HEADS - 1)
            return NULL;
        track++;
    }
    track_append(track, NULL, bytes, size);
    return track;
}

static bool write_program(Track tracks[ECKD_HEADS], const Program *program)
{
    Track *track = &tracks[1];
    uint8_t *list;
    size_t pieces = 0;

    track_append(track, LIST_KEY, NULL, LIST_PIECES * CCW_SIZE);
    list = track->bytes + data_offset(track, 1, 0);
    for (guint i = 0; i < program->segments->len; i++) {
        const Segment *segment = &g_array_index(program->segments, Segment, i);

        for (size_t at = 0; at < segment->size; at += PIECE_SIZE) {
            uint16_t size = (uint16_t)MIN(segment->size - at, PIECE_SIZE);

            if (pieces + 1 == LIST_PIECES ||
                !(track = append_piece(track, segment->bytes + at, size)))
                return false;
            store_ccw0(list + pieces++ * CCW_SIZE, ECKD_READ_DATA | ECKD_MULTITRACK,
                       CCW_CHAIN_COMMAND, size, segment->address + at);
        }
    }
    store_ccw0(list + pieces * CCW_SIZE, CCW_NOP, CCW_SLI, 1, 0);
    return true;
}

/* Track 0 last, as it names the others. */
static bool write_cylinder(CkdImage *image, const Track tracks[ECKD_HEADS], GError **error)
{
    for (uint32_t head = ECKD_HEADS; head-- > 0;)
        if (!image_write(image, head, 0, tracks[head].bytes, tracks[head].end + TRACK_END_SIZE,
                         error))
            return false;
    return true;
}

/* Through a redo log, so that a crash leaves every track whole. A server sees to that itself. */
static bool store_cylinder(CkdImage *image, const Track tracks[ECKD_HEADS], GError **error)
{
    g_autoptr(GPtrArray) images = g_ptr_array_new();
    RedoLog *log;
    bool stored;

    if (image->remote)
        return write_cylinder(image, tracks, error);
    g_ptr_array_add(images, image);
    if (!(log = redo_create(images, &(RedoPlace){ 0 }, error)))
        return false;
    for (uint32_t head = ECKD_HEADS; head-- > 0;)
        redo_add(log, image, head, 0, tracks[head].bytes, tracks[head].end + TRACK_END_SIZE);
    stored = redo_sync(log, error);
    if (stored && !(stored = write_cylinder(image, tracks, error)))
        redo_keep(log);
    return redo_close(log, stored ? error : NULL) && stored;
}

bool ipl_install(CkdImage *image, const Program *program, GError **error)
{
    g_autofree Track *tracks = g_new(Track, ECKD_HEADS);

    if (!clear_cylinder(image, tracks, error))
        return false;
    if (!write_bootstrap(&tracks[0], program->entry))
        return error_set(error,
                         "%s has no IPL records on track 0; use a volume from "
                         "'chanvisor volume create'",
                         image->name);
    if (program->end > FORMAT0_REACH || !write_program(tracks, program))
        return error_set(error, "the guest is too large to IPL: its code and data must fit in "
                                "750 KiB, and lie below 16 MiB");
    return store_cylinder(image, tracks, error);
}
