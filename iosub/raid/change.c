/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A change writes only to places that the last label does not lead to. It is committed by syncing
 * those, and then writing and syncing a new label on each drive. From the moment that any one drive
 * has that label, the change has happened.
 */
#include <string.h>

#include "iosub/raid/internal.h"

/* Returns false if a drive was lost meanwhile, which this label does not tell. */
static bool spread_label(RaidGroup *group, const Label *label)
{
    uint32_t lost = drives_lost(group);

    for (Drive *drive = group->drives; drive < group->drives + group->drive_count; drive++) {
        g_autoptr(GError) error = NULL;

        if (drive_is_in_use(drive) && !label_write(drive, label, &error))
            drive_lose(group, drive, DRIVE_FAILED, error->message);
    }
    drives_sync(group);
    return lost == drives_lost(group);
}

/* A loss that the group cannot bear is never recorded, so that the drive is welcome back. */
static bool commit_label(RaidGroup *group, unsigned step, bool wrote, GError **error)
{
    Label *label = &group->label;

    do {
        if (!drives_suffice(group, error)) {
            change_undo(group);
            return false;
        }
        label->sequence += step;
        for (unsigned position = 0; position < label->drives; position++)
            if (drives_holder(group, position))
                label->members[position] = group->holders[position]->id;
        label->lost = drives_lost(group);
        label->written_without = wrote ? label->lost : label->written_without & label->lost;
        label->copy_target = group->target ? group->target->id : 0;
        group->committed = *label;
        group->settled = false;
    } while (!spread_label(group, label));
    group->settled = true;
    return true;
}

bool change_commit(RaidGroup *group, GError **error)
{
    bool wrote = drives_suffice(group, NULL) && pages_flush(group);

    drives_sync(group);
    memset(group->pool_taken, 0, sizeof(group->pool_taken));
    group->unsaved_steps = 0;
    return commit_label(group, 1, wrote, error);
}

void change_undo(RaidGroup *group)
{
    group->label = group->committed;
    g_hash_table_remove_all(group->pages);
    memset(group->pool_taken, 0, sizeof(group->pool_taken));
}

/*
 * After a crash the newest label may be on one drive only, and an absent drive may have the next.
 * So before any place is reused, all drives get the newest, and then one that outranks the next.
 */
bool change_settle(RaidGroup *group, GError **error)
{
    if (!drives_suffice(group, error))
        return false;
    if (group->settled)
        return true;
    drives_sync(group);
    spread_label(group, &group->committed);
    return commit_label(group, 2, false, error);
}

void change_lock(RaidGroup *group)
{
    pthread_mutex_lock(&group->change_lock);
    pthread_mutex_lock(&group->lock);
}

bool change_begin(RaidGroup *group, GError **error)
{
    change_lock(group);
    return change_settle(group, error);
}

void change_end(RaidGroup *group)
{
    pages_trim(group);
    pthread_mutex_unlock(&group->lock);
    pthread_mutex_unlock(&group->change_lock);
}
