/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A RAID 1 or RAID 5 group of drive files, which stores tracks.
 *
 * Nothing in use is ever overwritten. A new track and its parity go to free places on their
 * drives, and then one label makes them current, so there is no write hole and nothing to replay.
 * The label vouches, through a tree of checksums, for every block that is read.
 *
 * The group has no thread. Any thread may call it, and reads go on while a write waits for a sync.
 */
#pragma once

#include <stdint.h>

#include "iosub/error.h"

#define RAID_TRACK_SIZE  56832
#define RAID_MAX_DRIVES  32
#define RAID_MAX_VOLUMES 1024
#define RAID_NAME_SIZE   104
#define RAID_NOTE_SIZE   4064
#define RAID_ERROR_LIMIT 50

typedef struct RaidGroup RaidGroup;

typedef struct {
    const char *name;
    unsigned level;
    uint64_t drive_size; /* 0: as the labels say */
    unsigned drives;     /* the first of `files`; the others are spares */
    const char *const *files;
    unsigned error_limit; /* a drive with more errors is copied to a spare */
    bool may_create;      /* a group none of whose files exists, and missing spares */
    Operator alerts;
} RaidSetup;

/* Writes nothing to a group that exists, but for new spares. */
RaidGroup *raid_open(const RaidSetup *setup, GError **error);
void raid_close(RaidGroup *group);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(RaidGroup, raid_close)

/* How many tracks such a group holds. 0, and an error, if there can be no such group. */
uint32_t raid_capacity(unsigned level, unsigned drives, uint64_t drive_size, GError **error);

/* Tracks are numbered through the group. A stripe is this many, from a multiple of it. */
unsigned raid_stripe_tracks(const RaidGroup *group);

/* May calls wait for a disk? */
bool raid_blocks(const RaidGroup *group);

/* False, naming the lost drives, once there are too many. Nothing is written from then on. */
bool raid_is_working(RaidGroup *group, GError **error);

/* Leaves `bytes` alone if the track was never `written`. Repairs what it finds damaged. */
bool raid_read(RaidGroup *group, uint32_t track, uint8_t *bytes, bool *written, GError **error);

typedef struct {
    uint32_t track;
    const uint8_t *bytes;
    bool stored; /* the result: it is on stable storage */
} RaidWrite;

/* By rising track. Each is atomic. Returns whether all were stored. */
bool raid_write(RaidGroup *group, RaidWrite *writes, size_t count, GError **error);

/* As it is stored. The group itself cares only about the name and the tracks. */
typedef struct {
    char name[RAID_NAME_SIZE];
    char volser[8];
    uint32_t record_size;
    uint32_t tracks;
    uint32_t first_track;
    uint32_t zero;
} RaidVolume;

/* By rising first track. The caller frees the array. */
GArray *raid_volumes(RaidGroup *group, GError **error);

/* Adds all or none, and sets their first tracks. */
bool raid_add_volumes(RaidGroup *group, RaidVolume *volumes, size_t count, GError **error);

/* A text that the group keeps for its user, as safely as the tracks. Empty at first. */
char *raid_note(RaidGroup *group, GError **error);
bool raid_set_note(RaidGroup *group, const char *text, GError **error);

typedef enum {
    RAID_DRIVE_FAIL,
    RAID_DRIVE_DEGRADE,   /* as if it had passed the error limit */
    RAID_DRIVE_REPAIR,    /* a lost drive is back, and the group has not gone on without it */
    RAID_DRIVE_REPLACE,   /* its file is missing or the group's own, and becomes a blank drive */
    RAID_DRIVE_OVERWRITE, /* likewise, whatever the file holds */
} RaidDriveEvent;

/* `drive` is a place among the files. */
bool raid_drive_event(RaidGroup *group, unsigned drive, RaidDriveEvent event, GError **error);

bool raid_start_scrub(RaidGroup *group, GError **error);

/* Does a little of the copy or scrub that is due, and returns whether there was any. */
bool raid_step(RaidGroup *group);

/* Notices drives whose files have been deleted. */
void raid_patrol(RaidGroup *group);

typedef enum {
    RAID_NORMAL,
    RAID_DEGRADED,
    RAID_FAILED,
} RaidState;

typedef enum {
    RAID_IDLE,
    RAID_CORRECTION_COPY,
    RAID_DYNAMIC_SPARING,
    RAID_COPY_BACK,
    RAID_SCRUB,
} RaidTask;

typedef enum {
    DRIVE_ACTIVE,
    DRIVE_FILLING, /* the target of a copy */
    DRIVE_BLANK,
    DRIVE_MISSING,
    DRIVE_FAILED,
    DRIVE_STALE,
    DRIVE_FOREIGN,
} RaidDriveState;

extern const char *const raid_state_names[];
extern const char *const raid_task_names[];
extern const char *const raid_drive_state_names[];

/* Since the group was opened. */
typedef struct {
    uint64_t full_stripes; /* written without reading */
    uint64_t partial_stripes;
    uint64_t reconstructed; /* tracks read from redundancy */
    uint64_t repaired;      /* strips and pages */
    uint64_t unrecoverable; /* stripes and pages that a copy or scrub had to leave */
    uint64_t copies;        /* finished */
    uint64_t scrubs;
} RaidCounts;

typedef struct {
    RaidState state;
    RaidTask task;
    double progress; /* of the task, from 0 to 1 */
    uint32_t tracks;
    uint32_t free_tracks;
    RaidCounts counts;
    struct {
        RaidDriveState state;
        unsigned errors;
    } drives[2 * RAID_MAX_DRIVES];
} RaidObservation;

RaidObservation raid_observe(RaidGroup *group);
