/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A system's configuration as plain structs. No XML gets past this folder. */
#pragma once

#include "handshake/remedy.h"
#include "iosub/css/css.h"
#include "iosub/dasd/unit.h"
#include "vmm/config/problems.h"
#include "vmm/cpu/program.h"
#include "vmm/linux/kernel.h"

typedef struct {
    Origin origin;
    char *name;
    unsigned number;
    GByteArray *chpids;
    GHashTable *volumes; /* those that the machine names, by name */
    DasdModel model;
    const DriveTiming *timing; /* or NULL */
    bool plain;                /* it lacks the method's extension */
    unsigned cache_slots;
    char *log_folders[REDO_SIDES]; /* both or neither */
    GPtrArray *groups;             /* RaidConfig */
} UnitConfig;

typedef struct {
    Origin origin;
    char *name;
    unsigned number; /* on its unit */
    UnitConfig *unit;
    unsigned level;
    uint64_t drive_size; /* 0: as the group was made */
    unsigned error_limit;
    unsigned drives;   /* the first of the files; the others are spares */
    GPtrArray *files;  /* ends with NULL */
    GPtrArray *labels; /* the files as the XML spells them */
} RaidConfig;

typedef struct {
    Origin origin;
    char *name;
    unsigned number;
    UnitConfig *unit;
    char *file;           /* or a URL; NULL: in memory */
    uint32_t cylinders;   /* 0: as the file has */
    GPtrArray *disks;     /* DiskConfig */
    GPtrArray *listed_in; /* set if guests gave it by file: it goes with their last disk */
    RaidConfig *group;    /* in place of a file */
    bool bound;           /* its tracks stay in the cache */
} VolumeConfig;

typedef struct {
    Origin origin;
    uint8_t chpid;
    bool npiv;
    uint64_t wwpn;
    GPtrArray *adapters; /* AdapterConfig */
} ChannelConfig;

typedef struct {
    Origin origin;
    char *name;
    uint64_t wwpn;
    GPtrArray *luns; /* LunConfig, by number; those that guests give by file come last */
} TargetConfig;

typedef struct {
    Origin origin;
    char *name;
    unsigned number;
    TargetConfig *target;
    char *file;       /* or a URL; NULL: in memory */
    uint64_t size;    /* 0: as the file has; otherwise a missing file is created */
    GPtrArray *disks; /* DiskConfig */
    bool given;       /* by guests, by file: it goes with their last disk */
} LunConfig;

typedef struct {
    char *zone;
    uint64_t wwpn; /* or the next */
    char *guest;   /* stands for its adapters on NPIV channels */
} ZoneMember;

typedef struct {
    GPtrArray *channels;
    GPtrArray *targets;
    GPtrArray *zone_members;
} FabricConfig;

/* These return NULL if there is none. */
ChannelConfig *fabric_config_channel(const FabricConfig *fabric, unsigned chpid);
TargetConfig *fabric_config_target(const FabricConfig *fabric, const char *name);

/* What network stores get unless their URLs say otherwise. */
typedef struct {
    unsigned retry; /* these three may be 0 */
    unsigned takeover;
    char *initiator;
    GHashTable *secret_files; /* by usage and by UUID */
} NetworkConfig;

typedef struct {
    uint16_t sysid;
    unsigned spares;              /* for vCPUs and IOPs that fail */
    unsigned iop_limit;           /* 0: as suits the host */
    cpu_set_t iop_pins[IO_LANES]; /* an empty set pins nothing */
    const Method *method;
    const SelectionPolicy *selection;
    const SharingPolicy *sharing;
    GPtrArray *units;
    GPtrArray *volumes; /* those that guests give by file come last */
    ChannelType channel_types[CSS_CHPIDS];
    FabricConfig fabric;
    NetworkConfig network;
} MachineConfig;

/* A path to a control unit, that is. */
bool machine_config_has_path(const MachineConfig *machine, uint8_t chpid);

/* Of all its control units. The caller frees the array. */
GPtrArray *machine_config_groups(const MachineConfig *machine);

/* By what a user has typed. A drive is a place among its group's files. */
const RaidConfig *machine_config_group_named(const MachineConfig *machine, const char *word,
                                             GError **error);
const RaidConfig *machine_config_drive_named(const MachineConfig *machine, const char *word,
                                             unsigned *drive, GError **error);
const UnitConfig *machine_config_unit_named(const MachineConfig *machine, const char *word,
                                            GError **error);
VolumeConfig *machine_config_volume_named(const MachineConfig *machine, const char *word,
                                          GError **error);

typedef struct DomainConfig DomainConfig;

