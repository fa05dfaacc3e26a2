/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * One guest, from its start to its end: its memory, its vCPUs and its subchannels. Unless it says
 * otherwise, a function is for the thread of GLib's default main loop.
 */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "vmm/cpu/engine.h"
#include "vmm/guest/console.h"
#include "vmm/machine/devices.h"

#define GUEST_DRAIN_MS 2000 /* how long a pause waits for I/O */

typedef struct Guest Guest;

typedef enum {
    GUEST_HAS_PAUSED,
    GUEST_HAS_RESUMED, /* or begun to run */
    GUEST_HAS_RESTARTED,
    GUEST_HAS_ENDED, /* by itself or by a checkstop. Only here may the listener free it */
} GuestChange;

/* What the guests of a machine have in common. */
typedef struct {
    const MachineConfig *machine;
    const Engine *engine;
    Subsystem io;
    Operator console;
    Operator alerts;
    const char *dump_folder; /* for <on_crash>; NULL: the current one */
    void (*changed)(void *context, Guest *guest, GuestChange change);
    void *context;

    Guest *first_guest; /* of all that exist, oldest first */
    bool starting;      /* some may wait for the others to be armed */
    unsigned spares_used;
} GuestHost;

/* What these point to must outlast the guest, or its next guest_replan(). */
typedef struct {
    const DomainConfig *config;
    const Plan *plan;
    const PlanGuest *planned;
    unsigned number; /* differs among the guests that exist */
    ConsoleTap tap;
} GuestSetup;

/* The kind of machine that a guest expects. All but load() may be NULL. */
typedef struct {
    bool pc;

    /* Fills the zeroed memory, and may set `board`. From a volume, this has a thread of its own. */
    bool (*load)(Guest *guest, CpuEntry *entry, GError **error);
    void (*unload)(Guest *guest); /* once the vCPUs are gone, if `board` is set */

    /* On the vCPUs' threads. */
    uint8_t (*read_port)(Guest *guest, uint16_t port);
    void (*write_port)(Guest *guest, uint16_t port, uint8_t value);

    /* Once it is loaded. */
    void (*press_power_button)(Guest *guest);
    void (*input_waits)(Guest *guest); /* for console_read() */
} Platform;

extern const Platform freestanding_platform;

typedef struct {
    GuestState state; /* GUEST_RUNNING: it has not ended */
    bool reboots;
    int exit_code;
    char *cause; /* of a crash or checkstop */
} GuestEnding;

typedef struct GuestTimer GuestTimer;

struct Guest {
    GuestHost *host;
    Guest *next;
    GuestSetup setup; /* changes under the image's lock */
    Console console;
    GSource *attention;
    atomic_uint_least64_t io_exits;

    /* The main loop's own. */
    unsigned options; /* RunOption */
    bool paused;
    bool held;          /* paused by the operator, and not just new */
    bool awaits_others; /* to be armed, so that they all start together */
    bool restart_wanted;
    unsigned restarts;
    unsigned short_lives; /* in a row */

    /* The rest is made anew for each restart. */
    const Platform *platform;
    Storage memory;
    unsigned cpu_count;
    Devices *devices;
    CssImage *image;
    Vm *vm;
    void *board; /* the platform's */
    GuestTimer *timers;
    pthread_t loader;
    bool has_loader;
    atomic_bool loaded;
    bool armed; /* the main loop has seen that */
    bool ended; /* the vCPUs and the I/O have followed `ending` */
    bool told;  /* and so has the listener */
    gint64 built_at;

    pthread_mutex_t lock; /* guards the rest */
    GuestEnding ending;
    OperationalState shown;
    OperationalState *watched; /* where the guest wants it, or NULL */
};

static inline const char *guest_name(const Guest *guest)
{
    return guest->console.name;
}

/* Gets everything ready that the host may refuse. The I/O subsystem runs. The guest is paused. */
Guest *guest_new(GuestHost *host, const GuestSetup *setup, GError **error);

/* Destroys it first if need be. */
void guest_free(Guest *guest);

/* After its devices or the plan have changed; not while it loads. A restart uses the new setup. */
void guest_replan(Guest *guest, const Plan *plan, const PlanGuest *planned);

/* Loads it, which from a volume takes a while. If that fails, it ends as crashed. */
void guest_arm(Guest *guest);

/* It runs as soon as it is armed. */
void guest_resume(Guest *guest);

/* Stops its vCPUs and lets its I/O finish. False if some did not in time; it is paused anyway. */
bool guest_pause(Guest *guest);

/* Asks it to shut down, which it may ignore. With `restart`, it then starts again. */
void guest_request_shutdown(Guest *guest, bool restart);

/*
 * Starts it afresh at once, even if it has ended; paused, if it was. Its subchannels are new ones.
 * If this fails, it ends as crashed.
 */
bool guest_reset(Guest *guest, GError **error);

/* Ends it as stopped, unless it has ended, and frees what it held at the devices. Tells no one. */
void guest_destroy(Guest *guest);

/* Returns how many of the bytes the console had room for. */
size_t guest_type(Guest *guest, const char *bytes, size_t length);

GuestState guest_state(const Guest *guest);

/* It has crashed or is checkstopped, and <on_crash> wants it kept for inspection. */
bool guest_is_preserved(const Guest *guest);

/* Host CPU time since its last restart, in nanoseconds. */
uint64_t guest_cpu_time(const Guest *guest);

/* Where each vCPU of a live guest is, and which volumes are busy. The caller frees it. */
char *guest_whereabouts(Guest *guest);

/* Fills in what has been observed so far. */
void guest_observe(const Guest *guest, GuestReport *report);

/* From any thread: the ways in which a guest ends. The first one counts. */
void guest_exit(Guest *guest, int code);
void guest_reboot(Guest *guest);
void guest_crash(Guest *guest, const char *format, ...) G_GNUC_PRINTF(2, 3);

/* From any thread: puts what a guest needs to know about itself at LAYOUT_BOOT_INFO. */
void guest_write_boot_info(const Guest *guest, uint32_t ipl_sid);
