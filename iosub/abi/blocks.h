/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The operands of the I/O instructions, as z/Architecture lays them out. */
#pragma once

#include "iosub/abi/bytes.h"

#define CSS_CHPIDS     256
#define CSS_PATH_SLOTS 8
#define CSS_SUBCLASSES 8

/* The bit of a path slot in LPM, PIM, PAM and POM, and of a subclass in a subclass mask. */
static inline uint8_t css_bit(unsigned index)
{
    return (uint8_t)(0x80U >> index);
}

typedef enum {
    CSS_CC_OK = 0,
    CSS_CC_STATUS_PENDING = 1,    /* SSCH, HSCH, RSCH, XSCH, MSCH */
    CSS_CC_NOTHING_PENDING = 1,   /* TSCH, STCRW */
    CSS_CC_QUEUES_NOT_ACTIVE = 1, /* SIGA */
    CSS_CC_BUSY = 2,
    CSS_CC_NOT_OPERATIONAL = 3,
    CSS_OPERAND_EXCEPTION = 4, /* a program interruption on a mainframe */
} CssCc;

/* The subchannel-identification word. */
enum {
    SID_SSID = 0x00060000,
    SID_SSID_SHIFT = 17,
    SID_ONE = 0x00010000,
    SID_NUMBER = 0x0000ffff,
};

static inline bool sid_is_valid(uint32_t sid)
{
    return (sid & ~(uint32_t)(SID_SSID | SID_NUMBER)) == SID_ONE;
}

/* Operation-request block. */
typedef struct {
    Be32 parameter;
    Be16 flags;
    uint8_t lpm;
    uint8_t options;
    Be32 program;
} Orb;

enum {
    ORB_KEY = 0xf000,
    ORB_SUSPEND_CONTROL = 0x0800,
    ORB_FORMAT1 = 0x0080,
    ORB_PREFETCH = 0x0040,
    ORB_INITIAL_STATUS = 0x0020,
    ORB_ADDRESS_LIMIT = 0x0010,
    ORB_SUPPRESS_SUSPENDED = 0x0008,
    ORB_TRANSPORT_MODE = 0x0004,
    ORB_IDAW64 = 0x0002,
    ORB_IDAW_2K = 0x0001,
};

enum {
    ORB_SUPPRESS_LENGTH = 0x80,
    ORB_MIDAW = 0x40,
    ORB_RESERVED_OPTIONS = 0x3e,
};

/* Transport mode and MIDAWs are not installed, so their bits count as reserved. */
static inline bool orb_is_valid(const Orb *orb)
{
    return !(from_be16(orb->flags) & ORB_TRANSPORT_MODE) &&
           !(orb->options & (ORB_MIDAW | ORB_RESERVED_OPTIONS)) && !(from_be32(orb->program) >> 31);
}

/* Subchannel-status word. */
typedef struct {
    Be16 flags;
    Be16 control;
    Be32 ccw;
    uint8_t device_status;
    uint8_t subchannel_status;
    Be16 count;
} Scsw;

enum {
    SCSW_ORB_FLAGS = 0xf8f8, /* copied from the ORB, bit for bit */
    SCSW_DEFERRED_CC = 0x0300,
    SCSW_DEFERRED_CC1 = 0x0100,
    SCSW_DEFERRED_CC3 = 0x0300,
    SCSW_ZERO_CC = 0x0004,
    SCSW_EXTENDED_CONTROL = 0x0002,
    SCSW_PATH_NOT_OPERATIONAL = 0x0001,
};

enum {
    SCSW_FUNCTION = 0x7000,
    SCSW_START = 0x4000,
    SCSW_HALT = 0x2000,
    SCSW_CLEAR = 0x1000,

    SCSW_RESUME_PENDING = 0x0800,
    SCSW_START_PENDING = 0x0400,
    SCSW_HALT_PENDING = 0x0200,
    SCSW_CLEAR_PENDING = 0x0100,
    SCSW_SUBCHANNEL_ACTIVE = 0x0080,
    SCSW_DEVICE_ACTIVE = 0x0040,
    SCSW_SUSPENDED = 0x0020,

