/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The FCP channels and targets that a machine's configuration describes, and their open LUNs. */
#pragma once

#include "iosub/fcp/fcp.h"
#include "vmm/config/config.h"

typedef struct Fabric Fabric;

typedef struct {
    const FabricConfig *config; /* must outlast the fabric */
    Iop *iop;                   /* of all its channels' paths; not yet started */
    FcpFrameSink *frames;       /* or NULL */
    Operator alerts;
} FabricSetup;

Fabric *fabric_new(const FabricSetup *setup, GError **error);

/* After its adapters, and before its IOP. */
void fabric_free(Fabric *fabric);

Iop *fabric_iop(const Fabric *fabric);
FcpChannel *fabric_channel(const Fabric *fabric, const ChannelConfig *config);
FcpTarget *fabric_target(const Fabric *fabric, const TargetConfig *config);

/* On the IOP: puts the WWPN into the zones that name the guest. */
void fabric_zone_guest(Fabric *fabric, const char *guest, uint64_t wwpn);

/* Once for each disk. A LUN in memory keeps its data in between; a file is let go. */
bool fabric_open_lun(Fabric *fabric, const DiskConfig *disk, GError **error);
bool fabric_close_lun(Fabric *fabric, const DiskConfig *disk, GError **error);

typedef enum {
    LINK_DOWN,
    LINK_UP,
    LINK_INCIDENT,
} LinkEvent;

void fabric_link_event(Fabric *fabric, const ChannelConfig *channel, LinkEvent event);
void fabric_set_target_present(Fabric *fabric, const TargetConfig *target, bool present);
