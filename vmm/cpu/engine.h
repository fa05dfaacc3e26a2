/* SPDX-License-Identifier: GPL-2.0-or-later */
/* An engine runs a guest's CPU. The same guest binaries run on every engine. */
#pragma once

#include "handshake/abi/boot.h"
#include "iosub/abi/area.h"
#include "iosub/css/storage.h"
#include "iosub/error.h"

/* Guest-physical addresses. */
#define LAYOUT_BOOT_INFO   0x8000
#define LAYOUT_GDT         0x9000
#define LAYOUT_PAGE_TABLES 0xa000 /* six pages */
#define LAYOUT_STACK_TOP   GUEST_LOAD_ADDRESS
#define LAYOUT_MIN_MEMORY  (UINT64_C(2) << 20)
#define LAYOUT_MAX_MEMORY  (UINT64_C(3) << 30)
#define LAYOUT_IO_AREA     0xd0000000

typedef struct {
    Storage memory;
    Storage io_area;
    int doorbells[IO_LANES]; /* eventfds */
    unsigned lane_count;

    /* Called on the CPU's thread. Returns false to end the run. */
    bool (*hypercall)(void *context, uint32_t address);
    void *context;
} VmSetup;

typedef struct Engine Engine;

typedef struct {
    const Engine *engine;
    VmSetup setup;
    uint32_t boot_flags; /* for the BootInfo */
    uint32_t tsc_khz;
} Vm;

struct Engine {
    const char *name;

    /* Says why not, if this host cannot use the engine. */
    bool (*probe)(GError **error);

    Vm *(*create)(const VmSetup *setup, GError **error);
    void (*destroy)(Vm *vm);

    /*
     * Runs on the calling thread until a hypercall or stop() ends it. Fails if the guest crashes.
     */
    bool (*run)(Vm *vm, uint64_t entry, GError **error);

    /* From any thread. A stop that comes just as the CPU enters the guest may need repeating. */
    void (*interrupt)(Vm *vm, unsigned line);
    void (*stop)(Vm *vm);
};

extern const Engine kvm_engine;
extern const Engine soft_engine;

/* By name, or the best for "auto". When that is not KVM, `notices` hears why. */
const Engine *engine_choose(const char *name, const Operator *notices, GError **error);

/* For the engines: a port write that reached the host. Returns false to end the run. */
bool engine_write_port(Vm *vm, uint16_t port, unsigned size, uint32_t value, GError **error);

/* For the engines, and for guests that catch their own exceptions. Both return false. */
bool engine_report_exception(uint64_t vector, uint64_t address, GError **error);
bool engine_report_stray_access(uint64_t address, GError **error);
