/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A volume of a machine that does not run, named as POOL/NAME. */
#pragma once

#include "vmm/cli/cli.h"

#define POOL_OPTION(file)                                                                          \
    {                                                                                              \
        "machine", 0, 0, G_OPTION_ARG_FILENAME, (file), "The machine XML", "FILE"                  \
    }

typedef struct {
    SystemConfig *config;
    VolumeConfig *volume;
    Array *array; /* NULL unless it is on a RAID group */
    CkdImage *image;
} PoolVolume;

/* All these say what is wrong. */
SystemConfig *pool_load_machine(const char *machine_file);
bool pool_volume_find(PoolVolume *pooled, const char *machine_file, const char *name);
bool pool_volume_open(PoolVolume *pooled, bool writable);

void pool_volume_clear(PoolVolume *pooled);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(PoolVolume, pool_volume_clear)

/* The subcommands of `volume` that take a machine. */
int cli_volume_import(char **arguments);
int cli_volume_export(char **arguments);
int cli_volume_raid(char **arguments);
