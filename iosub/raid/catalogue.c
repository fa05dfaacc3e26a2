/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A group's volumes, and its note. */
#include <string.h>

#include "iosub/raid/internal.h"

static uint32_t page_of(const RaidGroup *group, uint32_t index)
{
    return group->layout.volume_pages + (uint32_t)(index / VOLUMES_A_PAGE);
}

static bool list_volumes(RaidGroup *group, GArray *volumes, GError **error)
{
    uint64_t end = 0;

    for (uint32_t i = 0; i < group->label.volumes; i++) {
        const RaidVolume *page = page_read(group, page_of(group, i), error);
        const RaidVolume *volume = page ? page + i % VOLUMES_A_PAGE : NULL;

        if (!volume)
            return false;
        if (volume->first_track < end || volume->name[RAID_NAME_SIZE - 1] ||
            (end = (uint64_t)volume->first_track + volume->tracks) > group->layout.tracks)
            return error_set(error, "RAID group %s: its list of volumes makes no sense",
                             group->name);
        g_array_append_vals(volumes, volume, 1);
    }
    return true;
}

GArray *raid_volumes(RaidGroup *group, GError **error)
{
    GArray *volumes = g_array_new(FALSE, FALSE, sizeof(RaidVolume));

    change_lock(group);
    if (!list_volumes(group, volumes, error))
        g_clear_pointer(&volumes, g_array_unref);
    change_end(group);
    return volumes;
}

/* A volume begins with a stripe. */
static bool place_volumes(const RaidGroup *group, RaidVolume *volumes, size_t count,
                          uint32_t *stripes, GError **error)
{
    unsigned tracks = raid_stripe_tracks(group);

    if (group->label.volumes + count > RAID_MAX_VOLUMES)
        return error_set(error, "RAID group %s can hold no more than %d volumes", group->name,
                         RAID_MAX_VOLUMES);
    *stripes = group->label.used_stripes;
    for (RaidVolume *volume = volumes; volume < volumes + count; volume++) {
        volume->first_track = *stripes * tracks;
        if (volume->tracks > group->layout.tracks - volume->first_track)
            return error_set(error,
                             "volume %s does not fit: it needs %u tracks, and RAID group %s has "
                             "%u of its %u left",
                             volume->name, volume->tracks, group->name,
                             group->layout.tracks - volume->first_track, group->layout.tracks);
        *stripes += (volume->tracks + tracks - 1) / tracks;
    }
    return true;
}

static bool enter_volumes(RaidGroup *group, const RaidVolume *volumes, size_t count, GError **error)
{
    for (size_t i = 0; i < count; i++) {
        RaidVolume *page = page_change(group, page_of(group, group->label.volumes), error);

        if (!page) {
            change_undo(group);
            return false;
        }
        page[group->label.volumes++ % VOLUMES_A_PAGE] = volumes[i];
    }
    return true;
}

bool raid_add_volumes(RaidGroup *group, RaidVolume *volumes, size_t count, GError **error)
{
    uint32_t stripes = 0;
    bool added;

    change_lock(group);
    added = place_volumes(group, volumes, count, &stripes, error) && change_settle(group, error) &&
            enter_volumes(group, volumes, count, error);
    if (added) {
        group->label.used_stripes = stripes;
        added = change_commit(group, error);
    }
    change_end(group);
    return added;
}

char *raid_note(RaidGroup *group, GError **error)
{
    char *text;

    change_lock(group);
    text = g_strndup(page_read(group, group->layout.note_page, error), RAID_NOTE_SIZE);
    change_end(group);
    return text;
}

bool raid_set_note(RaidGroup *group, const char *text, GError **error)
{
    char *page;
    bool done;

    if (strlen(text) >= RAID_NOTE_SIZE)
        return error_set(error, "RAID group %s has no room for so long a name", group->name);
    page = change_begin(group, error) ? page_change(group, group->layout.note_page, error) : NULL;
    if (page) {
        memset(page, 0, RAID_NOTE_SIZE);
        g_strlcpy(page, text, RAID_NOTE_SIZE);
    }
    done = page && change_commit(group, error);
    change_end(group);
    return done;
}
