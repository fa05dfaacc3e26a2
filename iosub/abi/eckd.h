/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The commands of a 3390 behind a 3990, and their parameters. */
#pragma once

#include "iosub/abi/bytes.h"

enum {
    ECKD_WRITE_SPECIAL_CKD = 0x01,
    ECKD_WRITE_DATA = 0x05,
    ECKD_READ_DATA = 0x06,
    ECKD_SEEK = 0x07,
    ECKD_SEEK_CYLINDER = 0x0b,
    ECKD_WRITE_KEY_DATA = 0x0d,
    ECKD_READ_KEY_DATA = 0x0e,
    ECKD_ERASE = 0x11,
    ECKD_READ_COUNT = 0x12,
    ECKD_UNCONDITIONAL_RESERVE = 0x14,
    ECKD_WRITE_R0 = 0x15,
    ECKD_READ_R0 = 0x16,
    ECKD_RESTORE = 0x17,
    ECKD_WRITE_HOME_ADDRESS = 0x19,
    ECKD_READ_HOME_ADDRESS = 0x1a,
    ECKD_SEEK_HEAD = 0x1b,
    ECKD_WRITE_CKD = 0x1d,
    ECKD_READ_CKD = 0x1e,
    ECKD_SET_FILE_MASK = 0x1f,
    ECKD_READ_SECTOR = 0x22,
    ECKD_SET_SECTOR = 0x23,
    ECKD_PERFORM_SUBSYSTEM_FUNCTION = 0x27,
    ECKD_SEARCH_KEY_EQUAL = 0x29,
    ECKD_SEARCH_ID_EQUAL = 0x31,
    ECKD_SEARCH_HOME_ADDRESS = 0x39,
    ECKD_READ_SUBSYSTEM_DATA = 0x3e,
    ECKD_RESET_ALLEGIANCE = 0x44,
    ECKD_LOCATE_RECORD = 0x47,
    ECKD_SEARCH_KEY_HIGH = 0x49,
    ECKD_LOCATE_RECORD_EXTENDED = 0x4b,
    ECKD_SEARCH_ID_HIGH = 0x51,
    ECKD_SENSE_SUBSYSTEM_STATUS = 0x54,
    ECKD_READ_MULTIPLE_CKD = 0x5e,
    ECKD_DEFINE_EXTENT = 0x63,
    ECKD_READ_CHARACTERISTICS = 0x64,
    ECKD_SEARCH_KEY_EQUAL_HIGH = 0x69,
    ECKD_SEARCH_ID_EQUAL_HIGH = 0x71,
    ECKD_WRITE_UPDATE_DATA = 0x85,
    ECKD_SET_SUBSYSTEM_MODE = 0x87,
    ECKD_WRITE_UPDATE_KEY_DATA = 0x8d,
    ECKD_RELEASE = 0x94,
    ECKD_WRITE_CKD_NEXT_TRACK = 0x9d,
    ECKD_READ_BUFFERED_LOG = 0xa4,
    ECKD_WRITE_UPDATE_DATA_ALIAS = 0xa5,
    ECKD_READ_DATA_ALIAS = 0xa6, /* multitrack */
    ECKD_RESERVE = 0xb4,
    ECKD_READ_TRACK = 0xde,
    ECKD_PREFIX = 0xe7,
    ECKD_DIAGNOSTIC_CONTROL = 0xf3,
    ECKD_READ_CONFIGURATION = 0xfa,

    ECKD_MULTITRACK = 0x80, /* added to a read or search */
};

#define ECKD_HEADS 15

/* A track address. */
typedef struct {
    Be16 cylinder;
    Be16 head;
} Cchh;

static inline Cchh cchh_of_track(uint32_t track)
{
    return (Cchh){ to_be16((uint16_t)(track / ECKD_HEADS)),
                   to_be16((uint16_t)(track % ECKD_HEADS)) };
}

/* The parameters of Define Extent. */
typedef struct {
    uint8_t mask;
    uint8_t attributes;
    Be16 block_size;
    uint8_t zeros[3];
    uint8_t more_attributes;
    Cchh first;
    Cchh last;
} EckdExtent;

/* The file mask of Define Extent and Set File Mask. */
enum {
    MASK_WRITE = 0xc0,
    MASK_WRITE_NOT_R0 = 0x00,
    MASK_WRITE_NONE = 0x40,
    MASK_WRITE_UPDATE = 0x80,
    MASK_WRITE_ALL = 0xc0,
    MASK_RESERVED_BIT = 0x20,
    MASK_SEEK = 0x18,
    MASK_SEEK_ALL = 0x00,
    MASK_SEEK_CYLINDER = 0x08,
    MASK_SEEK_HEAD = 0x10,
    MASK_SEEK_NONE = 0x18,
    MASK_AUTHORITY = 0x06, /* not 0: device support or diagnostics */
};

enum {
    EXTENT_ECKD_MODE = 0xc0,
    EXTENT_CKD_CONVERSION = 0x20,
    EXTENT_CACHE_MODE = 0x1c, /* 0 is normal, and so are those not named */
    EXTENT_BYPASS_CACHE = 0x04,
    EXTENT_INHIBIT_LOADING = 0x08,
    EXTENT_SEQUENTIAL = 0x0c,
    EXTENT_CACHE_FAST_WRITE = 0x02,
    EXTENT_NO_FAST_WRITE = 0x01,
};

/* The parameters of Locate Record. */
typedef struct {
    uint8_t operation;
    uint8_t auxiliary;
    uint8_t zero;
    uint8_t count;
    Cchh seek;
    Cchh search;
    uint8_t record;
    uint8_t sector;
    Be16 length;
} EckdLocate;

enum {
    LOCATE_ORIENTATION = 0xc0,
    LOCATE_TO_COUNT = 0x00,
    LOCATE_TO_HOME = 0x40,
    LOCATE_TO_DATA = 0x80,
    LOCATE_TO_INDEX = 0xc0,

    LOCATE_OPERATION = 0x3f,
    LOCATE_ORIENT = 0x00,
    LOCATE_WRITE_DATA = 0x01,
    LOCATE_FORMAT = 0x03,
    LOCATE_READ_DATA = 0x06,
    LOCATE_WRITE_TRACK = 0x0b,
    LOCATE_READ_TRACKS = 0x0c,
    LOCATE_READ = 0x16,
};

enum {
    LOCATE_LENGTH_VALID = 0x80,
    LOCATE_READ_COUNT_SUFFIX = 0x01,
};

/* The parameters of Diagnostic Control: a subcommand, a modifier and two zeros. */
#define DIAGNOSTIC_SIZE  4
#define DIAGNOSTIC_QUERY 0x12

#define ECKD_CHARACTERISTICS_SIZE      64
#define ECKD_CHARACTERISTICS_CYLINDERS 12 /* offset */

/* Sense byte 7 with command reject. */
enum {
    REJECT_INVALID_COMMAND = 0x01,
    REJECT_INVALID_SEQUENCE = 0x02,
    REJECT_SHORT_COUNT = 0x03,
    REJECT_INVALID_PARAMETER = 0x04,
    REJECT_NOT_AUTHORIZED = 0x05,
};

_Static_assert(sizeof(EckdExtent) == 16, "Define Extent layout");
_Static_assert(sizeof(EckdLocate) == 16, "Locate Record layout");
