/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A group's drives, and how they are lost. */
#include "iosub/raid/internal.h"

const char *const raid_drive_state_names[] = {
    [DRIVE_ACTIVE] = "active",   [DRIVE_FILLING] = "filling", [DRIVE_BLANK] = "blank",
    [DRIVE_MISSING] = "missing", [DRIVE_FAILED] = "failed",   [DRIVE_STALE] = "stale",
    [DRIVE_FOREIGN] = "foreign",
};

bool drive_is_in_use(const Drive *drive)
{
    return drive->state == DRIVE_ACTIVE || drive->state == DRIVE_FILLING;
}

Drive *drives_holder(const RaidGroup *group, unsigned position)
{
    Drive *drive = group->holders[position];

    return drive && drive->state == DRIVE_ACTIVE ? drive : NULL;
}

uint32_t drives_lost(const RaidGroup *group)
{
    uint32_t lost = 0;

    for (unsigned position = 0; position < group->label.drives; position++)
        if (!drives_holder(group, position))
            lost |= 1U << position;
    return lost;
}

void drives_name_lost(const RaidGroup *group, GString *names)
{
    for (const Drive *drive = group->drives; drive < group->drives + group->drive_count; drive++)
        if (!drive_is_in_use(drive) && drive->state != DRIVE_BLANK)
            g_string_append_printf(names, "%s%s is %s", names->len ? ", " : "", drive->file,
                                   raid_drive_state_names[drive->state]);
}

bool drives_suffice(const RaidGroup *group, GError **error)
{
    unsigned width = group->layout.width;
    g_autoptr(GString) names = NULL;

    for (uint64_t lost = drives_lost(group); lost; lost >>= width) {
        if (__builtin_popcountll(lost & ((UINT64_C(1) << width) - 1)) < 2)
            continue;
        names = g_string_new(NULL);
        drives_name_lost(group, names);
        return error_set(error,
                         "RAID group %s has lost more drives than it can do without (%s); bring "
                         "back the one that was lost last",
                         group->name, names->len ? names->str : "they are not among its files");
    }
    return true;
}

void drive_lose(RaidGroup *group, Drive *drive, RaidDriveState state, const char *cause)
{
    g_autoptr(GError) error = NULL;
    bool was_active = drive->state == DRIVE_ACTIVE;

    if (!drive_is_in_use(drive) && drive->state != DRIVE_BLANK)
        return;
    drive->state = state;
    if (drive == group->target)
        group->target = NULL;
    operator_tell(&group->alerts, "RAID group %s: drive %s is lost: %s", group->name, drive->file,
                  cause);
    if (was_active && !drives_suffice(group, &error))
        operator_tell(&group->alerts, "%s", error->message);
}

void drive_count_error(RaidGroup *group, Drive *drive)
{
    if (!drive->errors++)
        operator_tell(&group->alerts, "RAID group %s: drive %s has damaged or unreadable blocks",
                      group->name, drive->file);
    if (drive->errors == group->error_limit + 1)
        operator_tell(&group->alerts, "RAID group %s: drive %s has had more than %u errors",
                      group->name, drive->file, group->error_limit);
}

bool drive_read(Drive *drive, uint64_t offset, void *bytes, size_t size)
{
    return drive->store->ops->read(drive->store, offset, bytes, size, NULL);
}

bool drive_write(RaidGroup *group, Drive *drive, uint64_t offset, const void *bytes, size_t size)
{
    g_autoptr(GError) error = NULL;

    if (!drive || !drive_is_in_use(drive))
        return false;
    if (!drive->store->ops->write(drive->store, offset, bytes, size, &error))
        drive_lose(group, drive, DRIVE_FAILED, error->message);
    return !error;
}

void drives_write_all(RaidGroup *group, uint64_t offset, const Block *block)
{
    for (unsigned i = 0; i < group->drive_count; i++)
        drive_write(group, &group->drives[i], offset, block, sizeof(*block));
}

void drives_sync(RaidGroup *group)
{
    Store *stores[2 * RAID_MAX_DRIVES] = { 0 };
    GError *errors[2 * RAID_MAX_DRIVES] = { 0 };
    unsigned count = group->drive_count;

    for (unsigned i = 0; i < count; i++)
        stores[i] = drive_is_in_use(&group->drives[i]) ? group->drives[i].store : NULL;
    pthread_mutex_unlock(&group->lock);
    for (unsigned i = 0; i < count; i++)
        if (stores[i])
            store_file_start_sync(stores[i]);
    for (unsigned i = 0; i < count; i++)
        if (stores[i])
            stores[i]->ops->sync(stores[i], &errors[i]);
    pthread_mutex_lock(&group->lock);
    for (unsigned i = 0; i < count; i++) {
        if (errors[i])
            drive_lose(group, &group->drives[i], DRIVE_FAILED, errors[i]->message);
        g_clear_error(&errors[i]);
    }
}
