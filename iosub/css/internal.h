/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The channel subsystem's own state. A guest can reach none of it. */
#pragma once

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "iosub/css/css.h"
#include "iosub/css/patience.h"
#include "iosub/css/share.h"

typedef struct {
    Iop *iop; /* NULL if the path is not installed */
    uint8_t chpid;
    ChannelType type;
    bool failed;
    Subchannel *connected;
    unsigned under_way; /* operations that began on it */
} ChannelPath;

/* A ring of signals that an IOP reads. */
typedef struct {
    IoLane *shared;
    uint64_t position;
    Lane *lane;
    bool polled;
    bool lively;         /* it is polled in every pass */
    uint64_t last_heard; /* in which pass */
} SignalSource;

/* One image's business with one IOP. */
struct Lane {
    CssImage *image;
    Iop *iop;
    GPtrArray *subchannels;
    GPtrArray *by_number;   /* the same, with NULL for other lanes' */
    SignalSource direct;    /* in the guest's area */
    SignalSource simulated; /* in the VMM's private one */

    uint64_t interruptions[CSS_SUBCLASSES]; /* positions in the rings */
    uint8_t raised;                         /* subclasses with new status in this pass */
    uint8_t interrupted;                    /* those already interrupted under `enabled` */
    uint32_t enabled;
    Lane *next_raised;

    uint64_t served; /* the sharing policy's account */
    ShareAccount account;
};

struct Iop {
    unsigned index;
    GPtrArray *sources; /* SignalSource */
    GPtrArray *lively;  /* those of them that have had signals lately */
    guint next_quiet;   /* where among the sources the look at the others goes on */
    uint64_t passes;
    GPtrArray *pollers;
    GQueue ready; /* Subchannel, due for a turn */
    GQueue path_waiters;
    GPtrArray *timers; /* Subchannel */
    Lane *raised;

    CssSetup setup;
    GRand *random;
    uint64_t served; /* the sharing policy's account */
    uint64_t now;    /* TIME_NEVER until somebody asks in this pass */

    Share share;
    bool deferred; /* in this pass, the work of a guest that rests */

    bool has_thread;
    bool stopping;
    bool checkstopped;
    GPtrArray *threads; /* IopThread: the last runs it, and the others have been spared */
    cpu_set_t cores;    /* empty: any */
    uint64_t sleeps;
    int doorbell;
    Patience patience;

    /* Other threads touch only these. */
    _Atomic(IopTask *) tasks IO_CACHE_LINE;
    atomic_bool asleep;
};

#define REPORT_QUEUE_SIZE 64

struct CssImage {
    Css *css;
    CssImageSetup setup;
    IoArea *area;
    IoArea *private_area; /* holds the blocks of simulated subchannels */
    size_t area_size;

    pthread_mutex_t lock;   /* guards these two, and keeps instructions apart */
    GPtrArray *subchannels; /* by number; NULL where one was removed */
    Lane *lanes[IO_LANES];

    pthread_mutex_t report_lock; /* guards the rest */
    uint32_t reports[REPORT_QUEUE_SIZE];
    unsigned report_count;
    uint32_t reports_made;
};

struct Css {
    CssSetup setup;
    ChannelPath paths[CSS_CHPIDS];
    GPtrArray *iops;
    GPtrArray *images;
    Operator trace;
};

typedef enum {
    PHASE_IDLE,
    PHASE_COMMAND,      /* about to execute the CCW at `next` */
    PHASE_INTERMEDIATE, /* about to show intermediate status, and go on */
    PHASE_SUSPENDING,
    PHASE_SUSPENDED,
    PHASE_ENDING, /* about to show final status */
} Phase;

#define COMMANDS_A_TURN 32

/* A start function under way. */
typedef struct {
    Phase phase;
    CcwStream stream;
    uint32_t next;
    uint8_t lpm;

    bool admitted;  /* no cap holds it back */
    bool begun;     /* the device has accepted a command since the start or resume */
    bool counted;   /* it is in ios_by_slot */
    bool waiting;   /* for device_link_wake() */
    bool blocked;   /* it waits because the device is busy */
    bool abandoned; /* halted, cleared or withdrawn: it ends without a path */
    bool silent;    /* and without status */

    unsigned first_slot;        /* the path it began on */
    uint8_t reconnection_paths; /* where it may go on; 0 until it first disconnects */
    unsigned slot;              /* the path it has, or last had */
    ChannelPath *path;          /* NULL while disconnected */

    unsigned commands_left; /* of its turn */
    uint64_t due;
    guint timer_place;   /* in the IOP's heap, from 1; 0 if it waits for no time */
    uint64_t revolution; /* not 0: it must reconnect when it is due, or wait this long again */

    GQueue *queue; /* the IOP's queue that `link` is in, or NULL */
    GList link;
} Operation;

/* The SCSW in the CPU's byte order. */
typedef struct {
    uint16_t flags;
    uint16_t control;
    uint32_t ccw;
    uint8_t device_status;
    uint8_t subchannel_status;
    uint16_t count;
    uint32_t report; /* the ESW's extended-report word */
} Status;

