/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A guest's subchannels, and its image in the channel subsystem. */
#pragma once

#include "handshake/abi/hypercall.h"
#include "vmm/machine/report.h"
#include "vmm/machine/subsystem.h"

typedef struct Devices Devices;

typedef struct {
    Subsystem *io;
    const DomainConfig *config;
    const PlanGuest *planned;
    bool adapters_simulated;
    unsigned number; /* differs among the guests that run */
    Storage memory;
    void (*interrupt)(void *context, unsigned line); /* from any thread */
    void *context;
} DevicesSetup;

/* The disks must be open. */
Devices *devices_new(const DevicesSetup *setup, GError **error);
void devices_free(Devices *devices);
CssImage *devices_image(const Devices *devices);

/*
 * While the guest runs, which gets a channel report for each subchannel. The device is in its
 * configuration during these calls. `planned` is NULL for a LUN.
 */
bool devices_attach_disk(Devices *devices, const DiskConfig *disk, const PlanSubchannel *planned,
                         GError **error);
void devices_detach_disk(Devices *devices, const DiskConfig *disk);
bool devices_attach_adapter(Devices *devices, const AdapterConfig *config, GError **error);
void devices_detach_adapter(Devices *devices, const AdapterConfig *config);

/* Switches grouping off where the plan says so. The I/O subsystem runs, and the guest does not. */
bool devices_switch_grouping_off(const Devices *devices, GError **error);

/* Returns how many the disk has. */
unsigned devices_subchannels_of(const Devices *devices, const DiskConfig *disk,
                                Subchannel *found[CSS_PATH_SLOTS]);

/* The second handshake's answer. */
SubchannelInfo devices_describe(const Devices *devices, const Subchannel *sch);

void devices_observe(const Devices *devices, GuestReport *report);
void devices_add_traffic(const Devices *devices, const DiskConfig *disk, DiskTraffic *sum);
