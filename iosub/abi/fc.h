/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Fibre Channel: frames, link services, the name server, and the information units of FCP. */
#pragma once

#include "iosub/abi/bytes.h"

/* A port identifier is the low three bytes of its word. */
#define FC_ID_MASK 0xffffffU

enum {
    FC_ID_NAME_SERVER = 0xfffffc,
    FC_ID_CONTROLLER = 0xfffffd,
    FC_ID_LOGIN_SERVER = 0xfffffe,
};

#define FC_FRAME_PAYLOAD 2112

typedef struct {
    Be32 destination; /* under R_CTL */
    Be32 source;
    Be32 control; /* F_CTL, under TYPE */
    uint8_t sequence_id;
    uint8_t data_control;
    Be16 sequence_count;
    Be16 ox_id;
    Be16 rx_id;
    Be32 parameter;
} FcHeader;

/* TYPE, above R_CTL. */
typedef enum {
    FC_FRAME_ABORT = 0x0081,
    FC_FRAME_ABORT_ACCEPT = 0x0084,
    FC_FRAME_ELS_REQUEST = 0x0122,
    FC_FRAME_ELS_REPLY = 0x0123,
    FC_FRAME_FCP_DATA = 0x0801,
    FC_FRAME_FCP_READY = 0x0805,
    FC_FRAME_FCP_COMMAND = 0x0806,
    FC_FRAME_FCP_RESPONSE = 0x0807,
    FC_FRAME_CT_REQUEST = 0x2002,
    FC_FRAME_CT_REPLY = 0x2003,
} FcFrameKind;

enum {
    FC_CONTROL_RESPONDER = 0x800000,
    FC_CONTROL_FIRST_SEQUENCE = 0x200000,
    FC_CONTROL_LAST_SEQUENCE = 0x100000,
    FC_CONTROL_END_SEQUENCE = 0x080000,
    FC_CONTROL_INITIATIVE = 0x010000,
    FC_CONTROL_OFFSET = 0x000008,
};

#define FC_NO_EXCHANGE 0xffff
#define FC_FC4_FCP     0x08

/* Extended link services. Each payload begins with its code. */
enum {
    FC_ELS_REJECT = 0x01,
    FC_ELS_ACCEPT = 0x02,
    FC_ELS_PLOGI = 0x03,
    FC_ELS_FLOGI = 0x04,
    FC_ELS_LOGO = 0x05,
    FC_ELS_ECHO = 0x10,
    FC_ELS_PRLI = 0x20,
    FC_ELS_PRLO = 0x21,
    FC_ELS_FDISC = 0x51,
    FC_ELS_ADISC = 0x52,
    FC_ELS_RSCN = 0x61,
    FC_ELS_SCR = 0x62,
    FC_ELS_RNID = 0x78,
    FC_ELS_RLIR = 0x79,
    FC_ELS_LIRR = 0x7a,
};

typedef struct {
    uint8_t code;
    uint8_t reserved[4];
    uint8_t reason;
    uint8_t explanation;
    uint8_t vendor;
} FcReject;

enum {
    FC_REJECT_LOGICAL_ERROR = 0x03,
    FC_REJECT_UNABLE = 0x09,
    FC_REJECT_UNSUPPORTED = 0x0b,
    FC_EXPLAIN_LOGIN_REQUIRED = 0x1e,
};

typedef struct {
    Be16 options;
    Be16 initiator_control;
    Be16 recipient_control;
    Be16 receive_size;
    Be16 sequences;
    Be16 credit;
    Be16 open_sequences;
    Be16 reserved;
} FcClass;

typedef struct {
    Be16 versions;
    Be16 credit;
    Be16 features;
    Be16 receive_size;
    Be32 sequences; /* from a fabric: R_A_TOV */
    Be32 error_timeout;
    Be64 wwpn;
    Be64 wwnn;
    FcClass classes[4];
    uint8_t vendor[16];
} FcParameters;

enum {
    FC_FEATURE_NPIV_ASKED = 0x8000,
    FC_FEATURE_NPIV_GRANTED = 0x2000,
    FC_FEATURE_FABRIC = 0x1000,
    FC_CLASS_VALID = 0x8000,
};

/* FLOGI, FDISC and PLOGI, and their accepts. */
typedef struct {
    uint8_t code;
    uint8_t reserved[3];
    FcParameters parameters;
} FcLogin;

typedef struct {
    uint8_t code;
    uint8_t reserved[3];
    Be32 id;
    Be64 wwpn;
} FcLogout;

typedef struct {
    uint8_t code;
    uint8_t page_length;
    Be16 length;
    uint8_t type;
    uint8_t type_extension;
    uint8_t flags;
    uint8_t reserved[9];
    Be32 parameters;
} FcProcessLogin;

enum {
    FC_PRLI_IMAGE_PAIR = 0x20, /* flags */
    FC_PRLI_DONE = 0x01,
    FC_PRLI_INITIATOR = 0x20, /* parameters */
    FC_PRLI_TARGET = 0x10,
    FC_PRLI_NO_READ_READY = 0x02,
};

/* ADISC and its accept. */
typedef struct {
    uint8_t code;
    uint8_t reserved[3];
    Be32 hard_address;
    Be64 wwpn;
    Be64 wwnn;
    Be32 id;
} FcAddresses;

/* The accept of RNID, with the common data only. */
typedef struct {
    uint8_t code;
    uint8_t reserved1[3];
    uint8_t format;
    uint8_t common_length;
    uint8_t reserved2;
    uint8_t specific_length;
    Be64 wwpn;
    Be64 wwnn;
} FcNodeId;

