/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The state of a control unit, its devices and the chains that they run. */
#pragma once

#include "iosub/abi/eckd.h"
#include "iosub/dasd/unit.h"
#include "iosub/dasd/volume.h"

typedef struct DasdLink DasdLink;
typedef struct DasdHosts DasdHosts;

typedef struct {
    Array *array;
    Stager *stager;
} UnitArray;

struct DasdUnit {
    DasdUnitSetup setup;
    DeviceOps ops;
    PgTable *groups;
    TrackCache *cache;
    Stager *stager;     /* for files and memory */
    GArray *arrays;     /* UnitArray */
    GPtrArray *devices; /* by address */
    unsigned gaps;      /* among them */
    GHashTable *links;

    /* A record is gathered here, so that a program check halfway leaves the track as it was. */
    uint8_t record[RECORD_COUNT_SIZE + G_MAXUINT8 + G_MAXUINT16];
};

#define OWED_DESTAGES 64

/* A fast write that a timed drive has yet to spend its time on. */
typedef struct {
    uint32_t track;
    uint64_t since;
    uint64_t from; /* angles */
    uint64_t to;
} OwedDestage;

/* What the drive of a timed 3990-6 does while no channel waits for it. */
typedef struct {
    uint64_t busy_until;
    unsigned count;
    OwedDestage owed[OWED_DESTAGES]; /* the oldest first */
} Backlog;

struct DasdDevice {
    DasdUnit *unit;
    uint32_t address;
    Volume volume;
    uint32_t cylinder;    /* where a timed drive has its arm */
    Backlog *backlog;     /* NULL until it is needed */
    DasdLink *holder;     /* whose chain has the device, or is to have it next */
    uint32_t reserved_by; /* a guest, or 0 */
    GQueue waiters;       /* DasdLink */
    DasdHosts *hosts;     /* NULL unless the volume is on a server */
};

/* What has just passed under the head. */
typedef enum {
    PAST_INDEX,
    PAST_COUNT,
    PAST_KEY,
    PAST_DATA,
} Orientation;

/* What the commands before have established, for a write to build on. */
enum {
    FOUND_HOME = 0x1,
    FOUND_ID = 0x2,
    FOUND_KEY = 0x4,
    FOUND_FORMAT = 0x8, /* a record was just written whole, outside a domain */
};

/* The commands that a Locate Record has announced. */
typedef struct {
    uint8_t left; /* 0 outside a domain */
    uint8_t operation;
    uint8_t orientation;
    bool count_suffix; /* the last may be a Read Count */
    uint16_t length;   /* the transfer length factor */
} Domain;

/* All that lasts for one channel program. */
typedef struct {
    uint8_t previous; /* the last command; 0 before the first */
    bool past_first;  /* more has run than one Suspend Multipath Reconnection */
    bool closed;      /* no command may follow */
    bool has_device;
    bool has_arm; /* of a timed drive behind a cache */
    bool single_path;
    uint8_t retrying; /* the command that had to wait for the store and comes again, or 0 */
    bool switched;    /* it has made its switch to the next track */

    bool has_extent;
    bool has_mask;
    uint8_t mask;
    uint8_t attributes;
    uint16_t block_size;
    uint32_t first_track;
    uint32_t last_track;
    Domain domain;

    bool positioned;
    bool index_passed;
    uint8_t found;
    Orientation orientation;
    uint32_t record; /* the current one, unless PAST_INDEX */

    uint8_t subsystem_order; /* of the last Perform Subsystem Function */
    uint64_t question;       /* put to the other hosts, or 0 */
} Chain;

struct DasdLink {
    DeviceLink base;
    DasdDevice *device;
    uint32_t guest;
    bool read_only;
    PgMember *member;

    Chain chain;
    uint32_t track; /* where this link last put the heads */
    bool has_sense;
    uint8_t sense[SENSE_SIZE];

    bool waits;
    GList waiter;
    bool has_worked;
    DasdObservation observed;
};

/* One command being executed. */
typedef struct {
    DasdLink *link;
    Chain *chain;
    CcwStream *stream;
    uint8_t code;
    uint8_t chpid;
} Command;

/*
 * A command's handler returns its ending status. A helper returns 0 to go on, or else a status
 * that the handler passes on: a unit check, or DEVICE_WORKING.
 */
