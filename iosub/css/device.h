/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What the channel subsystem asks of a control unit.
 *
 * A link is one subchannel's connection to its device. All calls come on the IOP that owns the
 * control unit, and none may block.
 */
#pragma once

#include <glib.h>

#include "iosub/css/stream.h"

/* A device-status byte, with any of the flags below. */
typedef unsigned DeviceStatus;

enum {
    DEVICE_DONE = DEV_CHANNEL_END | DEV_DEVICE_END,
    DEVICE_IMMEDIATE = 0x100, /* the command has no data */
    DEVICE_REFUSED = 0x200,   /* it was rejected before it began, so its length is not judged */

    DEVICE_DELAYED = 0x1000, /* it takes time: see the link's `delay` */

    /*
     * These two come alone, and mean "ask again after device_link_wake()". The command must have
     * stored nothing, and be safe to repeat.
     */
    DEVICE_BUSY = 0x400,    /* it is another's turn at the device */
    DEVICE_WORKING = 0x800, /* the device has the command, and waits for its store */
};

typedef struct {
    uint64_t until;
    bool disconnects;
    uint64_t revolution; /* not 0: the device can reconnect only at `until`, or this much later */
} DeviceDelay;

typedef struct DeviceLink DeviceLink;

typedef struct {
    DeviceStatus (*execute)(DeviceLink *link, uint8_t chpid, CcwStream *stream);

    /* Makes the chain's writes durable. Returns 0, DEV_UNIT_CHECK or DEVICE_WORKING. */
    DeviceStatus (*commit)(DeviceLink *link);

    /* After a commit: the chain has ended, in whatever way, and the device is free. */
    void (*end_chain)(DeviceLink *link);

    /* Hands over, and clears, the sense data of a unit check. */
    void (*take_sense)(DeviceLink *link, uint8_t sense[SENSE_SIZE]);

    /* The slots, as a mask, on which a chain that began in slot `from` may go on. */
    uint8_t (*reconnection_paths)(DeviceLink *link, const Pmcw *pmcw, unsigned from);

    void (*path_lost)(DeviceLink *link, uint8_t chpid);

    /* The guest is gone: drop its reserve, groups and sense data. No chain is under way. */
    void (*reset)(DeviceLink *link);

    /*
     * Only for an adapter with queues, else NULL: the guest may have primed buffers. SIGA leads
     * here, but so may a false hint, in any state of the subchannel.
     */
    void (*signal)(DeviceLink *link);

    /* With `signal`: is a request under way? Those that wait for unsolicited status are not. */
    bool (*is_working)(const DeviceLink *link);

    /* For the trace. The name is NULL for an unknown command. */
    const char *(*command_name)(uint8_t command);
    void (*describe_sense)(const DeviceLink *link, GString *text);
} DeviceOps;

struct DeviceLink {
    const DeviceOps *ops;
    struct Subchannel *subchannel;
    DeviceDelay delay;
};

/* Among links that wait for a device, the sharing policy wants the lowest rank to go first. */
uint64_t device_link_rank(const DeviceLink *link);

/* Ends a wait. Waking a link that does not wait does nothing. */
void device_link_wake(DeviceLink *link);

/* Makes an adapter interruption pending on the link's subclass. Call it once for a batch. */
void device_link_interrupt(DeviceLink *link);

/* For work outside a channel program. False if its guest has had its share: try again later. */
bool device_link_take_turn(DeviceLink *link, void (*turn)(DeviceLink *link));