/* Where a guest has a device that is a subchannel. */
typedef struct {
    Origin origin;
    const char *label; /* the device's */
    bool has_address;
    uint8_t ssid;
    uint16_t devno;
    Origin paths_origin;
    PathList paths;
    uint64_t wwpn; /* of an adapter; 0 until it is given or resolved */
} CcwConfig;

/* A virtual FCP adapter. */
typedef struct {
    DomainConfig *domain;
    char *label; /* for messages: "SCSI controller 0" */
    unsigned index;
    CcwConfig ccw;
    ChannelConfig *channel;
} AdapterConfig;

/* A 3390 volume or a LUN, as one guest has it. */
typedef struct {
    Origin origin;
    DomainConfig *domain;
    char *target; /* "vda" */
    char *label;  /* for messages: "disk vda" */
    char *secret; /* the usage or UUID of a network disk's, or NULL */
    char *file;   /* or a URL; or the next two */
    char *pool;
    char *volume_name;
    bool shareable;
    bool read_only;
    bool unsafe_cache;
    bool scsi;

    /* A 3390. */
    uint32_t iops_limit; /* 0: none */
    unsigned boot_order; /* 0: none */
    CcwConfig ccw;
    VolumeConfig *volume;

    /* A LUN. */
    int controller; /* the index of the only adapter that may open it, or -1 for all */
    uint64_t wwn;   /* 0: not given */
    char *serial;
    LunConfig *lun;
} DiskConfig;

static inline bool adapter_reaches(const AdapterConfig *adapter, const DiskConfig *disk)
{
    return disk->controller < 0 || (unsigned)disk->controller == adapter->index;
}

/* What follows when a guest has ended. */
typedef struct {
    bool dumps;
    bool restarts;
    bool preserves;
} Aftermath;

typedef enum {
    RUN_ESCALATE_VCPU = 1 << 0,     /* a vCPU's checkstop becomes the guest's */
    RUN_ESCALATE_IOP = 1 << 1,      /* so does that of an IOP with its subchannels */
    RUN_ESCALATE_GUEST = 1 << 2,    /* its checkstop or crash becomes the machine's */
    RUN_DISREGARD_MACHINE = 1 << 3, /* it runs on through a machine checkstop */
    RUN_LEFT_OUT = 1 << 4,          /* of the machine's start and stop */
    RUN_SUPPRESS_ALERTS = 1 << 5,
} RunOption;

#define RUN_OPTION_NAMES                                                                           \
    "escalate-vcpu escalate-iop escalate-guest disregard-machine left-out suppress-alerts"

struct DomainConfig {
    Origin origin;
    char *name;
    bool versioned; /* it was admitted later, and others of its name are the same guest */
    uint64_t memory_size;
    unsigned cpu_count;
    cpu_set_t *pins;  /* the host CPUs for each vCPU; an empty set: any */
    unsigned options; /* RunOption */
    Aftermath on_poweroff;
    Aftermath on_reboot;
    Aftermath on_crash;
    char *command_line;
    unsigned weight; /* 0: not given */
    unsigned os_type;
    bool composes;
    bool subchannel_per_path;
    GPtrArray *disks; /* the 3390s, by subchannel set and then as listed */
    GPtrArray *adapters;
    GPtrArray *scsi_disks;

    /* At most one of these. */
    Program *program;
    LinuxKernel *kernel;
    const DiskConfig *boot_disk;

    char *console_file; /* gets the console's output too; or NULL */
    bool console_appends;
};

void domain_config_free(DomainConfig *domain);

/* Both kinds of disk, the 3390s first. */
guint domain_config_disk_count(const DomainConfig *domain);
DiskConfig *domain_config_disk_at(const DomainConfig *domain, guint index);

/* These return NULL if it has none. */
DiskConfig *domain_config_disk(const DomainConfig *domain, const char *target);
AdapterConfig *domain_config_adapter(const DomainConfig *domain, unsigned index);

/* Two configurations of one guest may exist at a time, and do not compete. */
bool domain_configs_are_rivals(const DomainConfig *one, const DomainConfig *other);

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

/*
 * Joins one more domain to the machine, and checks that it could run with the others, in place of
 * any of its name. It does not become one of them. Freeing it undoes this.
 */
bool config_admit(const SystemConfig *config, DomainConfig *domain, Problems *problems);

/* The solved plan. Its guests and their subchannels are in the order of the domains and disks. */
Plan *config_plan(const SystemConfig *config);
Plan *config_draft_plan(const SystemConfig *config); /* not solved yet */

/* The disk of the plan's subchannel `index`. */
const DiskConfig *config_planned_disk(const SystemConfig *config, guint index);

/* Adds the plan's conflicts, and then their remedies. */
void config_explain_conflicts(const SystemConfig *config, const Plan *plan,
                              const Remedies *remedies, Problems *problems);

#define CONFIG_UNIT_MODELS "3990-2 3990-6" /* in the order of DasdModel */
