/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/css/stream.h"

#include <glib.h>
#include <string.h>

#define REACH_24_BITS (UINT64_C(1) << 24)
#define REACH_31_BITS (UINT64_C(1) << 31)

static bool program_check(CcwStream *stream)
{
    stream->check = SCH_PROGRAM_CHECK;
    return false;
}

static bool is_format1(const CcwStream *stream)
{
    return stream->orb_flags & ORB_FORMAT1;
}

/* How far the addresses in a CCW reach. */
static uint64_t ccw_reach(const CcwStream *stream)
{
    return MIN(stream->storage.size, is_format1(stream) ? REACH_31_BITS : REACH_24_BITS);
}

/* Copies a CCW or IDAW with one access, so that the guest cannot change it after the checks. */
static bool load_aligned(const CcwStream *stream, uint32_t address, unsigned size, uint64_t *value)
{
    const void *at;

    if (address % size || (uint64_t)address + size > ccw_reach(stream))
        return false;
    at = stream->storage.bytes + address;
    if (size == sizeof(uint64_t))
        *value = GUINT64_FROM_BE(__atomic_load_n((const uint64_t *)at, __ATOMIC_RELAXED));
    else
        *value = GUINT32_FROM_BE(__atomic_load_n((const uint32_t *)at, __ATOMIC_RELAXED));
    return true;
}

static Ccw decode_format0(uint64_t raw)
{
    return (Ccw){ .command = (uint8_t)(raw >> 56),
                  .address = (uint32_t)(raw >> 32) & 0xffffff,
                  .flags = (uint8_t)(raw >> 24),
                  .count = (uint16_t)raw };
}

static Ccw decode_format1(uint64_t raw)
{
    return (Ccw){ .command = (uint8_t)(raw >> 56),
                  .flags = (uint8_t)(raw >> 48),
                  .count = (uint16_t)(raw >> 32),
                  .address = (uint32_t)raw };
}

static bool is_tic(const Ccw *ccw)
{
    return (ccw->command & 0x0f) == CCW_TIC;
}

static bool load_ccw(CcwStream *stream, uint32_t address)
{
    uint64_t raw;

    stream->ccw_address = address;
    if (!load_aligned(stream, address, CCW_SIZE, &raw))
        return false;
    stream->ccw = is_format1(stream) ? decode_format1(raw) : decode_format0(raw);
    return true;
}

/* A bad target is the TIC's fault, so status names the TIC; a second TIC is its own fault. */
static bool follow_tic(CcwStream *stream)
{
    Ccw tic = stream->ccw;
    uint32_t tic_address = stream->ccw_address;

    if (is_format1(stream) && (tic.command != CCW_TIC || tic.flags || tic.count))
        return false;
    if (stream->passed)
        stream->passed(stream);
    if (!load_ccw(stream, tic.address)) {
        stream->ccw_address = tic_address;
        return false;
    }
    return !is_tic(&stream->ccw);
}

static bool ccw_is_valid(const CcwStream *stream, bool data_chained)
{
    const Ccw *ccw = &stream->ccw;

    if (ccw->flags & CCW_MIDA)
        return false;
    /* The rest of a suspending CCW is looked at only when the program resumes. */
    if (ccw->flags & CCW_SUSPEND)
        return !data_chained && (stream->orb_flags & ORB_SUSPEND_CONTROL);
    if (!data_chained && (ccw->command & 0x0f) == 0)
        return false;
    if (ccw->address >= REACH_31_BITS)
        return false;
    return ccw->count || (is_format1(stream) && !data_chained && !(ccw->flags & CCW_CHAIN_DATA));
}

static bool fetch(CcwStream *stream, uint32_t address, bool data_chained)
{
    if (!load_ccw(stream, address) || (is_tic(&stream->ccw) && !follow_tic(stream)) ||
        !ccw_is_valid(stream, data_chained))
        return program_check(stream);

    stream->residual = stream->ccw.count;
    stream->data_address = stream->idaw_address = stream->ccw.address;
    stream->block_left = 0;
    if ((stream->ccw.flags & (CCW_PCI | CCW_SUSPEND)) == CCW_PCI)
        stream->pci = true;
    return true;
}

