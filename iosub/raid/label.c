/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A drive has two labels, written in turn so that one survives a crash, and both at both ends. */
#include <string.h>
#include <sys/random.h>

#include "iosub/raid/internal.h"

#define TURNS  2
#define COPIES (2 * TURNS)

static uint64_t copy_offset(unsigned copy, uint64_t drive_size)
{
    return (copy < TURNS ? 0 : drive_size - LABEL_AREA) + (uint64_t)(copy % TURNS) * BLOCK_BYTES;
}

bool label_pick_id(uint64_t *id, GError **error)
{
    if (getrandom(id, sizeof(*id), 0) != sizeof(*id))
        return error_set_errno(error, "cannot get random bytes");
    *id |= 1;
    return true;
}

static bool makes_sense(const Label *label)
{
    Layout layout = { 0 };

    return layout_compute(&layout, label->level, label->drives, label->drive_size, NULL) &&
           label->copy_position < label->drives && label->volumes <= RAID_MAX_VOLUMES &&
           label->used_stripes <= layout.rows * layout.sets;
}

/* Returns the version that the copy claims, or 0. */
static uint32_t read_copy(Drive *drive, uint64_t offset, Label *label, bool *sound)
{
    Block block;

    if (!drive_read(drive, offset, &block, sizeof(block)) ||
        memcmp(block.payload, RAID_MAGIC, sizeof(label->magic)) != 0)
        return 0;
    memcpy(label, block.payload, sizeof(*label));
    *sound = block_is_sound(&block, label->group, LABEL_ADDRESS);
    return label->version;
}

bool label_read(Drive *drive, Label *label, GError **error)
{
    uint32_t sound_version = 0;
    uint32_t any_version = 0;

    *label = (Label){ 0 };
    for (unsigned copy = 0; copy < COPIES && drive->store->size >= LABEL_AREA; copy++) {
        uint64_t size = label->group ? label->drive_size : drive->store->size;
        bool sound = false;
        Label found;
        uint32_t version = read_copy(drive, copy_offset(copy, size), &found, &sound);

        any_version = MAX(any_version, version);
        sound_version = MAX(sound_version, sound ? version : 0);
        if (sound && version == RAID_VERSION && makes_sense(&found) &&
            (!label->group || found.sequence > label->sequence)) {
            *label = found;
            drive->label_turn = (copy + 1) % TURNS;
        }
    }
    drive->id = label->drive;
    any_version = sound_version ? sound_version : any_version;
    return any_version <= RAID_VERSION ||
           error_set(error, "%s has format version %u, and this chanvisor reads up to %d",
                     drive->file, any_version, RAID_VERSION);
}

bool label_write(Drive *drive, const Label *label, GError **error)
{
    Store *store = drive->store;
    Block block = { 0 };

    memcpy(block.payload, label, sizeof(*label));
    memcpy(block.payload + offsetof(Label, drive), &drive->id, sizeof(drive->id));
    block_seal(&block, label->group, LABEL_ADDRESS);
    for (unsigned copy = drive->label_turn; copy < COPIES; copy += TURNS)
        if (!store->ops->write(store, copy_offset(copy, label->drive_size), &block, sizeof(block),
                               error))
            return false;
    drive->label_turn = (drive->label_turn + 1) % TURNS;
    return true;
}

static bool extend(Store *store, uint64_t size, GError **error)
{
    if (store->size < size && !store->ops->write(store, size - 1, "", 1, error))
        return false;
    store->size = MAX(store->size, size);
    return true;
}

bool label_blank_drive(RaidGroup *group, Drive *drive, GError **error)
{
    Label label = group->label;

    label.sequence = 0;
    if (!drive->store) {
        drive->store = store_create_file(drive->file, label.drive_size, error);
        if (!drive->store || !store_sync_directory(drive->file, error))
            return false;
    }
    drive->state = DRIVE_FAILED;
    if (!label_pick_id(&drive->id, error) || !extend(drive->store, label.drive_size, error))
        return false;
    for (unsigned turn = 0; turn < TURNS; turn++)
        if (!label_write(drive, &label, error))
            return false;
    if (!drive->store->ops->sync(drive->store, error))
        return false;
    drive->state = DRIVE_BLANK;
    drive->errors = 0;
    return true;
}
