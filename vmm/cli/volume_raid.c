/* SPDX-License-Identifier: GPL-2.0-or-later */
/* chanvisor volume raid */
#include "vmm/cli/pool.h"
#include "vmm/cli/progress.h"
#include "vmm/cli/report_storage.h"
#include "vmm/machine/storage.h"

#define PROGRESS_STEPS 1000

static const Usage usage = {
    "volume raid",
    "GROUP",
    "Shows a RAID group of a machine that does not run, and replaces, rebuilds or scrubs.",
    "--machine raid.xml rg0 --replace d1.img --scrub",
    1,
    1,
};

typedef struct {
    char *replace;
    char *overwrite;
    gboolean rebuild;
    gboolean scrub;
    gboolean json;
} Wishes;

static bool blank_drive(const MachineConfig *machine, const RaidConfig *config, RaidGroup *group,
                        const char *name, RaidDriveEvent event, GError **error)
{
    unsigned drive = 0;
    const RaidConfig *owner =
        name ? machine_config_drive_named(machine, name, &drive, error) : NULL;

    if (owner && owner != config)
        return error_set(error, "%s is a drive of RAID group %s", name, owner->name);
    return !name || (owner && raid_drive_event(group, drive, event, error));
}

static void finish_tasks(RaidGroup *group)
{
    RaidObservation seen = raid_observe(group);

    while (seen.task && seen.state != RAID_FAILED && !cli_was_interrupted()) {
        RaidTask task = seen.task;
        ProgressBar bar = progress_begin(raid_task_names[task]);

        while (seen.task == task && seen.state != RAID_FAILED &&
               progress_update((uint32_t)(seen.progress * PROGRESS_STEPS), PROGRESS_STEPS, &bar)) {
            raid_step(group);
            seen = raid_observe(group);
        }
        progress_erase(&bar);
    }
}

static int show(const RaidConfig *config, RaidGroup *group, bool as_json)
{
    RaidObservation seen = raid_observe(group);
    g_autoptr(JsonBuilder) json = json_begin();

    if (as_json) {
        json_builder_set_member_name(json, "raid_group");
        report_add_group(json, config, &seen);
        json_print(json);
    } else {
        report_print_group(config, &seen, stdout);
    }
    return seen.state != RAID_NORMAL || seen.counts.unrecoverable || cli_was_interrupted()
               ? EXIT_FAILED
               : EXIT_OK;
}

static int attend(const MachineConfig *machine, const char *name, const Wishes *wishes)
{
    g_autoptr(GError) error = NULL;
    const RaidConfig *config = machine_config_group_named(machine, name, &error);
    g_autoptr(Array) array =
        config ? storage_open_group(machine, config, &cli_operator, &error) : NULL;
    RaidGroup *group = array ? array_group(array) : NULL;

    if (!group ||
        !blank_drive(machine, config, group, wishes->replace, RAID_DRIVE_REPLACE, &error) ||
        !blank_drive(machine, config, group, wishes->overwrite, RAID_DRIVE_OVERWRITE, &error) ||
        (wishes->scrub && !raid_start_scrub(group, &error)))
        return cli_refuse("%s", error->message);
    if (wishes->replace || wishes->overwrite || wishes->rebuild || wishes->scrub)
        finish_tasks(group);
    return show(config, group, wishes->json);
}

int cli_volume_raid(char **arguments)
{
    g_autofree char *machine = NULL;
    Wishes wishes = { 0 };
    const GOptionEntry options[] = {
        POOL_OPTION(&machine),
        { "rebuild", 0, 0, G_OPTION_ARG_NONE, &wishes.rebuild, "Finish the copies that are due",
          NULL },
        { "replace", 0, 0, G_OPTION_ARG_FILENAME, &wishes.replace,
          "Make a lost drive blank, and rebuild", "DRIVE" },
        { "overwrite", 0, 0, G_OPTION_ARG_FILENAME, &wishes.overwrite,
          "Likewise, even if its file is not the group's", "DRIVE" },
        { "scrub", 0, 0, G_OPTION_ARG_NONE, &wishes.scrub, "Check and repair every block", NULL },
        { "json", 0, 0, G_OPTION_ARG_NONE, &wishes.json, "Print JSON", NULL },
        { 0 },
    };
    g_auto(GStrv) operands = cli_parse(&usage, options, NULL, arguments);
    g_autoptr(SystemConfig) config = operands ? pool_load_machine(machine) : NULL;
    int status = config ? attend(config->machine, operands[0], &wishes) : EXIT_REFUSED;

    g_free(wishes.replace);
    g_free(wishes.overwrite);
    return status;
}
