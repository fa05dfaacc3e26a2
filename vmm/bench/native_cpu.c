/* SPDX-License-Identifier: GPL-2.0-or-later */
/* An engine whose vCPU is a host thread, and the part of the guest library that it replaces. */
#include "vmm/bench/native_cpu.h"

#include <semaphore.h>

#include "guests/lib/css.h"
#include "guests/lib/guest.h"
#include "iosub/css/clock.h"

/* In the guest's memory. The sanitizers put much of their own on a thread's stack. */
#define STACK_AT   (4U << 20)
#define STACK_SIZE (4U << 20)
#define ALIGNMENT  64

/* The guest library keeps its state in globals, and so we may as well. */
static struct {
    int (*program)(void *context);
    void *context;
    Vm *vm; /* the first; the others stay idle */
    Vcpu *cpu;
    pthread_t thread;
    sem_t go;
    bool waits;
    size_t allocated;
} native;

const BootInfo *cv_boot;
uint8_t *cv_memory;

void cv_write_port(uint16_t port, uint32_t value)
{
    engine_write_port(native.cpu, port, sizeof(value), value, NULL);
}

int64_t cv_hypercall(uint64_t function, uint64_t first, uint64_t second, uint64_t third)
{
    Hypercall call = { .function = function, .arguments = { first, second, third } };

    cv_write_port(PORT_HYPERCALL, cv_address(&call));
    return call.result;
}

void cv_exit(int code)
{
    cv_hypercall(HYPERCALL_EXIT, (uint64_t)code, 0, 0);
    pthread_exit(NULL);
}

void *cv_allocate(size_t size)
{
    size_t at = native.allocated;

    native.allocated += (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    g_assert(native.allocated <= cv_boot->memory_size);
    return cv_memory + at;
}

uint64_t cv_clock(void)
{
    return real_clock.now(&real_clock);
}

/* A halt may always end early, so no timer is needed. */
void cv_halt(void)
{
    sched_yield();
}

void cv_set_timer(uint64_t nanoseconds G_GNUC_UNUSED)
{
}

void cv_relax(void)
{
    __builtin_ia32_pause();
}

void cv_fence(void)
{
    __builtin_ia32_mfence();
}

static void *run_program(void *data G_GNUC_UNUSED)
{
    const VmSetup *setup = &native.vm->setup;

    sem_wait(&native.go);
    if (!native.cpu)
        return NULL;
    cv_memory = setup->memory.bytes;
    cv_area = (IoArea *)(void *)setup->io_area.bytes;
    cv_boot = (const BootInfo *)(void *)(cv_memory + native.cpu->entry.argument);
    cv_exit(native.program(native.context));
}

/* The thread is started here, as a vCPU's own thread may start none. */
static bool native_create(Vm *vm, GError **error)
{
    pthread_attr_t attributes;
    int failure;

    if (native.vm)
        return true;
    native.vm = vm;
    sem_init(&native.go, 0, 0);
    pthread_attr_init(&attributes);
    pthread_attr_setstack(&attributes, vm->setup.memory.bytes + STACK_AT, STACK_SIZE);
    failure = pthread_create(&native.thread, &attributes, run_program, NULL);
    pthread_attr_destroy(&attributes);
    native.waits = !failure;
    return !failure || error_set(error, "cannot start its thread: %s", g_strerror(failure));
}

/* Without a `cpu`, the thread ends at once. */
static void let_run(const Vm *vm, Vcpu *cpu)
{
    if (vm != native.vm || !native.waits)
        return;
    native.waits = false;
    native.cpu = cpu;
    sem_post(&native.go);
    pthread_join(native.thread, NULL);
}

static RunResult native_run_cpu(Vcpu *cpu, GError **error G_GNUC_UNUSED)
{
    let_run(cpu->vm, cpu);
    return RUN_HALTED;
}

static void native_destroy(Vm *vm)
{
    let_run(vm, NULL);
}

static bool native_enter(Vcpu *cpu G_GNUC_UNUSED, const CpuEntry *entry G_GNUC_UNUSED,
                         GError **error G_GNUC_UNUSED)
{
    return true;
}

static void do_nothing(Vm *vm G_GNUC_UNUSED)
{
}

static void ignore_line(Vm *vm G_GNUC_UNUSED, unsigned line G_GNUC_UNUSED)
{
}

const Engine *native_engine_for(int (*program)(void *context), void *context)
{
    static const Engine engine = { .name = "native",
                                   .create = native_create,
                                   .destroy = native_destroy,
                                   .run = native_run_cpu,
                                   .enter = native_enter,
                                   .retarget = do_nothing,
                                   .interrupt = ignore_line };

    native.program = program;
    native.context = context;
    native.vm = NULL;
    native.allocated = STACK_AT + STACK_SIZE;
    return &engine;
}
