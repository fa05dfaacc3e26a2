/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A system's configuration as plain structs. No XML gets past this folder. */
#pragma once

#include "handshake/plan.h"
#include "iosub/css/css.h"
#include "iosub/dasd/unit.h"
#include "vmm/config/problems.h"
#include "vmm/cpu/program.h"

typedef struct {
    Origin origin;
    char *name;
    unsigned number;
    GByteArray *chpids;
    DasdModel model;
    const DriveTiming *timing; /* or NULL */
    bool plain;                /* it lacks the method's extension */
} UnitConfig;

typedef struct {
    Origin origin;
    char *name;
    unsigned number;
    UnitConfig *unit;
    char *file;         /* NULL: in memory */
    uint32_t cylinders; /* 0: as the file has */

    /* What the guests make of it. */
    GPtrArray *disks; /* DiskConfig */
    bool writable;
    bool durable;
} VolumeConfig;

typedef struct {
    uint16_t sysid;
    const Method *method;
    const SelectionPolicy *selection;
    const SharingPolicy *sharing;
    GPtrArray *units;
    GPtrArray *volumes; /* those that guests give by file come last */
    ChannelType channel_types[CSS_CHPIDS];
} MachineConfig;

bool machine_config_has_path(const MachineConfig *machine, uint8_t chpid);

typedef struct DomainConfig DomainConfig;

typedef struct {
    Origin origin;
    DomainConfig *domain;
    char *label; /* for messages: "disk vda" */
    char *file;  /* or the next two */
    char *pool;
    char *volume_name;
    bool shareable;
    bool read_only;
    bool unsafe_cache;
    uint32_t iops_limit; /* 0: none */
    unsigned boot_order; /* 0: none */

    bool has_address;
    uint8_t ssid;
    uint16_t devno;
    Origin paths_origin;
    PathList paths;

    VolumeConfig *volume;
} DiskConfig;

struct DomainConfig {
    Origin origin;
    char *name;
    uint64_t memory_size;
    char *command_line;
    unsigned weight; /* 0: not given */
    unsigned os_type;
    bool composes;
    bool subchannel_per_path;
    GPtrArray *disks; /* by subchannel set, and then as listed */

    /* At most one of these. */
    Program *program;
    const DiskConfig *boot_disk;

    char *console_file; /* gets the console's output too; or NULL */
    bool console_appends;
};

typedef struct {
    MachineConfig *machine;
    GPtrArray *domains;
} SystemConfig;

typedef struct {
    const char *machine_file; /* NULL: the default machine */
    const char *method;       /* NULL: the machine's */
    char **domain_files;
    bool to_run; /* so each guest needs something to run */
} SystemRequest;

/* Adds all that is wrong to `problems`, and then returns NULL. */
SystemConfig *config_load(const SystemRequest *request, Problems *problems);
void config_free(SystemConfig *config);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(SystemConfig, config_free)

/* The solved plan. Its guests and their subchannels are in the order of the domains and disks. */
Plan *config_plan(const SystemConfig *config);

#define CONFIG_UNIT_MODELS "3990-2 3990-6" /* in the order of DasdModel */
