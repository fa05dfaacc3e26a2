/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Makes a group of its files, going by their labels alone; or creates it. */
#include <string.h>

#include "iosub/raid/internal.h"

/* How far a crash can leave the labels of working drives apart: see change_settle(). */
#define LABEL_SPREAD 2

typedef struct {
    RaidGroup *group;
    const RaidSetup *setup;
    Label *labels; /* by drive */
} Assembly;

/* A drive that another process has, or that a later chanvisor wrote, is not a lost one. */
static bool open_drive(RaidGroup *group, Drive *drive, Label *label, GError **error)
{
    g_autoptr(GError) cause = NULL;

    drive->state = DRIVE_MISSING;
    if (!store_file_exists(drive->file))
        return true;
    drive->store = store_open_file(drive->file, STORE_WRITE, &cause);
    drive->state = drive->store ? DRIVE_FOREIGN : DRIVE_FAILED;
    if (drive->store)
        return label_read(drive, label, error);
    if (cause->code != IOSUB_ERROR_IN_USE) {
        operator_tell(&group->alerts, "RAID group %s: %s", group->name, cause->message);
        return true;
    }
    g_propagate_error(error, g_steal_pointer(&cause));
    return false;
}

static bool label_new_drives(RaidGroup *group, GError **error)
{
    for (unsigned i = 0; i < group->drive_count; i++)
        if (!label_blank_drive(group, &group->drives[i], error))
            return false;
    for (unsigned position = 0; position < group->label.drives; position++) {
        group->holders[position] = &group->drives[position];
        group->holders[position]->state = DRIVE_ACTIVE;
    }
    return true;
}

static bool create(RaidGroup *group, const RaidSetup *setup, GError **error)
{
    bool made;

    if (!setup->may_create)
        return error_set(error, "RAID group %s does not exist yet: none of its files is there",
                         group->name);
    if (!setup->drive_size)
        return error_set(error, "RAID group %s is new, so it needs a drive-size", group->name);
    group->label = (Label){ .version = RAID_VERSION,
                            .level = (uint16_t)setup->level,
                            .drives = (uint16_t)setup->drives,
                            .drive_size = setup->drive_size };
    memcpy(group->label.magic, RAID_MAGIC, sizeof(group->label.magic));

    change_lock(group);
    made = layout_compute(&group->layout, setup->level, setup->drives, setup->drive_size, error) &&
           label_pick_id(&group->label.group, error) && label_new_drives(group, error) &&
           change_commit(group, error);
    change_end(group);
    if (made)
        operator_tell(&group->alerts, "RAID group %s is new: its files are made", group->name);
    for (unsigned i = 0; !made && i < group->drive_count; i++)
        if (group->drives[i].store)
            store_remove_file(group->drives[i].file);
    return made;
}

static unsigned count_votes(const Assembly *assembly, uint64_t id)
{
    unsigned votes = 0;

    for (unsigned i = 0; id && i < assembly->group->drive_count; i++)
        votes += assembly->labels[i].group == id;
    return votes;
}

/* The group that most of the files belong to. The others' labels are forgotten. */
static bool elect_group(const Assembly *assembly, GError **error)
{
    const RaidGroup *group = assembly->group;
    Label *labels = assembly->labels;
    unsigned best = 0;

    for (unsigned i = 1; i < group->drive_count; i++)
        if (count_votes(assembly, labels[i].group) > count_votes(assembly, labels[best].group))
            best = i;
    for (unsigned i = 0; i < group->drive_count; i++)
        if (labels[i].group != labels[best].group &&
            count_votes(assembly, labels[i].group) == count_votes(assembly, labels[best].group))
            return error_set(error,
                             "RAID group %s: %s and %s are drives of different groups; move the "
                             "wrong one away",
                             group->name, group->drives[best].file, group->drives[i].file);
    for (unsigned i = 0; i < group->drive_count; i++)
        if (labels[i].group != labels[best].group)
            labels[i] = (Label){ 0 };
    return true;
}

/* A drive whose label says that data was written without `drive`, or NULL. */
static const Drive *find_accuser(const Assembly *assembly, const Drive *drive)
{
    for (unsigned i = 0; i < assembly->group->drive_count; i++) {
        const Label *label = &assembly->labels[i];

        for (unsigned position = 0; label->sequence && position < label->drives; position++)
            if (label->members[position] == drive->id && (label->written_without & 1U << position))
                return &assembly->group->drives[i];
    }
    return NULL;
}

