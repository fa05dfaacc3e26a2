/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A system as planned or as observed, for the table and the JSON. */
#pragma once

#include "vmm/config/config.h"

typedef enum {
    GUEST_RUNNING,
    GUEST_EXITED,
    GUEST_CRASHED,
    GUEST_STOPPED, /* from outside */
} GuestState;

typedef struct {
    const DiskConfig *disk;
    const PlanSubchannel *planned;
    PgMode mode;
    bool identified;
    PgId id;

    /* Observed only. */
    SubchannelCounters counters;
    uint64_t spid_rejects;
    PgEntries groups;
    bool busy;
} DeviceReport;

typedef struct {
    const PlanGuest *planned;
    DeviceReport *devices;
    unsigned device_count;

    /* Observed only. */
    GuestState state;
    int exit_code;
    char *crash;
    uint64_t io_exits;
} GuestReport;

typedef struct {
    const SystemConfig *config;
    const Plan *plan;
    GuestReport *guests;
    unsigned guest_count;
    const char *engine; /* NULL in a mere plan */
    double seconds;
} Report;

/* What the plan foresees. It points into `config` and `plan`. */
Report *report_new(const SystemConfig *config, const Plan *plan);
void report_free(Report *report);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Report, report_free)

uint64_t device_report_ios(const DeviceReport *device);
const char *guest_state_name(GuestState state);
