/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A group's life, and what can be seen of it. */
#include "iosub/raid/internal.h"

const char *const raid_state_names[] = {
    [RAID_NORMAL] = "normal",
    [RAID_DEGRADED] = "degraded",
    [RAID_FAILED] = "failed",
};

RaidGroup *raid_open(const RaidSetup *setup, GError **error)
{
    g_autoptr(RaidGroup) group = g_new0(RaidGroup, 1);

    group->name = g_strdup(setup->name);
    group->alerts = setup->alerts;
    group->error_limit = setup->error_limit;
    group->pages = g_hash_table_new_full(NULL, NULL, NULL, g_free);
    pthread_mutex_init(&group->change_lock, NULL);
    pthread_mutex_init(&group->lock, NULL);

    group->drive_count = g_strv_length((char **)setup->files);
    g_assert(setup->drives <= group->drive_count && group->drive_count <= 2 * RAID_MAX_DRIVES);
    group->drives = g_new0(Drive, group->drive_count);
    for (unsigned i = 0; i < group->drive_count; i++)
        group->drives[i] = (Drive){ g_strdup(setup->files[i]), .spare = i >= setup->drives };
    if (!group_assemble(group, setup, error))
        return NULL;

    for (unsigned i = 0; i < group->drive_count; i++)
        group->blocks |= group->drives[i].store && group->drives[i].store->ops->blocks;
    group->scratch = g_aligned_alloc(3 * (gsize)group->layout.width, sizeof(Strip), BLOCK_BYTES);
    return g_steal_pointer(&group);
}

void raid_close(RaidGroup *group)
{
    change_lock(group);
    if (group->settled && group->unsaved_steps)
        change_commit(group, NULL);
    change_end(group);

    for (unsigned i = 0; i < group->drive_count; i++) {
        g_clear_pointer(&group->drives[i].store, store_close);
        g_free(group->drives[i].file);
    }
    pthread_mutex_destroy(&group->change_lock);
    pthread_mutex_destroy(&group->lock);
    g_hash_table_unref(group->pages);
    g_aligned_free(group->scratch);
    g_free(group->drives);
    g_free(group->name);
    g_free(group);
}

unsigned raid_stripe_tracks(const RaidGroup *group)
{
    return group->layout.width - 1;
}

bool raid_blocks(const RaidGroup *group)
{
    return group->blocks;
}

bool raid_is_working(RaidGroup *group, GError **error)
{
    bool working;

    pthread_mutex_lock(&group->lock);
    working = drives_suffice(group, error);
    pthread_mutex_unlock(&group->lock);
    return working;
}

RaidObservation raid_observe(RaidGroup *group)
{
    RaidObservation seen = { .tracks = group->layout.tracks };

    pthread_mutex_lock(&group->lock);
    if (drives_lost(group))
        seen.state = drives_suffice(group, NULL) ? RAID_DEGRADED : RAID_FAILED;
    seen.free_tracks = seen.tracks - group->label.used_stripes * raid_stripe_tracks(group);
    seen.counts = group->counts;
    for (unsigned i = 0; i < group->drive_count; i++) {
        seen.drives[i].state = group->drives[i].state;
        seen.drives[i].errors = group->drives[i].errors;
    }
    service_observe(group, &seen);
    pthread_mutex_unlock(&group->lock);
    return seen;
}
