/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The requests that a virtual FCP adapter takes from its queue, and its unsolicited status. */
#pragma once

#include "iosub/abi/fc.h"

#define FSF_VERSION       1
#define FSF_CLASS         3   /* of service: the only one */
#define FSF_MAX_REQUESTS  256 /* that an adapter holds at once; others wait in the queue */
#define FSF_STATUS_READS  16  /* that a driver should keep posted */
#define FSF_QTCB_ALIGNED  8
#define FSF_QTCB_WITH_LOG 1696 /* the log is never written, and may be left off */

typedef enum {
    FSF_TYPE_IO = 1,
    FSF_TYPE_SUPPORT = 2,
    FSF_TYPE_CONFIG = 3,
    FSF_TYPE_PORT = 4,
} FsfType;

typedef enum {
    FSF_FCP_COMMAND = 0x01,
    FSF_ABORT = 0x02,
    FSF_OPEN_PORT = 0x05,
    FSF_OPEN_LUN = 0x06,
    FSF_CLOSE_LUN = 0x07,
    FSF_CLOSE_PORT = 0x08,
    FSF_CLOSE_PHYSICAL_PORT = 0x09,
    FSF_SEND_ELS = 0x0b,     /* the first data entry is the request, the others take the reply */
    FSF_SEND_GENERIC = 0x0c, /* the same */
    FSF_EXCHANGE_CONFIG = 0x0d,
    FSF_EXCHANGE_PORT = 0x0e,
} FsfCommand;

typedef enum {
    FSF_PROTOCOL_GOOD = 0x001,
    FSF_PROTOCOL_VERSION = 0x010,
    FSF_PROTOCOL_SEQUENCE = 0x020, /* qualifier: the number that was expected */
    FSF_PROTOCOL_TYPE = 0x040,
    FSF_PROTOCOL_STATUS = 0x100, /* the FSF status is not 0 */
    FSF_PROTOCOL_DUPLICATE_ID = 0x200,
    FSF_PROTOCOL_LINK_DOWN = 0x400,
} FsfProtocolStatus;

typedef enum {
    FSF_GOOD = 0x00,
    FSF_PORT_ALREADY_OPEN = 0x01, /* both store the handle */
    FSF_LUN_ALREADY_OPEN = 0x02,
    FSF_BAD_PORT_HANDLE = 0x03,
    FSF_BAD_LUN_HANDLE = 0x04,
    FSF_HANDLE_MISMATCH = 0x05,
    FSF_BAD_CLASS = 0x06,
    FSF_BAD_LUN = 0x09, /* the FCP_CMND names another than the handle */
    FSF_ACCESS_DENIED = 0x10,
    FSF_LUN_IN_USE = 0x12, /* qualifier: the holder */
    FSF_NO_SUCH_COMMAND = 0x22,
    FSF_BAD_DIRECTION = 0x30,
    FSF_BAD_COMMAND_LENGTH = 0x33,
    FSF_ELS_REJECTED = 0x50,
    FSF_GENERIC_REJECTED = 0x51,
    FSF_PORT_BOXED = 0x59,        /* its login is lost: open the port again */
    FSF_CONFIG_INCOMPLETE = 0x5b, /* the link is down; the names are stored all the same */
    FSF_PAYLOAD_MISMATCH = 0x60,
    FSF_REQUEST_TOO_LARGE = 0x61,
    FSF_RESPONSE_TOO_LARGE = 0x62,
    FSF_SBAL_MISMATCH = 0x63,
    FSF_ADAPTER_STATUS = 0xad, /* qualifier: an FsfAdvice */
    FSF_UNKNOWN_COMMAND = 0xe2,
} FsfStatus;

typedef enum {
    FSF_ADVICE_TEST_LINK = 4, /* no port answers at that address */
    FSF_ADVICE_ABORTED = 6,
} FsfAdvice;

/* Names an adapter. */
typedef struct {
    uint8_t cssid;
    uint8_t chpid;
    uint8_t image;
    uint8_t unit;
    uint8_t reserved[4];
} FsfDesignator;

typedef union {
    Be32 words[4];
    FsfDesignator holder;
} FsfQualifier;

typedef struct {
    Be64 request_id; /* the driver's own; the one that counts is in the SBAL */
    Be32 version;
    Be32 ulp_info;
    Be32 type;
    Be32 sequence; /* counts the QTCBs since establish, from 0 */
    Be32 status;
    FsfQualifier qualifier;
    uint8_t reserved[20];
} FsfPrefix;

typedef struct {
    Be64 request_handle;
    Be32 command;
    Be32 reserved1;
    Be32 port_handle;
    Be32 lun_handle;
    Be32 reserved2;
    Be32 status;
    FsfQualifier qualifier;
    uint8_t reserved3[28];
    Be16 log_start;
    Be16 log_length;
    uint8_t reserved4[16];
} FsfHeader;

enum {
    FSF_DIRECTION_WRITE = 1,
    FSF_DIRECTION_READ = 2,
    FSF_DIRECTION_NONE = 4,
};

typedef struct {
    Be32 direction;
    Be32 service_class;
    uint8_t reserved1[8];
    Be32 command_length; /* sizeof(FcpCommand) */
    uint8_t reserved2[12];
    FcpCommand command;
    uint8_t reserved3[256];
    FcpResponse response; /* stored if the FSF status is good */
    uint8_t reserved4[64];
} FsfIo;

