/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The channel subsystem: paths, I/O processors, and an image for each guest.
 *
 * One thread builds, starts, changes and stops it. Each image's instructions come from any thread
 * that holds the image's lock.
 */
#pragma once

#include "iosub/abi/area.h"
#include "iosub/css/device.h"
#include "iosub/css/iop.h"
#include "iosub/css/policy.h"

typedef struct Css Css;
typedef struct CssImage CssImage;
typedef enum {
    CHANNEL_BLOCK_MULTIPLEXER, /* disconnects whenever it waits or its turn ends */
    CHANNEL_BYTE_MULTIPLEXER,  /* the same, with turns of one command */
    CHANNEL_SELECTOR,          /* stays connected from the first command to the last */
} ChannelType;

#define CHANNEL_TYPE_NAMES "block-multiplexer byte-multiplexer selector"

typedef struct {
    const Clock *clock;
    const SelectionPolicy *selection;
    const SharingPolicy *sharing;
    uint32_t seed; /* for a policy that draws lots */
} CssSetup;

/* In real time with the default policies, unless css_configure() comes before the first IOP. */
Css *css_new(void);
void css_configure(Css *css, const CssSetup *setup);
void css_free(Css *css);

/* At most IO_LANES. The IOP's lane number is the count of those before it. */
Iop *css_add_iop(Css *css, GError **error);
void css_add_path(Css *css, uint8_t chpid, ChannelType type, Iop *iop);

/* Gets a line for each CCW and each status, on an IOP's thread. Set it before adding images. */
void css_set_trace(Css *css, const Operator *trace);

bool css_start(Css *css, GError **error);

/* Resets every image, waits for the operations under way, and ends the IOPs' threads. */
void css_stop(Css *css);

/* Fails or repairs a path, and tells its users by a channel report. */
void css_set_path_working(Css *css, uint8_t chpid, bool working);
bool css_path_is_working(const Css *css, uint8_t chpid);

/* For an IOP that has no spare: its paths fail for good. See also iop_spare(). */
void css_checkstop_iop(Css *css, Iop *iop);

/* The interruption line of channel reports, after those of the subclasses. */
#define CSS_LINE_REPORT CSS_SUBCLASSES

typedef struct {
    const char *name;
    Storage storage;
    uint32_t subchannel_limit;
    void (*interrupt)(void *context, unsigned line); /* from any thread; NULL if it polls */
    void *context;
    unsigned weight; /* for a policy that weighs; 0: the default */
} CssImageSetup;

typedef struct {
    uint32_t number; /* a free one, below the image's limit */
    bool announced;  /* the guest runs, and gets a channel report */
    uint8_t ssid;
    uint16_t devno;
    uint8_t path_count;
    const uint8_t *chpids; /* all of one IOP, which must also own the device */
    bool simulated;
    DeviceLink *link;
    uint32_t starts_a_second; /* for a policy that caps; 0: no limit */
    Subchannel *capped_with;  /* an earlier subchannel whose starts count too, or NULL */
} SubchannelSetup;

typedef struct {
    uint64_t ios_by_slot[CSS_PATH_SLOTS];
    uint64_t errors;
    uint64_t reconnects;
    uint64_t reconnects_other_path;
    uint64_t missed_revolutions;
    uint64_t connected_ns; /* for which a device timing kept a path busy */
} SubchannelCounters;

/* Images and subchannels may come and go at any time. Those that stay go with the subsystem. */
CssImage *css_add_image(Css *css, const CssImageSetup *setup, GError **error);
void css_remove_image(CssImage *image);

/* Finds the first of `count` free subchannel numbers in a row. */
bool css_image_find_room(const CssImage *image, uint32_t count, uint32_t *first);
Subchannel *css_add_subchannel(CssImage *image, const SubchannelSetup *setup);

/*
 * Ends its operation without status, resets its link, and tells the guest by a channel report.
 * Remove those that are capped with it first.
 */
void css_remove_subchannel(Subchannel *sch);

/* A bit for each IOP on which it has had a subchannel. */
uint32_t css_image_lanes(const CssImage *image);

/* The memory to map into the guest. Its size is a multiple of the page size. */
Storage css_image_area(const CssImage *image);

/*
 * From any thread: ends the image's operations without status, and frees what it held at the
 * devices. Afterwards no IOP touches its storage or interrupts it.
 */
void css_image_reset(CssImage *image);

/*
 * With the guest's CPUs stopped: waits until none of its I/O is half done. What waits for a busy
 * device has not begun. False if the time ran out, as it will for an endless program.
 */
bool css_image_drain(CssImage *image, unsigned milliseconds);

/* Hold this around an instruction, from finding its subchannel on. */
void css_image_lock(CssImage *image);
void css_image_unlock(CssImage *image);

/* NULL if the image has none by that word. */
Subchannel *css_image_subchannel(const CssImage *image, uint32_t sid);
uint32_t subchannel_sid(const Subchannel *sch);
SubchannelCounters subchannel_counters(Subchannel *sch);

/* The instructions that always come to the host. */
void css_stsch(Subchannel *sch, Schib *schib);
CssCc css_msch(Subchannel *sch, const Schib *schib);
CssCc css_xsch(Subchannel *sch);
CssCc css_stcrw(CssImage *image, uint32_t *crw);

/* The others, for simulated subchannels only. */
bool subchannel_is_simulated(const Subchannel *sch);
CssCc css_simulate_ssch(Subchannel *sch, const Orb *orb);
CssCc css_simulate_tsch(Subchannel *sch, Irb *irb);
CssCc css_simulate_hsch(Subchannel *sch);
CssCc css_simulate_csch(Subchannel *sch);
CssCc css_simulate_rsch(Subchannel *sch);
CssCc css_simulate_siga(Subchannel *sch);
bool css_simulate_tpi(Subchannel *sch, unsigned isc, InterruptionCode *code);

/*
 * Runs a channel program for the host while the guest's CPU is stopped, and stores its final
 * status. The subchannel is enabled for that time. If `give_up` returns true first, the program is
 * cleared and the result is false.
 */
bool css_run_program(Subchannel *sch, const Orb *orb, Irb *irb, bool (*give_up)(void *context),
                     void *context);
