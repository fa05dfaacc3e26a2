/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The guest's side of iosub/fcp: a virtual adapter, its queues, requests and handles. */
#pragma once

#include "iosub/abi/fsf.h"
#include "iosub/abi/qdio.h"
#include "iosub/fcp/fabric.h"

#define FCP_ID_BUCKETS 256

typedef struct OpenPort OpenPort;

/* A granted LUN, or a port's well-known one. It is open while it has a handle. */
typedef struct {
    uint32_t handle;
    OpenPort *port;
    FcpLunState state;
} Lun;

struct OpenPort {
    uint32_t handle;
    uint32_t d_id;
    FcpTarget *target; /* NULL for the name server */
    Login *login;      /* NULL while the port is boxed */
    Lun well_known;
};

/* Why the adapter aborted a command. */
typedef enum {
    FATE_NONE,
    FATE_ABORTED,
    FATE_BOXED,
    FATE_LINK_DOWN,
} Fate;

/* It lasts from its SBALs until its identifier is in the response queue. */
typedef struct Request {
    GList link; /* in one of the adapter's lists */
    struct Request *same_bucket;
    FcpAdapter *adapter;
    uint64_t id;
    Qtcb *home; /* in the guest's storage: only ever written, once the copy is made */
    OpenPort *port;
    Lun *lun; /* NULL after a revocation */
    Fate fate;
    bool has_waited;
    Exchange exchange;
    ScsiTask task;
    Qtcb qtcb;
    uint32_t first_length; /* of the first data entry */
    uint32_t length;
    unsigned piece_count;
    struct iovec pieces[QDIO_MAX_DATA_PAGES];
} Request;

/* Where the guest's blocks are. Their addresses were checked at establish. */
typedef struct {
    Slsb *slsb;
    unsigned next;
    Sbal *sbals[QDIO_BUFFERS];
} Queue;

typedef enum {
    ADAPTER_IDLE,
    ADAPTER_ESTABLISHED,
    ADAPTER_ACTIVE,
    ADAPTER_STOPPING, /* aborted commands still use the guest's storage */
} AdapterPhase;

struct FcpAdapter {
    DeviceLink link;
    FcpChannel *channel;
    Initiator *initiator; /* `own` under NPIV, and otherwise the channel's */
    Initiator own;
    char *name;
    uint8_t unit;
    AdapterPhase phase;
    QdioReject reject; /* for the sense data */

    GList due_link;
    bool is_due;
    bool announces; /* that it has become active */
    bool lost_notice;
    bool knows_sequence;
    uint32_t sequence;

    unsigned held; /* requests in the next four lists */
    GQueue commands;
    GQueue waiters; /* for commands to end */
    GQueue status_reads;
    GQueue answered;
    GQueue spare;

    GPtrArray *grants;        /* Lun */
    GHashTable *grant_places; /* a target and number give a Lun */
    GHashTable *open_luns;    /* a handle gives a Lun */
    GPtrArray *open_ports;

    uint64_t command_count;
    uint64_t error_count;

    Storage storage;
    Queue input;
    Queue output;
    Request *buckets[FCP_ID_BUCKETS];
};

static inline bool fcp_link_is_up(const FcpAdapter *adapter)
{
    return adapter->channel->initiator.port.online;
}

static inline FsfDesignator fcp_designator(const FcpAdapter *adapter)
{
    uint8_t chpid = adapter->channel->chpid;

    return (FsfDesignator){ .cssid = 0xfe, .chpid = chpid, .unit = adapter->unit };
}

/* adapter.c */
void fcp_adapter_start(FcpAdapter *adapter);
bool fcp_adapter_stop(FcpAdapter *adapter); /* false: ask again after device_link_wake() */
Lun *fcp_find_grant(const FcpAdapter *adapter, const FcpTarget *target, unsigned number);

/* ccw.c */
extern const DeviceOps fcp_device_ops;

/* qdio.c */
QdioReject fcp_queues_establish(FcpAdapter *adapter, const Storage *storage, const Qdr *qdr);
void fcp_queues_halt(FcpAdapter *adapter);
void fcp_queues_attend(FcpAdapter *adapter); /* has the poller serve them */
bool fcp_queues_serve(FcpAdapter *adapter);  /* false if it has to wait for a later pass */
bool fcp_queues_poll(IopPoller *poller);

/* request.c */
Request *fcp_request_new(FcpAdapter *adapter);
bool fcp_request_register(Request *request); /* false if its identifier is in use already */
void fcp_request_free(Request *request);
void fcp_requests_drop(FcpAdapter *adapter); /* all but the commands */
void fcp_request_run(Request *request, bool duplicate, bool malformed);
void fcp_request_await_notice(Request *request);
void fcp_request_answer(Request *request, FsfProtocolStatus protocol, FsfStatus status);
void fcp_requests_resume(FcpAdapter *adapter);
void fcp_notify(FcpAdapter *adapter, FsfNotice type, uint32_t sender, const void *payload,
                size_t length);

/* Each handler returns the request's status, or one of these. */
#define FSF_UNDER_WAY ((FsfStatus)0xfe) /* the handler sees to the answer */
#define FSF_WAIT      ((FsfStatus)0xff) /* call it again when a command has ended */

FsfStatus fcp_advise(Request *request, FsfAdvice advice);

/* handles.c */
FsfStatus fcp_open_port(Request *request);
FsfStatus fcp_close_port(Request *request);
FsfStatus fcp_close_physical_port(Request *request);
FsfStatus fcp_open_lun(Request *request);
FsfStatus fcp_close_lun(Request *request);
FsfStatus fcp_find_port(Request *request); /* these set the request's `port`, and `lun` too */
FsfStatus fcp_find_lun(Request *request);
void fcp_lun_close(FcpAdapter *adapter, Lun *lun);
void fcp_ports_close(FcpAdapter *adapter);
void fcp_ports_box(FcpAdapter *adapter, const FcpTarget *target, Fate fate); /* NULL: all */

/* command.c */
FsfStatus fcp_send_command(Request *request);
FsfStatus fcp_abort_command(Request *request);

/* Aborts the commands at that port and LUN, where NULL is any. Returns whether there are some. */
bool fcp_commands_abort(FcpAdapter *adapter, const OpenPort *port, const Lun *lun, Fate fate);

/* services.c */
FsfStatus fcp_exchange_config(Request *request);
FsfStatus fcp_exchange_port(Request *request);
FsfStatus fcp_pass_els(Request *request);
FsfStatus fcp_pass_generic(Request *request);
