/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Channel command words, and the commands that every device knows. */
#pragma once

#include "iosub/abi/bytes.h"

#define CCW_SIZE 8

/* A format-1 CCW. Format 0 holds command, a 24-bit address, flags, a spare byte and count. */
typedef struct __attribute__((aligned(CCW_SIZE))) {
    uint8_t command;
    uint8_t flags;
    Be16 count;
    Be32 address;
} Ccw1;

enum {
    CCW_CHAIN_DATA = 0x80,
    CCW_CHAIN_COMMAND = 0x40,
    CCW_SLI = 0x20,
    CCW_SKIP = 0x10,
    CCW_PCI = 0x08,
    CCW_IDA = 0x04,
    CCW_SUSPEND = 0x02,
    CCW_MIDA = 0x01,
};

enum {
    CCW_READ_IPL = 0x02,
    CCW_NOP = 0x03,
    CCW_SENSE = 0x04,
    CCW_TIC = 0x08,
    CCW_SENSE_PGID = 0x34,
    CCW_SUSPEND_RECONNECTION = 0x5b,
    CCW_SET_PGID = 0xaf,
    CCW_SWITCH_GROUPING = 0xb7, /* ours; only where Sense ID shows EXTENSION_GROUPING_SWITCH */
    CCW_SENSE_ID = 0xe4,
};

#define SENSE_SIZE 32

enum {
    SENSE0_COMMAND_REJECT = 0x80,
    SENSE0_INTERVENTION_REQUIRED = 0x40,
    SENSE0_EQUIPMENT_CHECK = 0x10,
    SENSE0_DATA_CHECK = 0x08,
    SENSE0_INCOMPLETE_DOMAIN = 0x01,
};

enum {
    SENSE1_PERMANENT_ERROR = 0x80,
    SENSE1_INVALID_TRACK_FORMAT = 0x40,
    SENSE1_END_OF_CYLINDER = 0x20,
    SENSE1_NO_RECORD_FOUND = 0x08,
    SENSE1_FILE_PROTECTED = 0x04,
    SENSE1_WRITE_INHIBITED = 0x02,
};

/* Sense ID: FF, control-unit type and model, device type and model, a zero, then CIWs. */
enum {
    SENSE_ID_CU_TYPE = 1,
    SENSE_ID_CU_MODEL = 3,
    SENSE_ID_DEVICE_TYPE = 4,
    SENSE_ID_DEVICE_MODEL = 6,
    SENSE_ID_CIWS = 8,
};

/* An extended control unit adds a last CIW: this type, its new command or 0, a zero, and flags. */
enum {
    CIW_SIZE = 4,
    CIW_EXTENSIONS = 0x4f,
    CIW_COMMAND = 1, /* offsets */
    CIW_FLAGS = 3,
};

enum {
    EXTENSION_DEVICE_MODES = 0x01,
    EXTENSION_GROUPING_SWITCH = 0x02,
    EXTENSION_VM_TABLE = 0x04,
    EXTENSION_NO_GROUPING = 0x80, /* it is switched off for this guest and device */
};

/* The one byte of Switch Grouping. */
enum {
    GROUPING_OFF = 0x00,
    GROUPING_ON = 0x01,
};

/* The data of Set and Sense Path Group ID. */
typedef struct {
    uint8_t control;
    uint8_t id[11];
} PgidData;

enum {
    SPID_MULTIPATH = 0x80,
    SPID_FUNCTION = 0x60,
    SPID_ESTABLISH = 0x00,
    SPID_DISBAND = 0x20,
    SPID_RESIGN = 0x40,
    SPID_RESERVED_BITS = 0x1f,
};

enum {
    SNID_STATE = 0xc0,
    SNID_RESET = 0x00,
    SNID_UNGROUPED = 0x80,
    SNID_GROUPED = 0xc0,
    SNID_RESERVE = 0x30,
    SNID_RESERVED_ELSEWHERE = 0x20,
    SNID_RESERVED_HERE = 0x30,
    SNID_MULTIPATH = 0x08,
};

static inline Ccw1 ccw1(uint8_t command, uint8_t flags, uint16_t count, uint32_t address)
{
    Ccw1 ccw; /* put together as one word, so that it is stored as one */

    store_be64((uint8_t *)&ccw,
               (uint64_t)command << 56 | (uint64_t)flags << 48 | (uint64_t)count << 32 | address);
    return ccw;
}