struct Subchannel {
    Lane *lane;
    SubchannelBlock *block; /* in the private area, if simulated */
    DeviceLink *link;
    uint32_t sid;
    bool simulated;
    Pmcw pmcw;
    ChannelPath *paths[CSS_PATH_SLOTS];
    unsigned last_started; /* the slot after which rotation goes on */

    uint64_t start_interval; /* from the rate limit, or 0 */
    Subchannel *capped_with; /* whose `next_start` counts; often itself */
    uint64_t next_start;

    uint32_t sequence; /* of the last signal seen */
    uint64_t shown;    /* the block's status word, as we wrote it */
    uint32_t indicator;
    Scsw shown_scsw;
    bool held_back; /* `status` waits for the guest to test an intermediate one */
    Status status;
    uint8_t sense[SENSE_SIZE];

    Operation op;
    SubchannelCounters counters;
};

/* iop.c */
Iop *iop_new(unsigned index, const CssSetup *setup, GError **error);
void iop_free(Iop *iop);
void iop_send_interruptions(Iop *iop);
void iop_work_or_wait(Iop *iop);

/* iop_thread.c */
bool iop_start(Iop *iop, GError **error);
void iop_stop(Iop *iop);

/* timers.c: the IOP calls operation_run() when the time has come. */
void timer_set(Subchannel *sch, uint64_t due);
void timer_cancel(Subchannel *sch);

/* policy.c */
Subchannel *policy_pick(const GQueue *queue, bool (*is_eligible)(const Subchannel *sch));
void policy_charge(Subchannel *sch);
bool policy_admit(Subchannel *sch); /* if the cap holds the operation back, sets its timer */

/* lane.c */
Lane *lane_new(CssImage *image, Iop *iop);
void lane_free(Lane *lane);
void lane_add(Subchannel *sch);
void lane_remove(Subchannel *sch);
void lane_close(Lane *lane);
unsigned lane_poll(SignalSource *source); /* returns how many signals it took */
void lane_announce(Subchannel *sch);
void lane_interrupt(Lane *lane);

/* Around each turn of a guest's. Without a thread, time is not the IOP's to share. */
static inline uint64_t lane_begin_turn(const Lane *lane)
{
    const Iop *iop = lane->iop;

    return share_times_turn(&iop->share, &lane->account) && iop->has_thread
               ? iop->setup.clock->now(iop->setup.clock)
               : TIME_NEVER;
}

void lane_charge_turn(Lane *lane, uint64_t began);

static inline void lane_end_turn(Lane *lane, uint64_t began)
{
    if (began != TIME_NEVER)
        lane_charge_turn(lane, began);
}

/* If so, put its work off. The IOP then does not sleep for long. */
static inline bool lane_rests(const Lane *lane)
{
    Iop *iop = lane->iop;
    bool rests = iop->share.contended && share_rests(&iop->share, &lane->account, iop_now(iop));

    iop->deferred |= rests;
    return rests;
}

static inline bool lane_is_open(const Lane *lane)
{
    return lane->direct.polled || lane->simulated.polled;
}

/* sources.c: both return whether there were signals. */
void sources_add(Iop *iop, SignalSource *source);
void sources_remove(Iop *iop, SignalSource *source);
bool sources_poll_all(Iop *iop);
bool sources_poll_lively(Iop *iop);

/* image.c and report.c */
void image_free(CssImage *image);
void image_interrupt(const CssImage *image, unsigned line);
void image_report(CssImage *image, uint32_t crw);

/* subchannel.c: the guest's signals, and the status that answers them. */
void subchannel_poll(Subchannel *sch);
void subchannel_show(Subchannel *sch);
void subchannel_withdraw(Subchannel *sch);
bool subchannel_status_is_pending(const Subchannel *sch);
void subchannel_show_setup(const Subchannel *sch);
bool subchannel_is_working(const Subchannel *sch);
Scsw subchannel_scsw(const Subchannel *sch);

static inline unsigned subchannel_isc(const Subchannel *sch)
{
    return (unsigned)(from_be16(sch->pmcw.flags) & PMCW_ISC) >> PMCW_ISC_SHIFT;
}

/* operation.c: runs channel programs. */
void operation_start(Subchannel *sch, const Orb *orb);
void operation_resume(Subchannel *sch);
void operation_abandon(Subchannel *sch);
void operation_run(Subchannel *sch);
void operation_move(Subchannel *sch, GQueue *queue);

/* path.c: gives operations their paths. */
typedef enum {
    PATH_CONNECTED,
    PATH_ALL_BUSY, /* the operation waits, and gets a turn when it may have one */
    PATH_NONE_LEFT,
} PathOutcome;

PathOutcome path_connect(Subchannel *sch);
void path_disconnect(Subchannel *sch);
void path_set_working(Subchannel *sch, unsigned slot, bool working);

/* trace.c */
static inline bool trace_is_on(const Subchannel *sch)
{
    return sch->op.stream.passed != NULL;
}

void trace_passed_ccw(CcwStream *stream);
void trace_command(const Subchannel *sch, uint8_t command, DeviceStatus status);
void trace_status(const Subchannel *sch);
