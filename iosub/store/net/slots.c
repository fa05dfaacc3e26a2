/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/store/net/slots.h"

#include <inttypes.h>
#include <isa-l/crc.h>

#include "iosub/abi/bytes.h"

#define VERSION     1
#define SLOT_SIZE   65536U
#define PAGE        4096U /* a multiple of every block size */
#define JOURNAL     SLOT_SIZE
#define FIRST_TRACK (UINT64_C(3) * SLOT_SIZE)
#define BLANK_SIZE  (1U << 20) /* what must be zeros before a LUN becomes a volume */

typedef struct {
    char magic[8];
    Be32 version;
    Be32 tracks;
    uint8_t reserved[496];
    uint8_t label[SLOTS_LABEL_SIZE];
    uint8_t zeros[PAGE - 1024];
} Header;

/* The latest write, or none. Repeating it is always harmless. */
typedef struct {
    Be32 checksum; /* CRC-32C, without its final inversion, of the rest and the data */
    Be32 length;
    Be64 writer;
    Be32 track;
    Be32 offset;
    uint8_t zeros[PAGE - 24];
    uint8_t data[SLOT_SIZE];
} Entry;

G_STATIC_ASSERT(sizeof(Header) == PAGE && offsetof(Entry, data) == PAGE);

struct Slots {
    Remote *remote;
    Header header;
    bool unfinished;
    uint32_t untouched; /* while unfinished: the tracks from this one on were never written */
    Notice identity;
    bool in_doubt; /* `entry` has failed */
    bool journaled;
    Entry entry;
    uint8_t scratch[sizeof(Entry)];
};

uint64_t slots_size(uint32_t tracks)
{
    return MAX(FIRST_TRACK + (uint64_t)tracks * SLOT_SIZE, BLANK_SIZE);
}

uint32_t slots_tracks(const Slots *slots)
{
    return from_be32(slots->header.tracks);
}

const uint8_t *slots_label(const Slots *slots)
{
    return slots->header.label;
}

bool slots_is_unfinished(const Slots *slots)
{
    return slots->unfinished;
}

void slots_free(Slots *slots)
{
    g_free(slots);
}

static bool check_header(const Slots *slots, GError **error)
{
    const char *name = slots->remote->address->name;

    if (memcmp(slots->header.magic, "CKD_", 4) == 0)
        return error_set(error,
                         "%s holds a plain copy of a CKD image; make a volume from the file with "
                         "'chanvisor volume import'",
                         name);
    if (memcmp(slots->header.magic, SLOTS_MAGIC, sizeof(slots->header.magic)) != 0)
        return error_set(error, "%s is not a 3390 volume; make one with 'chanvisor volume create'",
                         name);
    if (from_be32(slots->header.version) != VERSION)
        return error_set(error, "%s has format version %u, and this chanvisor reads only %d", name,
                         from_be32(slots->header.version), VERSION);
    if (slots->remote->size < slots_size(slots_tracks(slots)))
        return error_set(error, "%s is truncated: it has %" PRIu64 " of %" PRIu64 " bytes", name,
                         slots->remote->size, slots_size(slots_tracks(slots)));
    return true;
}

Slots *slots_open(Remote *remote, GError **error)
{
    g_autofree Slots *slots = g_new0(Slots, 1);
    int cause = remote->size < PAGE ? 0 : remote_read(remote, 0, &slots->header, PAGE);

    slots->remote = remote;
    if (!remote_check(remote, "read", cause, error) || !check_header(slots, error))
        return NULL;
    return g_steal_pointer(&slots);
}

bool slots_check_blank(Slots *slots, GError **error)
{
    Remote *remote = slots->remote;
    g_autofree uint8_t *start = g_malloc0(BLANK_SIZE);

    if (!remote_check(remote, "read", remote_read(remote, 0, start, BLANK_SIZE), error))
        return false;
    if (start[0] || memcmp(start, start + 1, BLANK_SIZE - 1) != 0)
        return error_set(
            error, "%s holds %s already; if that may go, fill its first MiB with zeros",
            remote->address->name,
            memcmp(start, SLOTS_MAGIC, strlen(SLOTS_MAGIC)) == 0 ? "a volume" : "data");
    return true;
}

Slots *slots_begin(Remote *remote, uint32_t tracks, GError **error)
{
    g_autofree Slots *slots = g_new0(Slots, 1);

    if (remote->size < slots_size(tracks)) {
        error_set(error, "%s has %" PRIu64 " bytes, and this volume needs %" PRIu64,
                  remote->address->name, remote->size, slots_size(tracks));
        return NULL;
    }
    slots->remote = remote;
    slots->unfinished = true;
    slots->header.version = to_be32(VERSION);
    slots->header.tracks = to_be32(tracks);
    memcpy(slots->header.magic, SLOTS_MAGIC, sizeof(slots->header.magic));
    return slots_check_blank(slots, error) ? g_steal_pointer(&slots) : NULL;
}

int slots_finish(Slots *slots, const uint8_t label[SLOTS_LABEL_SIZE])
{
    int error = remote_sync(slots->remote);

    memcpy(slots->header.label, label, SLOTS_LABEL_SIZE);
    if (!error)
        error = remote_write(slots->remote, 0, &slots->header, PAGE, true);
    slots->unfinished &= error != 0;
    return error;
}

int slots_abandon(Slots *slots)
{
    g_autofree uint8_t *zeros = g_malloc0(BLANK_SIZE);

    slots->in_doubt = false;
    return remote_write(slots->remote, 0, zeros, BLANK_SIZE, true);
}

