/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A machine's storage, by the names that an operator types. */
#include <string.h>

#include "vmm/config/readers.h"

typedef struct {
    const char *word;
    GString *known;
    unsigned listed;
    unsigned matches;
} Search;

/* `name` or `other` may be what is sought. A name that is not unique needs the other. */
static bool consider(Search *search, const char *name, const char *other)
{
    bool match = strcmp(search->word, name) == 0 || strcmp(search->word, other) == 0;

    hint_name(search->known, &search->listed, name);
    search->matches += match;
    return match;
}

static bool conclude(Search *search, const char *kind, const char *advice, GError **error)
{
    if (!search->matches)
        error_set(error, "the machine has no %s '%s' (known: %s)", kind, search->word,
                  search->listed ? search->known->str : "none");
    else if (search->matches > 1)
        error_set(error, "there is more than one %s '%s'; %s", kind, search->word, advice);
    g_string_free(search->known, TRUE);
    return search->matches == 1;
}

GPtrArray *machine_config_groups(const MachineConfig *machine)
{
    GPtrArray *groups = g_ptr_array_new();

    for (guint u = 0; u < machine->units->len; u++)
        g_ptr_array_extend(groups, ((const UnitConfig *)machine->units->pdata[u])->groups, NULL,
                           NULL);
    return groups;
}

const RaidConfig *machine_config_group_named(const MachineConfig *machine, const char *word,
                                             GError **error)
{
    g_autoptr(GPtrArray) groups = machine_config_groups(machine);
    Search search = { word, .known = g_string_new(NULL) };
    const RaidConfig *found = NULL;

    for (guint i = 0; i < groups->len; i++) {
        const RaidConfig *group = groups->pdata[i];
        g_autofree char *full = g_strconcat(group->unit->name, "/", group->name, NULL);

        found = consider(&search, group->name, full) ? group : found;
    }
    return conclude(&search, "RAID group", "write UNIT/NAME", error) ? found : NULL;
}

const RaidConfig *machine_config_drive_named(const MachineConfig *machine, const char *word,
                                             unsigned *drive, GError **error)
{
    g_autoptr(GPtrArray) groups = machine_config_groups(machine);
    Search search = { word, .known = g_string_new(NULL) };
    const RaidConfig *found = NULL;

    for (guint i = 0; i < groups->len; i++) {
        const RaidConfig *group = groups->pdata[i];

        for (guint d = 0; d < group->files->len; d++) {
            if (consider(&search, group->labels->pdata[d], group->files->pdata[d])) {
                found = group;
                *drive = d;
            }
        }
    }
    return conclude(&search, "drive", "write its whole path", error) ? found : NULL;
}

VolumeConfig *machine_config_volume_named(const MachineConfig *machine, const char *word,
                                          GError **error)
{
    Search search = { word, .known = g_string_new(NULL) };
    VolumeConfig *found = NULL;

    for (guint i = 0; i < machine->volumes->len; i++) {
        VolumeConfig *volume = machine->volumes->pdata[i];
        g_autofree char *full = g_strconcat(volume->unit->name, "/", volume->name, NULL);

        found = consider(&search, full, volume->name) ? volume : found;
    }
    return conclude(&search, "volume", "write POOL/NAME", error) ? found : NULL;
}

const UnitConfig *machine_config_unit_named(const MachineConfig *machine, const char *word,
                                            GError **error)
{
    Search search = { word, .known = g_string_new(NULL) };

    for (guint i = 0; i < machine->units->len; i++) {
        const UnitConfig *unit = machine->units->pdata[i];

        consider(&search, unit->name, unit->name);
    }
    return conclude(&search, "control unit", "rename one", error)
               ? machine_config_find_unit(machine, word)
               : NULL;
}
