/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The state of a group. All functions here want its `lock` held. */
#pragma once

#include <pthread.h>

#include "iosub/raid/format.h"
#include "iosub/store/store.h"

typedef struct {
    char *file;
    bool spare; /* by the configuration; it may be standing in for another */
    RaidDriveState state;
    Store *store; /* NULL if the file cannot be opened */
    uint64_t id;
    unsigned label_turn; /* which of its two labels is the older */
    unsigned errors;
} Drive;

struct RaidGroup {
    char *name;
    Operator alerts;
    unsigned error_limit;
    bool blocks;
    Layout layout;
    Drive *drives;
    unsigned drive_count; /* with the spares */

    pthread_mutex_t change_lock; /* held throughout a change; taken first */
    pthread_mutex_t lock;        /* guards the rest; a change lets go of it while it syncs */

    Label label;     /* as the change under way will leave it */
    Label committed; /* as the last one did */
    bool settled;    /* all drives in use are known to have `committed` */

    Drive *holders[RAID_MAX_DRIVES];      /* by position; NULL or not active if it is lost */
    Drive *target;                        /* of the copy */
    uint32_t pool_taken[RAID_MAX_DRIVES]; /* by this change */
    unsigned unsaved_steps;

    GHashTable *pages; /* those in memory, by number */
    Strip *scratch;    /* 3 stripes */
    RaidCounts counts;
};

/* drive.c. A drive that cannot be written or synced is lost. */
bool drive_is_in_use(const Drive *drive);
bool drive_read(Drive *drive, uint64_t offset, void *bytes, size_t size);
bool drive_write(RaidGroup *group, Drive *drive, uint64_t offset, const void *bytes, size_t size);
void drive_count_error(RaidGroup *group, Drive *drive);
void drive_lose(RaidGroup *group, Drive *drive, RaidDriveState state, const char *cause);
void drives_write_all(RaidGroup *group, uint64_t offset, const Block *block);
void drives_sync(RaidGroup *group);

/* The drive that is active in a position, or NULL. */
Drive *drives_holder(const RaidGroup *group, unsigned position);
uint32_t drives_lost(const RaidGroup *group);
bool drives_suffice(const RaidGroup *group, GError **error);

/* Appends those that are neither in use nor blank, with their states. */
void drives_name_lost(const RaidGroup *group, GString *names);

/* label.c */
bool label_pick_id(uint64_t *id, GError **error);

/* The newest sound label; its `group` is 0 if there is none. Fails on a later format. */
bool label_read(Drive *drive, Label *label, GError **error);
bool label_write(Drive *drive, const Label *label, GError **error);

/* Makes the drive, and its file if it has none, a blank one of the group. */
bool label_blank_drive(RaidGroup *group, Drive *drive, GError **error);

/* assemble.c */
bool group_assemble(RaidGroup *group, const RaidSetup *setup, GError **error);

/* change.c. Begin takes both locks, even if it fails, and end lets go of them. */
bool change_begin(RaidGroup *group, GError **error);
bool change_settle(RaidGroup *group, GError **error);
bool change_commit(RaidGroup *group, GError **error);
void change_undo(RaidGroup *group);
void change_end(RaidGroup *group);
void change_lock(RaidGroup *group);

/* pages.c. A page's payload stays where it is until the lock is let go. */
void *page_read(RaidGroup *group, uint32_t number, GError **error);
void *page_change(RaidGroup *group, uint32_t number, GError **error);

/* Writes the changed pages, and returns whether there were any. */
bool pages_flush(RaidGroup *group);
void pages_trim(RaidGroup *group);

/* Both return whether the page is in use. */
bool page_scrub(RaidGroup *group, uint32_t number);
bool page_copy(RaidGroup *group, uint32_t number);

/* stripe.c */
typedef struct {
    RaidGroup *group;
    uint32_t number;
    StripRef refs[RAID_MAX_DRIVES]; /* by column */
} Stripe;

bool stripe_find(RaidGroup *group, uint32_t number, Stripe *stripe, GError **error);
StripRef *stripe_change_ref(const Stripe *stripe, unsigned column, GError **error);
unsigned stripe_position(const Stripe *stripe, unsigned column);

/* Returns the digest. */
uint32_t stripe_seal(const Stripe *stripe, unsigned column, Strip *strip);

/* From its own drive only; and from there or else from the others. */
bool stripe_try_read(const Stripe *stripe, unsigned column, Strip *strip);
bool stripe_read(const Stripe *stripe, unsigned column, Strip *strip, GError **error);

/* Both return whether the stripe is in use. */
bool stripe_scrub(RaidGroup *group, uint32_t number);
bool stripe_copy(RaidGroup *group, uint32_t number);

/* `parts` has room for one more. */
void parity_of(void **parts, unsigned count, size_t size, void *result);

/* service.c */
void service_observe(const RaidGroup *group, RaidObservation *seen);