bool stream_fetch_command(CcwStream *stream, uint32_t address)
{
    stream->check = 0;
    stream->overrun = false;
    stream->pci = false;
    stream->data_chained = 0;
    stream->moved = 0;
    stream->residual = 0;
    return fetch(stream, address, false);
}

/* The first IDAW may point anywhere in a block, the others only to the start of one. */
static bool fetch_idaw(CcwStream *stream)
{
    bool wide = stream->orb_flags & ORB_IDAW64;
    unsigned size = wide ? sizeof(uint64_t) : sizeof(uint32_t);
    uint32_t block = wide && !(stream->orb_flags & ORB_IDAW_2K) ? 4096 : 2048;
    bool first = stream->idaw_address == stream->ccw.address;
    uint64_t idaw;

    if (!load_aligned(stream, stream->idaw_address, size, &idaw) ||
        (!wide && idaw >= REACH_31_BITS) || (!first && idaw % block))
        return false;
    stream->idaw_address += size;
    stream->data_address = idaw;
    stream->block_left = block - (uint32_t)(idaw % block);
    return true;
}

/* The next piece of storage under the current CCW. Shortens `length` to what lies together. */
static uint8_t *next_area(CcwStream *stream, size_t *length)
{
    bool indirect = stream->ccw.flags & CCW_IDA;
    uint64_t reach = indirect ? stream->storage.size : ccw_reach(stream);
    uint8_t *area;

    if ((indirect && !stream->block_left && !fetch_idaw(stream)) || stream->data_address >= reach)
        return NULL;
    *length = MIN(*length, reach - stream->data_address);
    if (indirect) {
        *length = MIN(*length, stream->block_left);
        stream->block_left -= (uint32_t)*length;
    }
    area = stream->storage.bytes + stream->data_address;
    stream->data_address += *length;
    return area;
}

/* Data chaining happens as soon as a count runs out, whether or not the device has more. */
static void consume(CcwStream *stream, size_t length)
{
    stream->residual -= (uint16_t)length;
    if (stream->residual || !(stream->ccw.flags & CCW_CHAIN_DATA))
        return;
    if (stream->passed)
        stream->passed(stream);
    stream->data_chained++;
    fetch(stream, stream->ccw_address + CCW_SIZE, true);
}

/* Exactly one of `to_device` and `from_device` is given. */
static inline size_t move(CcwStream *stream, uint8_t *to_device, const uint8_t *from_device,
                          size_t length)
{
    size_t done = 0;

    while (done < length && stream->residual && !stream->check) {
        size_t piece = MIN(length - done, stream->residual);

        if (!from_device || !(stream->ccw.flags & CCW_SKIP)) {
            uint8_t *area = next_area(stream, &piece);

            if (!area) {
                program_check(stream);
                break;
            }
            if (from_device)
                memcpy(area, from_device + done, piece);
            if (to_device)
                memcpy(to_device + done, area, piece);
        }
        done += piece;
        consume(stream, piece);
    }
    stream->overrun |= done < length;
    stream->moved += (uint32_t)done;
    return done;
}

size_t stream_take(CcwStream *stream, void *bytes, size_t length)
{
    return move(stream, bytes, NULL, length);
}

size_t stream_give(CcwStream *stream, const void *bytes, size_t length)
{
    return move(stream, NULL, bytes, length);
}

bool stream_length_is_incorrect(const CcwStream *stream, bool immediate)
{
    if (!stream->residual && !stream->overrun)
        return false;
    if (immediate && (!is_format1(stream) || (stream->orb_options & ORB_SUPPRESS_LENGTH)))
        return false;
    return (stream->ccw.flags & (CCW_SLI | CCW_CHAIN_DATA)) != CCW_SLI;
}