enum {
    FSF_ACCESS_EXCLUSIVE = 0x02000000, /* no other guest can open the LUN meanwhile */
    FSF_ACCESS_WRITE = 0x10000000,
};

typedef struct {
    Be32 subtype;
    uint8_t reserved1[12];
    Be32 d_id; /* open port, send ELS */
    Be32 option;
    Be64 lun; /* open LUN */
    uint8_t reserved2[8];
    Be64 request_handle; /* abort: the command's request identifier */
    Be32 service_class;  /* send ELS, send generic */
    uint8_t reserved3[3];
    uint8_t timeout;
    Be32 lun_access; /* from open LUN */
    uint8_t reserved4[180];
    Be32 els1_length;
    Be32 els2_length;
    Be32 request_length;
    Be32 response_length; /* the room for the reply, and then its length */
    union {
        FcLogin login;    /* from open port: the accept of PLOGI, of els1_length bytes */
        char holder[256]; /* with FSF_LUN_IN_USE: the name of the holder's guest. Ours */
    };
} FsfSupport;

enum {
    FSF_FEATURE_LUN_SHARING = 0x04,
    FSF_FEATURE_NOTIFICATION_LOST = 0x08,
    FSF_FEATURE_HBA_API = 0x10, /* exchange port data */
    FSF_CONNECTION_NPIV = 0x01,
    FSF_TOPOLOGY_FABRIC = 2,
};

typedef struct {
    Be32 firmware_version;
    Be32 feature_selection;
    Be32 highest_version;
    Be32 lowest_version;
    Be32 max_qtcb_size;
    Be32 max_transfer;
    Be32 adapter_features;
    Be32 connection_features;
    Be32 topology;
    Be32 speed;
    uint8_t reserved1[8];
    Be16 status_reads;
    uint8_t reserved2[10];
    Be32 s_id;
    FcParameters parameters; /* with the adapter's WWPN and WWNN */
    uint8_t reserved3[32];
    uint8_t serial[32];
    uint8_t reserved4[268];
    Be32 granted_luns; /* how many the guest may open, within reach or not. Ours */
} FsfConfig;

enum {
    FSF_PORT_N_PORT = 5, /* the type and the states, as in the HBA API */
    FSF_PORT_ONLINE = 2,
    FSF_PORT_LINK_DOWN = 6,
};

/* The counters that are kept. Link failures are the channel's, the others the adapter's. */
enum {
    FSF_COUNT_LINK_FAILURES = 9,
    FSF_COUNT_INPUT_REQUESTS = 15,
    FSF_COUNT_OUTPUT_REQUESTS = 16,
    FSF_COUNT_CONTROL_REQUESTS = 17,
    FSF_COUNT_INPUT_MEGABYTES = 18,
    FSF_COUNT_OUTPUT_MEGABYTES = 19,
};

typedef struct {
    Be64 wwpn;
    Be32 id;
    Be32 type;
    Be32 state;
    uint8_t reserved1[68];
    Be32 speeds;
    Be32 max_frame;
    Be64 counters[20];
    uint8_t reserved2[256];
} FsfPort;

/* The queue transfer control block. */
typedef struct {
    FsfPrefix prefix;
    FsfHeader header;
    union {
        FsfIo io;
        FsfSupport support;
        FsfConfig config;
        FsfPort port;
    };
} Qtcb;

typedef enum {
    FSF_NOTICE_ELS = 2, /* the payload is an RSCN or RLIR */
    FSF_NOTICE_LINK_DOWN = 5,
    FSF_NOTICE_LINK_UP = 6,
    FSF_NOTICE_LOST = 9, /* others came while no buffer was posted */
} FsfNotice;

typedef struct {
    Be32 type;
    Be32 subtype;
    Be32 length; /* of this header and the payload */
    Be32 reserved1;
    FsfDesignator designator;
    Be32 d_id; /* the sender of an ELS */
    Be32 service_class;
    Be64 lun;
    uint8_t reserved2[24];
    uint8_t payload[4032];
} FsfStatusBuffer;

_Static_assert(sizeof(FsfPrefix) == 64 && sizeof(FsfHeader) == 96, "QTCB layout");
_Static_assert(sizeof(Qtcb) == 672 && offsetof(FsfIo, response) == 320, "QTCB layout");
_Static_assert(offsetof(FsfSupport, lun_access) == 56 && offsetof(FsfSupport, login) == 256,
               "support layout");
_Static_assert(offsetof(FsfConfig, s_id) == 60 && offsetof(FsfConfig, serial) == 208,
               "configuration layout");
_Static_assert(offsetof(FsfPort, counters) == 96, "port layout");
_Static_assert(sizeof(FsfStatusBuffer) == 4096, "status buffer layout");

static inline FsfType fsf_type_of(FsfCommand command)
{
    if (command == FSF_FCP_COMMAND)
        return FSF_TYPE_IO;
    if (command == FSF_EXCHANGE_CONFIG)
        return FSF_TYPE_CONFIG;
    return command == FSF_EXCHANGE_PORT ? FSF_TYPE_PORT : FSF_TYPE_SUPPORT;
}
