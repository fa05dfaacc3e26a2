/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What an operator does to a drive. */
#include "iosub/raid/internal.h"

/* Its place, if the last label still counts on it; or -1. */
static int position_of(const RaidGroup *group, const Drive *drive)
{
    const Label *label = &group->committed;

    for (int position = 0; position < label->drives; position++)
        if (label->members[position] == drive->id && !(label->lost & 1U << position))
            return position;
    return -1;
}

static bool refuse(const Drive *drive, const char *advice, GError **error)
{
    return error_set(error, "drive %s is %s; %s", drive->file, raid_drive_state_names[drive->state],
                     advice);
}

/* Its file may be another by now. The label's group is 0 if the file is missing or has none. */
static bool reopen(Drive *drive, Label *label, GError **error)
{
    *label = (Label){ 0 };
    g_clear_pointer(&drive->store, store_close);
    if (!store_file_exists(drive->file))
        return true;
    drive->store = store_open_file(drive->file, STORE_WRITE, error);
    return drive->store && label_read(drive, label, error);
}

static bool fail(RaidGroup *group, Drive *drive, GError **error)
{
    if (!drive_is_in_use(drive) && drive->state != DRIVE_BLANK)
        return refuse(drive, "it is lost already", error);
    drive_lose(group, drive, DRIVE_FAILED, "the operator has failed it");
    if (change_settle(group, NULL))
        change_commit(group, NULL);
    return true;
}

static bool degrade(RaidGroup *group, Drive *drive, GError **error)
{
    if (drive->state != DRIVE_ACTIVE)
        return refuse(drive, "only an active drive can degrade", error);
    drive->errors = MAX(drive->errors, group->error_limit);
    drive_count_error(group, drive);
    return true;
}

/* Whatever it has lost meanwhile, a scrub finds. */
static bool repair(RaidGroup *group, Drive *drive, GError **error)
{
    Label label;
    int position;

    if (drive_is_in_use(drive) || drive->state == DRIVE_BLANK)
        return refuse(drive, "it needs no repair", error);
    if (!reopen(drive, &label, error))
        return false;
    position = position_of(group, drive);
    if (position < 0 || drives_holder(group, (unsigned)position))
        return refuse(drive, "the group has gone on without it, so replace it", error);
    if (label.group != group->label.group)
        return refuse(drive, "its file is missing or is not this group's; restore or replace it",
                      error);
    group->holders[position] = drive;
    drive->state = DRIVE_ACTIVE;
    group->label.scrubbing = group->committed.scrubbing = true;
    group->label.scrub_next = group->committed.scrub_next = 0;
    group->settled = false;
    operator_tell(&group->alerts, "RAID group %s: drive %s is back", group->name, drive->file);
    return true;
}

/* The loss is recorded first, and nothing is blanked that a failed group may yet need. */
static bool replace(RaidGroup *group, Drive *drive, bool overwrite, GError **error)
{
    Label label;

    if (drive_is_in_use(drive))
        return refuse(drive, "fail it first", error);
    if (!change_settle(group, error) || !change_commit(group, error))
        return false;
    for (unsigned position = 0; position < group->label.drives; position++)
        if (group->holders[position] == drive)
            group->holders[position] = NULL;
    if (drive->state == DRIVE_BLANK)
        drive->state = DRIVE_FAILED;
    if (!reopen(drive, &label, error))
        return false;
    if (drive->store && label.group != group->label.group && !overwrite) {
        drive->state = DRIVE_FOREIGN;
        return refuse(drive, "remove the file first, or say 'overwrite' to give up what it holds",
                      error);
    }
    return label_blank_drive(group, drive, error);
}

static bool act(RaidGroup *group, Drive *drive, RaidDriveEvent event, GError **error)
{
    switch (event) {
    case RAID_DRIVE_FAIL:
        return fail(group, drive, error);
    case RAID_DRIVE_DEGRADE:
        return degrade(group, drive, error);
    case RAID_DRIVE_REPAIR:
        return repair(group, drive, error);
    default:
        return replace(group, drive, event == RAID_DRIVE_OVERWRITE, error);
    }
}

bool raid_drive_event(RaidGroup *group, unsigned drive, RaidDriveEvent event, GError **error)
{
    bool done;

    g_assert(drive < group->drive_count);
    change_lock(group);
    done = act(group, &group->drives[drive], event, error);
    change_end(group);
    return done;
}

void raid_patrol(RaidGroup *group)
{
    change_lock(group);
    for (Drive *drive = group->drives; drive < group->drives + group->drive_count; drive++)
        if (drive->store && store_file_is_deleted(drive->store))
            drive_lose(group, drive, DRIVE_MISSING, "its file has been deleted");
    change_end(group);
}
