/* SPDX-License-Identifier: GPL-2.0-or-later */
/* An engine executes vCPUs, on threads that vm.c provides. Guests run unchanged on every engine. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "vmm/cpu/vm.h"

/* A host thread, which runs its vCPUs in turn. */
typedef struct {
    Vm *vm;
    unsigned first_cpu;
    unsigned cpu_count;
    unsigned turn;
    pthread_t thread;
    bool joinable;
    bool alive;
    bool retiring;
} Processor;

typedef struct {
    Vm *vm;
    unsigned number;
    void *core; /* the engine's */
    Processor *processor;
    atomic_bool leave;       /* run() is to return */
    atomic_bool interrupted; /* since its last halt */

    bool started;
    bool checkstopped;
    bool held;     /* while a spare takes over; to its guest it still operates */
    bool entering; /* `entry` is yet to be loaded */
    bool halted;
    bool inside; /* in run() */
    CpuEntry entry;
} Vcpu;

struct Vm {
    const Engine *engine;
    VmSetup setup;
    void *machine; /* the engine's */
    uint32_t boot_flags;
    uint32_t tsc_khz;
    atomic_uint target; /* the vCPU that takes the interruptions */

    pthread_mutex_t lock; /* guards the rest, and what is not atomic in there */
    pthread_cond_t changed;
    Vcpu *cpus;
    Processor *processors;
    unsigned processor_count;
    bool entered; /* some vCPU has been */
    bool paused;
    bool ended;
    uint64_t spent_ns; /* by threads that are gone */
};

typedef enum {
    RUN_LEFT,   /* as asked, or at the end of its turn */
    RUN_HALTED, /* until vcpu_wake() */
    RUN_CRASHED,
} RunResult;

struct Engine {
    const char *name;
    bool one_thread; /* a guest's vCPUs must not run at the same time */

    /* Each says why not, if this host cannot use the engine: at all, and for Linux. */
    bool (*probe)(GError **error);
    bool (*probe_linux)(GError **error);

    /* destroy() follows even if create() fails. */
    bool (*create)(Vm *vm, GError **error);
    void (*destroy)(Vm *vm);

    /* Without the lock. Once `leave` is set, it returns at the boundary of an instruction. */
    RunResult (*run)(Vcpu *cpu, GError **error);

    /* Under the lock, while the vCPU is not in run(). */
    bool (*enter)(Vcpu *cpu, const CpuEntry *entry, GError **error);
    bool (*read_registers)(Vcpu *cpu, Registers *registers, GError **error);
    bool (*renew)(Vcpu *cpu, GError **error); /* with `one_thread`: moves it to a new core */

    /* Under the lock, once `leave` is set. May be NULL. */
    void (*kick)(Vcpu *cpu);

    /* Under the lock. The new `target` is interrupted, for what the old one may have left. */
    void (*retarget)(Vm *vm);

    /* From any thread, without the lock. */
    void (*interrupt)(Vm *vm, unsigned line);
    void (*signal)(Vcpu *cpu, unsigned line);
    void (*set_pin)(Vm *vm, unsigned pin, bool level); /* if it runs Linux */
};

extern const Engine kvm_engine;
extern const Engine soft_engine;

/* By name, or the best for "auto". When that is not KVM, `notices` hears why. */
const Engine *engine_choose(const char *name, const Operator *notices, GError **error);

/* For the engines: ends a vCPU's halt, or its next one. */
void vcpu_wake(Vcpu *cpu);

/* For the engines: a port access that reached the host. Fails if that crashes the guest. */
bool engine_write_port(Vcpu *cpu, uint16_t port, unsigned size, uint32_t value, GError **error);
bool engine_read_port(Vcpu *cpu, uint16_t port, unsigned size, uint32_t *value, GError **error);

/* For the engines, and for guests that catch their own exceptions. Both return false. */
bool engine_report_exception(uint64_t vector, uint64_t address, GError **error);
bool engine_report_stray_access(uint64_t address, GError **error);
