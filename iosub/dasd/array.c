/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/dasd/array.h"

#include <stdlib.h>
#include <string.h>

#include "iosub/dasd/keeper.h"
#include "iosub/dasd/recovery.h"

G_STATIC_ASSERT(RAID_TRACK_SIZE == TRACK_SLOT_SIZE);

struct Array {
    CkdImage whole;
    RaidGroup *group;
    WriteSlots *slots;
    Keeper *keeper;
    GArray *volumes;    /* RaidVolume */
    GPtrArray *folders; /* of the drives, each once, and then NULL twice */
};

static Array *array_of(const CkdImage *image)
{
    return (Array *)(image->whole ? image->whole : image);
}

/* The last volume that begins at or before the track. */
static const RaidVolume *volume_at(const Array *array, uint32_t track)
{
    const RaidVolume *volumes = (const RaidVolume *)(void *)array->volumes->data;
    guint low = 0;

    for (guint high = array->volumes->len; high - low > 1;) {
        guint middle = (low + high) / 2;

        *(volumes[middle].first_track <= track ? &low : &high) = middle;
    }
    return &volumes[low];
}

static void format_as_new(const Array *array, uint32_t address, Track *track)
{
    const RaidVolume *volume = volume_at(array, address);
    VolumeFormat format = { .record_size = (uint16_t)volume->record_size };

    memcpy(format.volser, volume->volser, VOLSER_SIZE);
    track_format(track, address - volume->first_track, &format);
}

static bool read_track(CkdImage *image, Track *track, GError **error)
{
    Array *array = array_of(image);
    uint32_t address = image->first_track + track->number;
    bool written = true;

    keeper_note_guest(array->keeper);
    if (!write_slots_get(array->slots, address, track->bytes) &&
        !raid_read(array->group, address, track->bytes, &written, error))
        return false;
    if (!written)
        format_as_new(array, address, track);
    return true;
}

static void put(CkdImage *image, uint32_t track, const uint8_t *bytes, size_t length)
{
    Array *array = array_of(image);

    keeper_note_guest(array->keeper);
    if (write_slots_put(array->slots, image->first_track + track, bytes, length))
        keeper_wake(array->keeper);
}

static bool write_range(CkdImage *image, uint32_t number, uint32_t offset, const uint8_t *bytes,
                        size_t length, GError **error)
{
    g_autofree Track *track = g_new0(Track, 1);

    track->number = number;
    if (length < TRACK_SLOT_SIZE && !read_track(image, track, error))
        return false;
    memcpy(track->bytes + offset, bytes, length);
    put(image, number, track->bytes, TRACK_SLOT_SIZE);
    return true;
}

static void write_track(CkdImage *image, const Track *track)
{
    put(image, track->number, track->bytes, track->end + TRACK_END_SIZE);
}

static bool takes_writes(CkdImage *image, GError **error)
{
    return write_slots_are_open(array_of(image)->slots, error);
}

static bool sync_all(CkdImage *image, GError **error)
{
    return destage_all(array_of(image)->slots, error);
}

static const ImageOps array_ops = { .keeps_writes = true,
                                    .read = read_track,
                                    .write = write_range,
                                    .write_track = write_track,
                                    .takes_writes = takes_writes,
                                    .sync = sync_all };

static GPtrArray *list_folders(const RaidSetup *setup)
{
    GPtrArray *folders = g_ptr_array_new_with_free_func(free);

    for (const char *const *file = setup->files; *file; file++) {
        g_autofree char *name = g_path_get_dirname(*file);
        char *folder = realpath(name, NULL);

        if (folder && !g_ptr_array_find_with_equal_func(folders, folder, g_str_equal, NULL))
            g_ptr_array_add(folders, folder);
        else
            free(folder);
    }
    g_ptr_array_set_size(folders, (gint)folders->len + 2);
    return folders;
}

static bool load_volumes(Array *array, GError **error)
{
    GArray *volumes = raid_volumes(array->group, error);
    RaidObservation seen = raid_observe(array->group);

    if (!volumes)
        return false;
    g_clear_pointer(&array->volumes, g_array_unref);
    array->volumes = volumes;
    array->whole.cylinders = (seen.tracks - seen.free_tracks + ECKD_HEADS - 1) / ECKD_HEADS;
    return true;
}

