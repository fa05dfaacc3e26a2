/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A device: its subchannel, its path group, and one request at a time with recovery. A type 1 guest
 * may have a subchannel for each path. They make one device, whose slots are those subchannels.
 */
#pragma once

#include "guests/lib/css.h"

typedef enum {
    CV_UNGROUPED,
    CV_SINGLE_PATH,
    CV_MULTIPATH,
} CvGroupMode;

typedef enum {
    CV_OK,
    CV_PENDING,
    CV_UNIT_CHECK, /* the sense data is in irb.ecw */
    CV_NO_PATH,    /* the program did not start */
    CV_CUT_OFF,    /* a path failed under the program, and part of it may have run */
    CV_FAILED,     /* any other status, or a refused instruction */
} CvResult;

typedef enum {
    CV_HANDSHAKE_PATHS,
    CV_HANDSHAKE_SUBCHANNEL,
    CV_HANDSHAKE_NONE,
} CvHandshake;

typedef struct {
    uint32_t sid; /* of the latest request */
    uint32_t first_sid;
    unsigned subchannel_count;
    unsigned last_slot;
    Schib schib; /* the first subchannel's, with the paths of all */
    SubchannelInfo info;
    uint8_t sense_id[32];

    CvGroupMode mode;
    uint8_t pgid[11];
    uint8_t paths; /* the slots that requests use */
    uint32_t reports_seen;

    Orb orb;
    uint8_t preferred;
    const Ccw1 *first_write;
    unsigned retries_left;
    CvResult result;
    Irb irb;
} CvDevice;

/*
 * Enables subchannel `number` in subclass `isc`, with concurrent sense, and sends Sense ID.
 * The next device begins at `number` + device->subchannel_count.
 */
CvResult cv_device_open(CvDevice *device, uint32_t number, unsigned isc);

/* Brings device->schib up to date. */
CssCc cv_device_store(CvDevice *device);

/* The EXTENSION_ flags that Sense ID showed; 0 for a plain control unit. */
uint8_t cv_extensions(const CvDevice *device);

/* The subchannel that has the path in `slot`. */
static inline uint32_t cv_device_sid(const CvDevice *device, unsigned slot)
{
    return device->first_sid + (device->subchannel_count > 1 ? slot : 0);
}

static inline uint16_t cv_devno(const CvDevice *device)
{
    return from_be16(device->schib.pmcw.devno);
}

/*
 * Starts a format-1 program on any of the device's paths; its interruption parameter is the
 * number of its first subchannel. After a path failure it is started again on another path, unless
 * it had got past `first_write`: its lowest CCW that must not run twice, or NULL if there is none.
 * If the result is CV_PENDING, ask cv_device_poll() until it is something else.
 */
CvResult cv_device_start(CvDevice *device, const Ccw1 *program, const Ccw1 *first_write);
CvResult cv_device_poll(CvDevice *device);

/* Starts it on one of the `preferred` slots, unless none of them works. */
CvResult cv_device_start_on(CvDevice *device, uint8_t preferred, const Ccw1 *program,
                            const Ccw1 *first_write);

/* The same, waiting for the end. */
CvResult cv_device_run(CvDevice *device, const Ccw1 *program, const Ccw1 *first_write);

/* One command, with SLI, down the paths in `lpm` and with no recovery. Waits for the end. */
CvResult cv_device_command(CvDevice *device, uint8_t lpm, uint8_t command, void *data,
                           uint16_t size);

/* Prints the device, `what` failed, and the status and sense data. */
void cv_device_report(const CvDevice *device, const char *what);

/* Sets device->pgid: the identifier that the handshake prescribes, or else the guest's own. */
void cv_choose_pgid(CvDevice *device, CvHandshake handshake);

/*
 * Groups the paths under device->pgid, as the guest's OS type says. If that is rejected it tries
 * single-path mode, and then leaves them ungrouped. Returns whether nothing was rejected.
 * It sends nothing if the guest composes no groups, or Sense ID hides grouping.
 */
bool cv_group_paths(CvDevice *device);

/* Finds which paths work now, and groups any that have come back. Requests do this as needed. */
void cv_verify_paths(CvDevice *device);

/* Set Path Group ID with device->pgid, on one path. */
CvResult cv_set_pgid(CvDevice *device, unsigned slot, uint8_t control);
