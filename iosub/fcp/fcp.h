/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * FCP channels, their virtual adapters, and the switched fabric that joins them to SCSI targets.
 *
 * A fabric and all that hangs on it belong to one IOP. Call these functions on that IOP, by
 * iop_call(), or while it has no thread. A port's node name is derived from its WWPN.
 */
#pragma once

#include "iosub/css/device.h"
#include "iosub/css/iop.h"

#define FCP_ADAPTERS_A_CHANNEL 240

struct ScsiTarget;

typedef struct FcpFabric FcpFabric;
typedef struct FcpChannel FcpChannel;
typedef struct FcpTarget FcpTarget;
typedef struct FcpAdapter FcpAdapter;

/* Gets each frame: its header, and then its payload. */
typedef struct FcpFrameSink {
    void (*take)(struct FcpFrameSink *sink, const uint8_t *frame, size_t length);
} FcpFrameSink;

/* A sink that writes a pcap file. Close it after freeing the fabric; that reports any failure. */
FcpFrameSink *fcp_pcap_open(const char *path, GError **error);
bool fcp_pcap_close(FcpFrameSink *sink, GError **error);

/* With no sink, no frame is built. */
FcpFabric *fcp_fabric_new(Iop *iop, FcpFrameSink *sink);

/* Frees its channels, target ports and adapters, whose images must have been reset. */
void fcp_fabric_free(FcpFabric *fabric);

/*
 * Puts a WWPN, present or yet to come, into the zone of that name. Once there is a zone, two ports
 * see each other only if they share one. A channel's WWPN also stands for its NPIV adapters.
 */
void fcp_fabric_zone(FcpFabric *fabric, const char *zone, uint64_t wwpn);

/* Both log in at once. They fail if the WWPN is taken or the switch has no port left. */
FcpChannel *fcp_channel_add(FcpFabric *fabric, uint8_t chpid, bool npiv, uint64_t wwpn,
                            GError **error);

/* `scsi` stays the caller's, and must outlive the fabric. */
FcpTarget *fcp_target_add(FcpFabric *fabric, struct ScsiTarget *scsi, uint64_t wwpn,
                          GError **error);

/* Events. Asking for the present state does nothing. */
void fcp_channel_set_link(FcpChannel *channel, bool up);
void fcp_channel_report_incident(FcpChannel *channel);
void fcp_target_set_present(FcpTarget *target, bool present);

typedef struct {
    const char *name; /* its guest's; copied */
    uint64_t wwpn;    /* used only under NPIV */
} FcpAdapterSetup;

/* Fails, naming the limit, if the channel is full; or if the WWPN is taken. */
FcpAdapter *fcp_adapter_add(FcpChannel *channel, const FcpAdapterSetup *setup, GError **error);

/* For css_add_subchannel(), with the channel's CHPID as the only path. */
DeviceLink *fcp_adapter_link(FcpAdapter *adapter);

/* After css_image_reset(), or if the link was never given to a subchannel. */
void fcp_adapter_remove(FcpAdapter *adapter);

typedef struct {
    FcpTarget *target;
    unsigned lun; /* its number in the SCSI target */
    bool read_only;
    bool shareable; /* under NPIV, it may be open together with others that say so */
} FcpGrant;

/* Lets the adapter see and open a LUN. Granting it again changes the flags. */
void fcp_adapter_grant(FcpAdapter *adapter, const FcpGrant *grant);

/* Closes the LUN if it is open. Commands under way still end. False if it was not granted. */
bool fcp_adapter_revoke(FcpAdapter *adapter, const FcpTarget *target, unsigned lun);

/* The counters last as long as the adapter or the grant, through resets. */
typedef struct {
    uint64_t wwpn;    /* the channel's, without NPIV; known also while the link is down */
    uint32_t port_id; /* 0 while it is not logged in */
    bool link_up;
    bool active;       /* its queues are */
    uint64_t commands; /* SCSI commands */
    uint64_t errors;   /* failed requests, except for unit attentions, conflicts and lost links */
    unsigned grants;
} FcpAdapterState;

typedef struct {
    FcpGrant grant;
    bool open;
    uint64_t reads;
    uint64_t writes;
    uint64_t bytes_read;
    uint64_t bytes_written;
} FcpLunState;

FcpAdapterState fcp_adapter_state(const FcpAdapter *adapter);

/* `index` is below the state's `grants`, and counts in the order of granting. */
FcpLunState fcp_adapter_lun_state(const FcpAdapter *adapter, unsigned index);