    SCSW_STATUS = 0x001f,
    SCSW_ALERT = 0x0010,
    SCSW_INTERMEDIATE = 0x0008,
    SCSW_PRIMARY = 0x0004,
    SCSW_SECONDARY = 0x0002,
    SCSW_STATUS_PENDING = 0x0001,
};

enum {
    DEV_STATUS_MODIFIER = 0x40,
    DEV_CHANNEL_END = 0x08,
    DEV_DEVICE_END = 0x04,
    DEV_UNIT_CHECK = 0x02,
    DEV_UNIT_EXCEPTION = 0x01,
};

enum {
    SCH_PCI = 0x80,
    SCH_INCORRECT_LENGTH = 0x40,
    SCH_PROGRAM_CHECK = 0x20,
    SCH_INTERFACE_CONTROL_CHECK = 0x02,
};

/* True for a status that leaves the start function going. */
static inline bool scsw_is_intermediate(uint16_t control)
{
    return (control & SCSW_STATUS) == (SCSW_INTERMEDIATE | SCSW_STATUS_PENDING);
}

/* Extended-status word. */
typedef struct {
    uint8_t zero;
    uint8_t lpum;
    Be16 unused;
    Be32 report;
    Be32 spare[3];
} Esw;

enum {
    ERW_PATH_VERIFICATION = 0x08000000,
    ERW_CONCURRENT_SENSE = 0x01000000,
    ERW_SENSE_COUNT_SHIFT = 16,
};

/* Interruption-response block. TSCH stores `ecw` only with SCSW_EXTENDED_CONTROL. */
typedef struct {
    Scsw scsw;
    Esw esw;
    uint8_t ecw[32];
    uint8_t measurements[32];
} Irb;

/* Path-management-control word. */
typedef struct {
    Be32 parameter;
    Be16 flags;
    Be16 devno;
    uint8_t lpm;
    uint8_t pnom;
    uint8_t lpum;
    uint8_t pim;
    Be16 measurement_index;
    uint8_t pom;
    uint8_t pam;
    uint8_t chpids[CSS_PATH_SLOTS];
    Be32 characteristics;
} Pmcw;

enum {
    PMCW_ISC = 0x3800,
    PMCW_ISC_SHIFT = 11,
    PMCW_RESERVED_FLAGS = 0x4300,
    PMCW_ENABLED = 0x0080,
    PMCW_LIMIT_MODE = 0x0060,
    PMCW_MEASUREMENT_MODE = 0x0018,
    PMCW_MULTIPATH = 0x0004,
    PMCW_DEVNO_VALID = 0x0001,
};

enum {
    PMCW_MEASUREMENT_FORMAT = 0x4,
    PMCW_EXTENDED_MEASUREMENT = 0x2,
    PMCW_CONCURRENT_SENSE = 0x1,
};

/* Subchannel-information block. */
typedef struct {
    Pmcw pmcw;
    Scsw scsw;
    Be32 measurement_address[2];
    Be32 model_dependent;
} Schib;

/* What TPI stores. */
typedef struct {
    Be32 sid;
    Be32 parameter;
    Be32 identification;
} InterruptionCode;

#define INTERRUPTION_ISC_SHIFT 27
#define INTERRUPTION_ADAPTER   0x80000000U /* it has no status, and no parameter */

/* Channel-report word. */
enum {
    CRW_OVERFLOW = 0x20000000,
    CRW_SOURCE = 0x0f000000,
    CRW_SOURCE_SUBCHANNEL = 0x03000000,
    CRW_SOURCE_PATH = 0x04000000,
    CRW_RECOVERY = 0x003f0000,
    CRW_INITIALIZED = 0x00020000,
    CRW_PARAMETERS_INITIALIZED = 0x00040000, /* a subchannel came or went */
    CRW_PERMANENT_ERROR = 0x00060000,
    CRW_SOURCE_ID = 0x0000ffff,
};

_Static_assert(sizeof(Orb) == 12, "ORB layout");
_Static_assert(sizeof(Scsw) == 12, "SCSW layout");
_Static_assert(sizeof(Irb) == 96, "IRB layout");
_Static_assert(sizeof(Pmcw) == 28, "PMCW layout");
_Static_assert(sizeof(Schib) == 52, "SCHIB layout");
