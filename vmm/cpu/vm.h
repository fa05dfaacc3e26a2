/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A virtual machine: its vCPUs and the host threads that run them, on whichever engine.
 * Unless it says otherwise, a function is for the thread that made the Vm.
 */
#pragma once

#include <sched.h>

#include "iosub/abi/area.h"
#include "iosub/css/storage.h"
#include "iosub/error.h"
#include "vmm/cpu/layout.h"

typedef struct Engine Engine;
typedef struct Vm Vm;

/* On a PC, the lines of the guest ABI are the last pins of the I/O APIC, and edge-triggered. */
#define PC_PINS           24
#define PC_FIRST_LINE_PIN (PC_PINS - GUEST_LINES)

/* These are called on a vCPU's thread, and so on several threads at once. */
typedef struct {
    void (*hypercall)(void *context, unsigned cpu, uint32_t address);
    void (*crashed)(void *context, unsigned cpu, const char *cause);

    /* A PC's other ports. */
    uint8_t (*read_port)(void *context, uint16_t port);
    void (*write_port)(void *context, uint16_t port, uint8_t value);
} VmOps;

typedef struct {
    Storage memory;
    Storage io_area;
    int doorbells[IO_LANES]; /* eventfds */
    unsigned lane_count;
    unsigned cpu_count;
    const cpu_set_t *pins; /* the host CPUs for each vCPU; an empty set, or NULL: any */
    bool pc;               /* the machine that Linux expects, which starts its own vCPUs */
    const VmOps *ops;
    void *context;
} VmSetup;

typedef struct {
    uint64_t address;
    uint64_t stack;
    uint64_t argument; /* in %rdi; on a PC in %rsi */
} CpuEntry;

#define REGISTER_NAMES                                                                             \
    "rax rbx rcx rdx rsi rdi rsp rbp r8 r9 r10 r11 r12 r13 r14 r15 rip rflags cr0 cr2 cr3 cr4"
#define REGISTER_COUNT 22
#define REGISTER_RIP   16

typedef struct {
    uint64_t values[REGISTER_COUNT];
    bool halted; /* it waits for an interruption */
} Registers;

/* A bit for each vCPU. */
typedef struct {
    uint64_t operating; /* started, and not checkstopped */
    uint64_t checkstopped;
} CpuStates;

static inline uint64_t cpu_bit(unsigned cpu)
{
    return UINT64_C(1) << cpu;
}

static inline uint64_t cpu_bits(unsigned count)
{
    return UINT64_MAX >> (GUEST_CPUS_MAX - count);
}

/* It is paused, and no vCPU is started. */
Vm *vm_new(const Engine *engine, const VmSetup *setup, GError **error);
void vm_free(Vm *vm);

/* From any thread. Fills in what depends on the engine. */
void vm_describe(const Vm *vm, BootInfo *info);

/* From any thread. Only a stopped vCPU starts, and the last one that operates does not stop. */
bool vm_start_cpu(Vm *vm, unsigned cpu, const CpuEntry *entry);
bool vm_stop_cpu(Vm *vm, unsigned cpu);
CpuStates vm_cpu_states(Vm *vm);

/* From any thread: raises a line on the first operating vCPU, or on the given one. */
void vm_interrupt(Vm *vm, unsigned line);
void vm_signal(Vm *vm, unsigned cpu, unsigned line);

/* From any thread, on a PC: sets a pin of the I/O APIC, and below 16 that of the PICs too. */
void vm_set_pin(Vm *vm, unsigned pin, bool level);

/* These do not wait, so that many machines can stop at once. vm_end() is for any thread. */
void vm_set_paused(Vm *vm, bool paused);
void vm_end(Vm *vm);

/* After a pause: waits until every vCPU stands between two instructions. */
void vm_await_standstill(Vm *vm);

/* Ends it, and waits for its threads. The registers stay. */
void vm_join(Vm *vm);

/* Stops a vCPU between two instructions, and waits for that. Only a spare can carry on for it. */
void vm_checkstop_cpu(Vm *vm, unsigned cpu);

/* Has a spare carry on for a vCPU, checkstopped or not. If that fails, it is checkstopped. */
bool vm_spare_cpu(Vm *vm, unsigned cpu, GError **error);

/* Fails while the vCPU runs. */
bool vm_read_registers(Vm *vm, unsigned cpu, Registers *registers, GError **error);

/* The host CPU time of all its threads, in nanoseconds. */
uint64_t vm_cpu_time(Vm *vm);