static bool elect_label(const Assembly *assembly, GError **error)
{
    RaidGroup *group = assembly->group;
    g_autoptr(GString) names = g_string_new(NULL);

    for (unsigned i = 0; i < group->drive_count; i++) {
        const Drive *drive = &group->drives[i];
        const Drive *accuser = assembly->labels[i].sequence ? find_accuser(assembly, drive) : NULL;

        if (accuser && find_accuser(assembly, accuser) == drive)
            return error_set(error,
                             "RAID group %s: %s and %s have each been written without the other; "
                             "move away the one whose data you give up",
                             group->name, drive->file, accuser->file);
        if (!accuser && assembly->labels[i].sequence > group->label.sequence)
            group->label = assembly->labels[i];
    }
    if (group->label.sequence)
        return true;
    for (unsigned i = 0; i < group->drive_count; i++)
        if (assembly->labels[i].group)
            group->drives[i].state = DRIVE_BLANK;
    drives_name_lost(group, names);
    return error_set(error,
                     "RAID group %s has none of its drives (%s); bring them back, or remove all "
                     "its files to have a new group made",
                     group->name, names->len ? names->str : "all are blank");
}

static bool check_shape(const RaidGroup *group, const RaidSetup *setup, GError **error)
{
    const Label *label = &group->label;

    if (label->level == setup->level && label->drives == setup->drives &&
        (!setup->drive_size || label->drive_size == setup->drive_size))
        return true;
    return error_set(error,
                     "RAID group %s was made with level %u and %u drives of %" G_GUINT64_FORMAT
                     " KiB, which cannot be changed; describe it so",
                     group->name, label->level, label->drives, label->drive_size / 1024);
}

/* Of two copies of one drive, the first is taken. */
static RaidDriveState enrol(RaidGroup *group, Drive *drive, const Label *own)
{
    const Label *label = &group->label;

    if (drive->store->size < label->drive_size)
        return DRIVE_FAILED;
    if (!own->sequence && label->sequence > 1)
        return DRIVE_BLANK;
    if (own->sequence + LABEL_SPREAD < label->sequence)
        return DRIVE_STALE;
    if (drive->id == label->copy_target && !group->target) {
        group->target = drive;
        return DRIVE_FILLING;
    }
    for (unsigned position = 0; position < label->drives; position++) {
        if (label->members[position] == drive->id && !(label->lost & 1U << position) &&
            !group->holders[position]) {
            group->holders[position] = drive;
            return DRIVE_ACTIVE;
        }
    }
    return own->sequence ? DRIVE_STALE : DRIVE_BLANK;
}

static void add_spares(RaidGroup *group)
{
    for (Drive *drive = group->drives; drive < group->drives + group->drive_count; drive++) {
        g_autoptr(GError) error = NULL;

        if (drive->spare && drive->state == DRIVE_MISSING &&
            !label_blank_drive(group, drive, &error))
            operator_tell(&group->alerts, "RAID group %s: %s", group->name, error->message);
    }
}

static bool join_drives(const Assembly *assembly, GError **error)
{
    RaidGroup *group = assembly->group;
    const Label *label = &group->label;
    g_autoptr(GString) names = g_string_new(NULL);

    if (!elect_group(assembly, error) || !elect_label(assembly, error) ||
        !check_shape(group, assembly->setup, error) ||
        !layout_compute(&group->layout, label->level, label->drives, label->drive_size, error))
        return false;
    group->committed = *label;
    for (unsigned i = 0; i < group->drive_count; i++)
        if (assembly->labels[i].group)
            group->drives[i].state = enrol(group, &group->drives[i], &assembly->labels[i]);
    if (!drives_suffice(group, error))
        return false;

    if (assembly->setup->may_create)
        add_spares(group);
    drives_name_lost(group, names);
    if (names->len || drives_lost(group))
        operator_tell(&group->alerts, "RAID group %s %s: %s", group->name,
                      drives_lost(group) ? "is degraded" : "leaves a file alone",
                      names->len ? names->str : "a drive is yet to be rebuilt");
    return true;
}

bool group_assemble(RaidGroup *group, const RaidSetup *setup, GError **error)
{
    g_autofree Label *labels = g_new0(Label, group->drive_count);
    bool exists = false;

    for (unsigned i = 0; i < group->drive_count; i++) {
        if (!open_drive(group, &group->drives[i], &labels[i], error))
            return false;
        exists |= group->drives[i].state != DRIVE_MISSING;
    }
    return exists ? join_drives(&(Assembly){ group, setup, labels }, error)
                  : create(group, setup, error);
}
