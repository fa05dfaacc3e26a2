/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The data of one command, as a stream of bytes.
 *
 * This is the only code that touches guest storage for a channel program. It fetches and checks
 * CCWs, and hides their formats, TIC, data chaining, IDAWs and skip from the devices.
 */
#pragma once

#include "iosub/abi/blocks.h"
#include "iosub/abi/ccw.h"
#include "iosub/css/storage.h"

/* A CCW of either format. */
typedef struct {
    uint8_t command;
    uint8_t flags;
    uint16_t count;
    uint32_t address;
} Ccw;

typedef struct CcwStream CcwStream;

struct CcwStream {
    Storage storage;
    uint16_t orb_flags;
    uint8_t orb_options;

    Ccw ccw;              /* the one in control */
    uint32_t ccw_address; /* where it, or the CCW at fault, stands */
    uint16_t residual;
    uint8_t check; /* SCH_PROGRAM_CHECK, or 0 */
    bool pci;      /* a CCW with the PCI flag took control */
    bool overrun;  /* the device had, or wanted, more than the counts allowed */

    uint32_t data_chained; /* how many CCWs beyond its first the command has used */
    uint32_t moved;        /* the command's bytes so far */

    uint64_t data_address;
    uint32_t idaw_address;
    uint32_t block_left; /* bytes at data_address under the current IDAW */

    /* For tracing, or NULL: called with each TIC, and each CCW that data chaining uses up. */
    void (*passed)(CcwStream *stream);
};

/* Fetches the CCW of a new command, through a TIC. False on a program check. */
bool stream_fetch_command(CcwStream *stream, uint32_t address);

/*
 * Moves up to `length` bytes from storage to the device, or from the device to storage, and
 * returns how many. After a short result, stream_failed() tells a program check from a short count.
 */
size_t stream_take(CcwStream *stream, void *bytes, size_t length);
size_t stream_give(CcwStream *stream, const void *bytes, size_t length);

static inline bool stream_failed(const CcwStream *stream)
{
    return stream->check != 0;
}

/* Does the program mean to go on with another command? Final once the data has moved. */
static inline bool stream_chains(const CcwStream *stream)
{
    return stream->ccw.flags & (CCW_CHAIN_COMMAND | CCW_CHAIN_DATA);
}

/* Is the command's length to be reported as incorrect? An immediate command moves no data. */
bool stream_length_is_incorrect(const CcwStream *stream, bool immediate);