Array *array_open(const RaidSetup *setup, unsigned write_slots, GError **error)
{
    RaidGroup *group = raid_open(setup, error);
    g_autofree char *stem = g_strdelimit(g_strdup(setup->name), "/", '_');
    g_autofree char *marker = NULL;
    g_autoptr(Array) array = NULL;

    if (!group)
        return NULL;
    array = g_new0(Array, 1);
    array->group = group;
    array->slots = write_slots_new(group, write_slots, &setup->alerts);
    array->keeper = keeper_new(group, array->slots);
    array->folders = list_folders(setup);
    array->whole = (CkdImage){ .ops = &array_ops,
                               .name = g_strconcat("RAID group ", setup->name, NULL),
                               .real_path = g_strconcat(array->folders->pdata[0], "/", stem, NULL),
                               .writable = true,
                               .blocks = raid_blocks(group) };
    if (!load_volumes(array, error) || !(marker = raid_note(group, error)) ||
        (*marker && !recovery_replay_group(&array->whole, marker, array_folders(array), error)))
        return NULL;
    return g_steal_pointer(&array);
}

bool array_start(Array *array, GError **error)
{
    return !array->whole.blocks || keeper_start(array->keeper, error);
}

void array_close(Array *array)
{
    keeper_free(array->keeper);
    write_slots_free(array->slots);
    raid_close(array->group);
    g_clear_pointer(&array->volumes, g_array_unref);
    g_ptr_array_unref(array->folders);
    g_free(array->whole.name);
    g_free(array->whole.real_path);
    g_free(array);
}

static const RaidVolume *find_volume(const Array *array, const char *name)
{
    for (guint i = 0; i < array->volumes->len; i++)
        if (strcmp(g_array_index(array->volumes, RaidVolume, i).name, name) == 0)
            return &g_array_index(array->volumes, RaidVolume, i);
    return NULL;
}

uint32_t array_cylinders(const Array *array, const char *name)
{
    const RaidVolume *volume = find_volume(array, name);

    return volume ? volume->tracks / ECKD_HEADS : 0;
}

static bool plan_volume(const Array *array, const ArrayVolume *wanted, GArray *new, GError **error)
{
    uint32_t cylinders = array_cylinders(array, wanted->name);
    RaidVolume volume = { .tracks = wanted->cylinders * ECKD_HEADS,
                          .record_size = wanted->format.record_size };

    if (cylinders)
        return wanted->cylinders == cylinders ||
               error_set(error, "volume %s has %u cylinders on %s, not %u; it cannot be resized",
                         wanted->name, cylinders, array->whole.name, wanted->cylinders);
    if (g_strlcpy(volume.name, wanted->name, sizeof(volume.name)) >= sizeof(volume.name))
        return error_set(error, "volume %s: on a RAID group, a name has at most %d bytes",
                         wanted->name, RAID_NAME_SIZE - 1);
    g_strlcpy(volume.volser, wanted->format.volser, sizeof(volume.volser));
    g_array_append_val(new, volume);
    return true;
}

bool array_provide(Array *array, const ArrayVolume *volumes, size_t count, GError **error)
{
    g_autoptr(GArray) new = g_array_new(FALSE, FALSE, sizeof(RaidVolume));

    for (size_t i = 0; i < count; i++)
        if (!plan_volume(array, &volumes[i], new, error))
            return false;
    return !new->len ||
           (raid_add_volumes(array->group, (RaidVolume *)(void *)new->data, new->len, error) &&
            load_volumes(array, error));
}

CkdImage *array_open_volume(Array *array, const char *name, bool writable, GError **error)
{
    const RaidVolume *volume = find_volume(array, name);
    CkdImage *image;

    if (!volume) {
        error_set(error, "volume %s is not on %s yet", name, array->whole.name);
        return NULL;
    }
    image = g_new(CkdImage, 1);
    *image = (CkdImage){ .ops = &array_ops,
                         .name = g_strdup(name),
                         .cylinders = volume->tracks / ECKD_HEADS,
                         .writable = writable,
                         .blocks = array->whole.blocks,
                         .whole = &array->whole,
                         .first_track = volume->first_track };
    return image;
}

CkdImage *array_whole(Array *array)
{
    return &array->whole;
}

const char *const *array_folders(const Array *array)
{
    return (const char *const *)array->folders->pdata;
}

bool array_mark(CkdImage *whole, const char *text, GError **error)
{
    return raid_set_note(array_of(whole)->group, text ? text : "", error);
}

RaidGroup *array_group(const Array *array)
{
    return array->group;
}

WriteSlots *array_slots(const Array *array)
{
    return array->slots;
}

void array_wake(Array *array)
{
    keeper_wake(array->keeper);
}