typedef DeviceStatus CommandHandler(const Command *command);

/* commands.c */
DeviceStatus dasd_execute(DeviceLink *base, uint8_t chpid, CcwStream *stream);
const char *dasd_command_name(uint8_t code);
DeviceStatus dasd_take_parameters(const Command *command, void *parameters, size_t size);
DeviceStatus dasd_reply(const Command *command, const void *bytes, size_t size);

/* timing.c: dasd_execute(), and then the time that the drive would have taken. */
DeviceStatus dasd_execute_timed(DeviceLink *base, uint8_t chpid, CcwStream *stream);

/* unit_cache.c: the stagers, and the RAID groups behind them. */
void dasd_make_cache(DasdUnit *unit);
Stager *dasd_stager_for(const DasdUnit *unit, const CkdImage *image);
bool dasd_close_cache(DasdUnit *unit, GError **error);

/* allocation.c: whose turn it is at a device. */
bool dasd_claim_device(DasdLink *link);
void dasd_free_device(DasdLink *link);
void dasd_hand_on(DasdDevice *device); /* if it is free, to the first waiter that may have it */
void dasd_set_reserve(DasdDevice *device, uint32_t guest);

/* sense.c */
DeviceStatus dasd_unit_check(DasdLink *link, uint8_t byte0, uint8_t byte1);
DeviceStatus dasd_reject(DasdLink *link, uint8_t reason); /* after looking at its data */
DeviceStatus dasd_refuse(DasdLink *link, uint8_t reason); /* outright */
DeviceStatus dasd_volume_status(DasdLink *link, VolumeResult result);
void dasd_take_sense(DeviceLink *base, uint8_t sense[SENSE_SIZE]);
void dasd_describe_sense(const DeviceLink *base, GString *text);
CommandHandler dasd_sense;

/* orient.c: moving along a track, and on to the next. */
static inline Track *dasd_track(const DasdLink *link)
{
    return link->device->volume.current->track;
}

static inline uint8_t *dasd_record(const DasdLink *link)
{
    return dasd_track(link)->bytes + link->chain.record;
}

typedef enum {
    SKIP_R0,
    WITH_R0,
} RecordChoice;

bool dasd_track_of(const DasdLink *link, Cchh address, uint32_t *track);
bool dasd_extent_has(const Chain *chain, uint32_t track);
void dasd_move_to(DasdLink *link, uint32_t track);
DeviceStatus dasd_load_track(DasdLink *link);
DeviceStatus dasd_switch_track(DasdLink *link);
DeviceStatus dasd_orient_to_index(const Command *command);
uint32_t dasd_next_offset(const DasdLink *link);
DeviceStatus dasd_next_record(const Command *command, RecordChoice choice);
DeviceStatus dasd_record_before(const Command *command, Orientation field);

/* extent.c, locate.c and seek.c */
DeviceStatus dasd_apply_extent(const Command *command, const EckdExtent *extent);
CommandHandler dasd_define_extent, dasd_set_file_mask, dasd_diagnostic_control;
CommandHandler dasd_locate_record, dasd_locate_record_extended, dasd_prefix;
CommandHandler dasd_seek, dasd_set_sector, dasd_read_sector;

/* read.c, search.c and write.c */
CommandHandler dasd_read_ipl, dasd_read_data, dasd_read_key_data, dasd_read_count, dasd_read_ckd;
CommandHandler dasd_read_r0, dasd_read_home_address, dasd_read_multiple_ckd, dasd_read_track;
CommandHandler dasd_search_id, dasd_search_key, dasd_search_home_address;
CommandHandler dasd_write_data, dasd_write_update, dasd_write_ckd, dasd_write_ckd_next_track;
CommandHandler dasd_write_r0, dasd_write_home_address;

/* sharing.c and identity.c */
CommandHandler dasd_reserve, dasd_release, dasd_reset_allegiance, dasd_suspend_reconnection;
CommandHandler dasd_set_pgid, dasd_sense_pgid, dasd_switch_grouping;
CommandHandler dasd_sense_id, dasd_read_characteristics, dasd_read_configuration;
CommandHandler dasd_sense_subsystem_status, dasd_read_buffered_log;
CommandHandler dasd_perform_subsystem_function, dasd_read_subsystem_data;
