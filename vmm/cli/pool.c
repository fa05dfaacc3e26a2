/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/cli/pool.h"

#include "vmm/machine/storage.h"

SystemConfig *pool_load_machine(const char *machine_file)
{
    g_autoptr(Problems) problems = problems_new();
    char *no_domains[] = { NULL };
    SystemConfig *config;

    if (!machine_file) {
        cli_say("name the machine XML with --machine FILE");
        return NULL;
    }
    config = config_load(
        &(SystemRequest){ .machine_file = machine_file, .domain_files = no_domains }, problems);
    problems_tell(problems, &cli_operator);
    return config;
}

bool pool_volume_find(PoolVolume *pooled, const char *machine_file, const char *name)
{
    g_autoptr(GError) error = NULL;

    pooled->config = pool_load_machine(machine_file);
    if (pooled->config)
        pooled->volume = machine_config_volume_named(pooled->config->machine, name, &error);
    if (error)
        cli_say("%s: %s", machine_file, error->message);
    return pooled->volume != NULL;
}

bool pool_volume_open(PoolVolume *pooled, bool writable)
{
    const VolumeConfig *volume = pooled->volume;
    g_autoptr(GError) error = NULL;

    if (volume->group)
        pooled->array =
            storage_open_group(pooled->config->machine, volume->group, &cli_operator, &error);
    if (!error)
        pooled->image = storage_open_volume(volume, pooled->array, writable, &error);
    if (pooled->image)
        image_hold(pooled->image, &error);
    if (error)
        cli_say("%s", error->message);
    return !error;
}

void pool_volume_clear(PoolVolume *pooled)
{
    g_clear_pointer(&pooled->image, image_close);
    g_clear_pointer(&pooled->array, array_close);
    g_clear_pointer(&pooled->config, config_free);
}