static uint64_t place_of(uint32_t track)
{
    return FIRST_TRACK + (uint64_t)track * SLOT_SIZE;
}

static uint32_t checksum(Entry *entry)
{
    return crc32_iscsi((uint8_t *)&entry->length,
                       (int)(PAGE - sizeof(entry->checksum) + from_be32(entry->length)), ~0U);
}

static int write_journal(Slots *slots)
{
    Entry *entry = &slots->entry;

    entry->writer = to_be64(slots->identity);
    entry->checksum = to_be32(checksum(entry));
    return remote_write(slots->remote, JOURNAL, entry, PAGE + from_be32(entry->length), true);
}

static int write_in_place(const Slots *slots, const Entry *entry)
{
    return remote_write(slots->remote, place_of(from_be32(entry->track)) + from_be32(entry->offset),
                        entry->data, from_be32(entry->length), !slots->unfinished);
}

/* Once the entry is whole in the journal it stays untouched there, until it is in its place. */
static int write_entry(Slots *slots)
{
    int error = 0;

    if (!slots->journaled && !slots->remote->atomic_writes && !slots->unfinished)
        error = write_journal(slots);
    slots->journaled = !error;
    if (!error)
        error = write_in_place(slots, &slots->entry);
    slots->in_doubt = error != 0;
    return error;
}

int slots_settle(Slots *slots)
{
    return slots->in_doubt ? write_entry(slots) : 0;
}

/* Whole blocks of a slot. */
typedef struct {
    uint32_t offset, length;
} Range;

static Range blocks_around(const Slots *slots, uint32_t offset, uint32_t length)
{
    uint32_t mask = slots->remote->block_size - 1;
    uint32_t from = offset & ~mask;

    g_assert(length && offset + length <= SLOTS_TRACK_SIZE);
    return (Range){ from, ((offset + length + mask) & ~mask) - from };
}

static int write_range(Slots *slots, uint32_t track, Range range)
{
    slots->entry.track = to_be32(track);
    slots->entry.offset = to_be32(range.offset);
    slots->entry.length = to_be32(range.length);
    slots->journaled = false;
    slots->untouched = MAX(slots->untouched, track + 1);
    return write_entry(slots);
}

int slots_read(Slots *slots, uint32_t track, uint32_t offset, uint8_t *bytes, uint32_t length)
{
    Range range = blocks_around(slots, offset, length);
    int error = track == from_be32(slots->entry.track) ? slots_settle(slots) : 0;

    if (!error)
        error = remote_read(slots->remote, place_of(track) + range.offset, slots->scratch,
                            range.length);
    if (!error)
        memcpy(bytes, slots->scratch + (offset - range.offset), length);
    return error;
}

int slots_write(Slots *slots, uint32_t track, uint32_t offset, const uint8_t *bytes,
                uint32_t length)
{
    bool is_new = slots->unfinished && track >= slots->untouched;
    /* What a LUN held before must not turn up behind a track's end. */
    Range range = is_new && !slots->remote->created ? blocks_around(slots, 0, SLOTS_TRACK_SIZE)
                                                    : blocks_around(slots, offset, length);
    int error = slots_settle(slots);

    if (!error && is_new)
        memset(slots->entry.data, 0, range.length);
    else if (!error && range.length != length)
        error = remote_read(slots->remote, place_of(track) + range.offset, slots->entry.data,
                            range.length);
    if (error)
        return error;
    memcpy(slots->entry.data + (offset - range.offset), bytes, length);
    return write_range(slots, track, range);
}

int slots_update(Slots *slots, uint32_t track, uint32_t offset, const uint8_t *image,
                 uint32_t length)
{
    Range range = blocks_around(slots, offset, length);
    uint32_t known = MIN(range.length, SLOTS_TRACK_SIZE - range.offset);
    int error = slots_settle(slots);

    if (error)
        return error;
    memcpy(slots->entry.data, image + range.offset, known);
    memset(slots->entry.data + known, 0, range.length - known);
    return write_range(slots, track, range);
}

static bool is_plausible(const Slots *slots, const Entry *entry)
{
    uint32_t offset = from_be32(entry->offset), length = from_be32(entry->length);

    return from_be32(entry->track) < slots_tracks(slots) && length && length <= SLOT_SIZE &&
           offset <= SLOT_SIZE - length && (offset | length) % slots->remote->block_size == 0;
}

/* A torn entry was never begun in its place. */
static int replay(Slots *slots)
{
    Entry *entry = &slots->entry;
    int error = remote_read(slots->remote, JOURNAL, entry, PAGE);

    if (error || !is_plausible(slots, entry))
        return error;
    error = remote_read(slots->remote, JOURNAL + PAGE, entry->data, from_be32(entry->length));
    if (error || checksum(entry) != from_be32(entry->checksum))
        return error;
    return write_in_place(slots, entry);
}

int slots_arrive(Slots *slots, Notice identity)
{
    int error;

    slots->identity = identity;
    if (slots->remote->atomic_writes || slots->unfinished)
        return 0;
    error = replay(slots);
    memset(&slots->entry, 0, PAGE);
    return error ? error : write_journal(slots);
}

int slots_prove_tenure(Slots *slots)
{
    int error;

    if (slots->remote->atomic_writes)
        return REMOTE_FENCED;
    if ((error = remote_read(slots->remote, JOURNAL, slots->scratch, PAGE)))
        return error;
    return load_be64(slots->scratch + offsetof(Entry, writer)) == slots->identity ? 0
                                                                                  : REMOTE_FENCED;
}
