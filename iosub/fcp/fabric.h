/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The Fibre Channel side of iosub/fcp: the switch, its ports and their logins. */
#pragma once

#include <sys/uio.h>

#include "iosub/abi/fc.h"
#include "iosub/fcp/fcp.h"
#include "iosub/scsi/task.h"

#define FCP_FABRIC_NAME 0x100002c4a7000001 /* from a locally administered address */
#define FCP_DOMAIN      1

/* An N_Port, or a service of the switch. Its identifier never changes. */
typedef struct {
    uint64_t wwpn;
    uint32_t id;
    bool online;
    uint16_t next_exchange;
} Port;

/* A channel's own port, or that of one of its NPIV adapters. */
typedef struct {
    Port port;
    FcpChannel *channel;
    GPtrArray *logins;
} Initiator;

/* What all openers of a port through one initiator share. */
typedef struct {
    Initiator *initiator;
    Port *remote;
    ScsiNexus *nexus; /* NULL at the name server */
    unsigned openers;
} Login;

struct FcpTarget {
    Port port;
    FcpFabric *fabric;
    ScsiTarget *scsi;
};

struct FcpChannel {
    Initiator initiator; /* online while the link is up */
    FcpFabric *fabric;
    uint8_t chpid;
    bool npiv;
    uint64_t link_failures;
    FcpAdapter *adapters[FCP_ADAPTERS_A_CHANNEL]; /* by unit address */
};

struct FcpFabric {
    Iop *iop;
    IopPoller poller;
    GQueue due; /* FcpAdapter whose queues need a look */
    FcpFrameSink *sink;
    GPtrArray *channels;
    GPtrArray *targets;
    GHashTable *zones; /* a name gives a set of WWPNs */
    Port name_server;
    Port controller;
    uint32_t last_handle;
    uint32_t incidents;
};

static inline uint64_t fcp_node_name(uint64_t wwpn)
{
    return wwpn ^ UINT64_C(1) << 32;
}

/* The port of the switch that an identifier hangs on. */
static inline uint8_t fcp_area(uint32_t id)
{
    return (uint8_t)(id >> 8);
}

static inline uint64_t fcp_switch_port_name(uint32_t id)
{
    return (uint64_t)(0x2000 | fcp_area(id)) << 48 | (FCP_FABRIC_NAME & 0xffffffffffff);
}

/* fabric.c */
bool fcp_fabric_check_name(const FcpFabric *fabric, uint64_t wwpn, GError **error);
bool fcp_zoned_together(const Initiator *initiator, const FcpTarget *target);
bool fcp_can_reach(const Initiator *initiator, const FcpTarget *target);
FcpTarget *fcp_reach(const Initiator *initiator, uint32_t id);

/* capture.c. Call these only if the fabric has a sink. */
typedef struct {
    uint32_t originator;
    uint32_t responder;
    uint16_t ox_id;
    uint8_t sequences;
} Exchange;

Exchange fcp_exchange_open(Port *originator, uint32_t responder);
void fcp_capture(const FcpFabric *fabric, Exchange *exchange, FcFrameKind kind, const void *payload,
                 size_t length);
void fcp_capture_data(const FcpFabric *fabric, Exchange *exchange, const ScsiTask *task);
void fcp_capture_abort(const FcpFabric *fabric, Exchange *exchange);

/* els.c and names.c: a request and its reply, each of which is one sequence. */
typedef struct {
    size_t length;
    uint8_t bytes[sizeof(FcCtHeader) + FC_SWITCH_PORTS * sizeof(FcPortEntry)];
} Reply;

FcParameters fcp_port_parameters(uint64_t wwpn);
FcLogin fcp_login_accept(const Port *port);
bool fcp_els_is_channels_own(uint8_t code);

/* `length` is from 4 to FC_FRAME_PAYLOAD. `reply` may be NULL. */
void fcp_send_els(const FcpFabric *fabric, Port *from, const Port *to, const void *request,
                  size_t length, Reply *reply);

/* FLOGI for a channel's own port, and otherwise FDISC. */
void fcp_send_fabric_login(Initiator *initiator);

/* `length` is from that of the header to FC_FRAME_PAYLOAD. */
void fcp_ask_name_server(Initiator *initiator, const uint8_t *request, size_t length, Reply *reply);

/* login.c */
void fcp_initiator_log_in(Initiator *initiator);
void fcp_initiator_log_out(Initiator *initiator);

/* `target` is NULL for the name server. The last to put a login logs out, if anyone can hear it. */
Login *fcp_login_get(Initiator *initiator, FcpTarget *target);
void fcp_login_put(Login *login);
