/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A system as planned or as observed, for the table and the JSON. */
#pragma once

#include "iosub/fcp/fcp.h"
#include "vmm/config/config.h"
#include "vmm/cpu/vm.h"

typedef enum {
    GUEST_RUNNING,
    GUEST_EXITED,
    GUEST_CRASHED,
    GUEST_STOPPED, /* from outside */
    GUEST_CHECKSTOPPED,
    GUEST_LOADING, /* not armed yet */
    GUEST_PAUSED,
    GUEST_DEFINED, /* it has not been started */
} GuestState;

/* Commands that moved data, and their bytes. */
typedef struct {
    uint64_t reads;
    uint64_t writes;
    uint64_t bytes_read;
    uint64_t bytes_written;
    uint64_t errors;
} DiskTraffic;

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
    bool reserved; /* by this guest */
    DiskTraffic traffic;
} DeviceReport;

typedef struct {
    const DiskConfig *disk;
    FcpLunState seen; /* observed only */
} LunReport;

typedef struct {
    const AdapterConfig *config;
    bool simulated;
    LunReport *luns; /* those that it may open */
    unsigned lun_count;
    FcpAdapterState seen; /* observed only */
} AdapterReport;

typedef struct {
    const PlanGuest *planned;
    DeviceReport *devices; /* the 3390s */
    unsigned device_count;
    AdapterReport *adapters;
    unsigned adapter_count;

    /* Observed only. */
    GuestState state;
    int exit_code;
    char *crash;
    uint64_t io_exits;
    unsigned restarts;
    unsigned options; /* RunOption */
    unsigned cpu_count;
    CpuStates cpus;
} GuestReport;

typedef struct {
    bool installed;
    bool working;
    guint iop;
} PathReport;

typedef struct {
    CacheObservation cache;
    RaidObservation *groups; /* by number */
} UnitReport;

typedef struct {
    const SystemConfig *config;
    const Plan *plan;
    GuestReport *guests;
    unsigned guest_count;
    const char *engine; /* NULL in a mere plan */
    double seconds;
    PathReport paths[CSS_CHPIDS];
    IopObservation iops[IO_LANES];
    unsigned iop_count;
    UnitReport *units; /* by number; none in a mere plan */
    unsigned unit_count;
    unsigned spares_left;
} Report;

/* What the plan foresees. It points into `config` and `plan`. */
Report *report_new(const SystemConfig *config, const Plan *plan);
void report_free(Report *report);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Report, report_free)

uint64_t report_ios(const SubchannelCounters *counters);
const char *guest_state_name(GuestState state);
const char *cpu_state_name(const GuestReport *guest, unsigned cpu);
GStrv report_option_names(unsigned options);
const char *report_iop_state(const IopObservation *iop);

/* Of the guests that exist. */
uint64_t report_path_ios(const Report *report, uint8_t chpid);
