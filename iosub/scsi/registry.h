/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A LUN's registrations and persistent reservation. They belong to ports, and outlast logins. */
#pragma once

#include <stdint.h>

#include "iosub/error.h"

#define SCSI_MAX_REGISTRATIONS 1024

typedef enum {
    PR_NONE = 0,
    PR_WRITE_EXCLUSIVE = 1,
    PR_EXCLUSIVE_ACCESS = 3,
    PR_WRITE_EXCLUSIVE_REGISTRANTS_ONLY = 5,
    PR_EXCLUSIVE_ACCESS_REGISTRANTS_ONLY = 6,
    PR_WRITE_EXCLUSIVE_ALL_REGISTRANTS = 7,
    PR_EXCLUSIVE_ACCESS_ALL_REGISTRANTS = 8,
} ScsiReservationType;

typedef struct {
    uint64_t wwpn;
    uint64_t key;
} ScsiRegistration;

typedef struct {
    GArray *registrations;
    uint32_t generation;
    ScsiReservationType type;
    uint64_t holder; /* a WWPN, unless all registrants hold it */
    bool persists;   /* through power loss: APTPL */
} ScsiRegistry;

static inline bool scsi_type_is_valid(unsigned type)
{
    return type == 1 || type == 3 || (type >= 5 && type <= 8);
}

static inline bool scsi_type_admits_registrants(ScsiReservationType type)
{
    return type >= PR_WRITE_EXCLUSIVE_REGISTRANTS_ONLY;
}

static inline bool scsi_type_is_held_by_all(ScsiReservationType type)
{
    return type >= PR_WRITE_EXCLUSIVE_ALL_REGISTRANTS;
}

static inline ScsiRegistration *scsi_registration_at(const ScsiRegistry *registry, unsigned index)
{
    return &g_array_index(registry->registrations, ScsiRegistration, index);
}

ScsiRegistry scsi_registry_new(void);
void scsi_registry_clear(ScsiRegistry *registry);

ScsiRegistration *scsi_registry_find(const ScsiRegistry *registry, uint64_t wwpn);
bool scsi_registry_is_holder(const ScsiRegistry *registry, uint64_t wwpn);

/* Whether the reservation, if any, leaves this port free to do everything. */
bool scsi_registry_admits(const ScsiRegistry *registry, uint64_t wwpn);

/* The stored form. */
char *scsi_registry_format(const ScsiRegistry *registry);

/* Both block. Saving is durable and atomic; a NULL `text` removes the file. */
bool scsi_registry_save(const char *path, const char *text, GError **error);

/* Into a new registry, which stays empty if there is no such file. */
bool scsi_registry_load(ScsiRegistry *registry, const char *path, GError **error);
