/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Work beside the guests' own. Correction copy, dynamic sparing and copy-back are one procedure:
 * what a position holds is copied to a blank drive, which meanwhile gets that position's writes
 * too, and then takes it over. The label keeps the progress.
 */
#include "iosub/raid/internal.h"

#define STEP_ITEMS   4    /* pages or stripes in use */
#define STEP_LOOKS   2048 /* whether in use or not */
#define STEPS_A_SAVE 32

const char *const raid_task_names[] = {
    [RAID_IDLE] = "none",
    [RAID_CORRECTION_COPY] = "correction copy",
    [RAID_DYNAMIC_SPARING] = "dynamic sparing",
    [RAID_COPY_BACK] = "copy-back",
    [RAID_SCRUB] = "scrub",
};

typedef struct {
    RaidTask task;
    unsigned position;
    Drive *target;
} Copy;

/* The copy that a position is in want of. */
static RaidTask need_of(const RaidGroup *group, unsigned position)
{
    const Drive *holder = drives_holder(group, position);

    if (!holder)
        return RAID_CORRECTION_COPY;
    if (holder->errors > group->error_limit)
        return RAID_DYNAMIC_SPARING;
    return holder->spare ? RAID_COPY_BACK : RAID_IDLE;
}

static RaidTask current_task(const RaidGroup *group)
{
    RaidTask need = need_of(group, group->label.copy_position);

    if (group->target)
        return need ? need : RAID_DYNAMIC_SPARING; /* a restart forgets the errors */
    return group->label.scrubbing ? RAID_SCRUB : RAID_IDLE;
}

/* Spares come last among the drives. */
static Drive *find_blank(const RaidGroup *group)
{
    for (unsigned i = 0; i < group->drive_count; i++)
        if (group->drives[i].state == DRIVE_BLANK)
            return &group->drives[i];
    return NULL;
}

/* The most urgent that can begin. Only a lost drive is worth giving up another copy for. */
static Copy next_copy(const RaidGroup *group)
{
    Copy copy = { .target = group->target ? group->target : find_blank(group) };

    for (unsigned position = 0; copy.target && position < group->label.drives; position++) {
        RaidTask need = need_of(group, position);

        if (need && (!copy.task || need < copy.task) &&
            !(need == RAID_COPY_BACK && copy.target->spare)) {
            copy.task = need;
            copy.position = position;
        }
    }
    if (group->target &&
        (copy.task != RAID_CORRECTION_COPY || current_task(group) == RAID_CORRECTION_COPY))
        copy.task = RAID_IDLE;
    return copy;
}

static void begin_copy(RaidGroup *group, const Copy *copy)
{
    group->target = copy->target;
    group->target->state = DRIVE_FILLING;
    group->label.copy_position = copy->position;
    group->label.copy_next = 0;
    operator_tell(&group->alerts, "RAID group %s: %s to %s begins", group->name,
                  raid_task_names[copy->task], copy->target->file);
    change_commit(group, NULL);
}

static void retire(RaidGroup *group, Drive *drive)
{
    g_autoptr(GError) error = NULL;

    if (drive->errors > group->error_limit || !drive->spare)
        drive->state = DRIVE_FAILED;
    else if (!label_blank_drive(group, drive, &error))
        operator_tell(&group->alerts, "RAID group %s: %s", group->name, error->message);
}

static void finish_copy(RaidGroup *group)
{
    unsigned position = group->label.copy_position;
    RaidTask task = current_task(group);
    Drive *target;
    Drive *old;

    if (!change_commit(group, NULL) || !group->target)
        return;
    old = group->holders[position];
    target = group->holders[position] = g_steal_pointer(&group->target);
    target->state = DRIVE_ACTIVE;
    if (old && old->state == DRIVE_ACTIVE)
        old->state = DRIVE_STALE;
    else
        old = NULL;
    if (!change_commit(group, NULL))
        return;
    if (old)
        retire(group, old);
    group->counts.copies++;
    operator_tell(&group->alerts, "RAID group %s: %s to %s is done", group->name,
                  raid_task_names[task], target->file);
}

static void finish_scrub(RaidGroup *group)
{
    group->label.scrubbing = false;
    if (!change_commit(group, NULL))
        return;
    group->counts.scrubs++;
    operator_tell(&group->alerts,
                  "RAID group %s: scrub is done; %" G_GUINT64_FORMAT
                  " repaired and %" G_GUINT64_FORMAT " unrecoverable since the group was opened",
                  group->name, group->counts.repaired, group->counts.unrecoverable);
}

static uint32_t item_count(const RaidGroup *group)
{
    return group->layout.pages + group->label.used_stripes;
}

typedef bool Visit(RaidGroup *group, uint32_t number);

/* Returns true at the end. What fails because the group has failed is not counted as done. */
static bool advance(RaidGroup *group, uint32_t *next, Visit *visit_page, Visit *visit_stripe)
{
    uint32_t pages = group->layout.pages;
    unsigned items = 0;

    for (unsigned looks = 0; looks < STEP_LOOKS && items < STEP_ITEMS; looks++, ++*next) {
        if (*next >= item_count(group))
            return true;
        items += *next < pages ? visit_page(group, *next) : visit_stripe(group, *next - pages);
        if (!drives_suffice(group, NULL))
            return false;
    }
    if (++group->unsaved_steps >= STEPS_A_SAVE)
        change_commit(group, NULL);
    return false;
}

static void step(RaidGroup *group)
{
    Copy copy = next_copy(group);

    if (copy.task)
        begin_copy(group, &copy);
    else if (group->target && advance(group, &group->label.copy_next, page_copy, stripe_copy))
        finish_copy(group);
    else if (current_task(group) == RAID_SCRUB &&
             advance(group, &group->label.scrub_next, page_scrub, stripe_scrub))
        finish_scrub(group);
}

bool raid_step(RaidGroup *group)
{
    bool due;

    change_lock(group);
    due = (current_task(group) || next_copy(group).task) && change_settle(group, NULL);
    if (due)
        step(group);
    change_end(group);
    return due;
}

bool raid_start_scrub(RaidGroup *group, GError **error)
{
    bool started = change_begin(group, error);

    if (started) {
        group->label.scrubbing = true;
        group->label.scrub_next = 0;
        started = change_commit(group, error);
    }
    change_end(group);
    return started;
}

/* A copy that is about to begin shows already, so that no task means that all is done. */
void service_observe(const RaidGroup *group, RaidObservation *seen)
{
    uint32_t next = group->target ? group->label.copy_next : group->label.scrub_next;

    seen->task = next_copy(group).task;
    if (!seen->task && (seen->task = current_task(group)))
        seen->progress = MIN(1, (double)next / item_count(group));
}