/* An RSCN of one page, which names a port. */
typedef struct {
    uint8_t code;
    uint8_t page_length;
    Be16 length;
    Be32 id;
} FcStateChange;

/* An RLIR with the common record and its descriptor. */
typedef struct {
    uint8_t code;
    uint8_t reserved1[3];
    uint8_t format;
    uint8_t record_length;
    uint8_t descriptor_length;
    uint8_t specific_length;
    Be64 wwpn; /* of the port that had the incident */
    Be64 wwnn;
    uint8_t port_type;
    uint8_t reserved2[3];
    Be64 connected_wwpn;
    Be64 connected_wwnn;
    Be64 fabric_name;
    Be32 port_number;
    Be32 transaction;
    uint8_t reserved3[3];
    uint8_t time_format;
    Be64 time;
    uint8_t qualifier;
    uint8_t incident;
    Be16 domain;
} FcIncident;

#define FC_INCIDENT_BIT_ERRORS 2

/* Common transport, for the name server. */
typedef struct {
    uint8_t revision;
    uint8_t in_id[3];
    uint8_t service;
    uint8_t subtype;
    uint8_t options;
    uint8_t reserved1;
    Be16 command;
    Be16 size; /* in words: the most that the reply may have after its header, or what it lacks */
    uint8_t reserved2;
    uint8_t reason;
    uint8_t explanation;
    uint8_t vendor;
} FcCtHeader;

enum {
    FC_CT_REVISION = 1,
    FC_CT_DIRECTORY = 0xfc,
    FC_CT_NAME_SERVER = 0x02,
    FC_CT_GID_PN = 0x0121, /* a WWPN gives a word with the port identifier */
    FC_CT_GPN_FT = 0x0172, /* a word of 0, domain, area and FC-4 type gives FcPortEntry[] */
    FC_CT_REJECT = 0x8001,
    FC_CT_ACCEPT = 0x8002,
};

enum {
    FC_CT_BAD_VERSION = 0x02, /* reasons, besides FC_REJECT_* */
    FC_CT_BAD_SIZE = 0x04,
    FC_CT_NO_SUCH_NAME = 0x02, /* explanations */
    FC_CT_NO_SUCH_TYPE = 0x07,
};

typedef struct {
    Be32 id; /* under FC_ENTRY_LAST */
    Be32 reserved;
    Be64 wwpn;
} FcPortEntry;

#define FC_ENTRY_LAST 0x80000000U

/* The switch's ports. The reply to GPN_FT always fits in a page. */
#define FC_SWITCH_PORTS 255

static inline FcCtHeader fc_name_server_header(uint16_t command)
{
    return (FcCtHeader){ .revision = FC_CT_REVISION,
                         .service = FC_CT_DIRECTORY,
                         .subtype = FC_CT_NAME_SERVER,
                         .command = to_be16(command) };
}

/* FCP_CMND. */
typedef struct {
    Be64 lun;
    uint8_t reference;
    uint8_t attribute;
    uint8_t management;
    uint8_t flags;
    uint8_t cdb[16];
    Be32 length;
} FcpCommand;

enum {
    FCP_ATTRIBUTE = 0x07,
    FCP_SIMPLE = 0,
    FCP_HEAD_OF_QUEUE = 1,
    FCP_ORDERED = 2,
};

enum {
    FCP_ABORT_TASK_SET = 0x02,
    FCP_CLEAR_TASK_SET = 0x04,
    FCP_LUN_RESET = 0x10,
    FCP_TARGET_RESET = 0x20,
};

enum {
    FCP_WRITES = 0x01,
    FCP_READS = 0x02,
};

/* The well-known LUN. It has no medium, anyone may open it, and REPORT LUNS lists one's own. */
#define FCP_REPORT_LUNS_LUN 0xc101000000000000ULL

/* FCP_XFER_RDY. */
typedef struct {
    Be32 offset;
    Be32 length;
    Be32 reserved;
} FcpReady;

/* FCP_RSP. */
typedef struct {
    uint8_t reserved[8];
    Be16 retry_delay;
    uint8_t flags;
    uint8_t status;
    Be32 residual;
    Be32 sense_length;
    Be32 info_length;
    uint8_t data[104]; /* the response information, and then the sense data */
} FcpResponse;

enum {
    FCP_RESPONSE_INFO = 0x01,
    FCP_RESPONSE_SENSE = 0x02,
    FCP_RESPONSE_OVERRUN = 0x04,
    FCP_RESPONSE_UNDERRUN = 0x08,
};

/* The response information, of task management or a bad FCP_CMND. */
enum {
    FCP_INFO_SIZE = 8,
    FCP_INFO_CODE = 3, /* an offset */
    FCP_INFO_COMPLETE = 0x00,
    FCP_INFO_BAD_FIELDS = 0x02,
    FCP_INFO_UNSUPPORTED = 0x04,
    FCP_INFO_FAILED = 0x05,
    FCP_INFO_NO_SUCH_LUN = 0x09,
};

_Static_assert(sizeof(FcHeader) == 24 && sizeof(FcLogin) == 116, "frame and login layout");
_Static_assert(sizeof(FcProcessLogin) == 20 && sizeof(FcIncident) == 76, "ELS layout");
_Static_assert(sizeof(FcCtHeader) == 16 && sizeof(FcPortEntry) == 16, "CT layout");
_Static_assert(sizeof(FcpCommand) == 32 && sizeof(FcpResponse) == 128, "FCP layout");
