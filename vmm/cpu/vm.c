/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/cpu/processor.h"

static void assign_processors(Vm *vm)
{
    unsigned cpus_each = vm->engine->one_thread ? vm->setup.cpu_count : 1;

    vm->processor_count = vm->engine->one_thread ? 1 : vm->setup.cpu_count;
    vm->processors = g_new(Processor, vm->processor_count);
    vm->cpus = g_new(Vcpu, vm->setup.cpu_count);
    for (unsigned i = 0; i < vm->processor_count; i++) {
        vm->processors[i] = (Processor){ .vm = vm, .first_cpu = i, .cpu_count = cpus_each };
        for (unsigned cpu = i; cpu < i + cpus_each; cpu++)
            vm->cpus[cpu] = (Vcpu){ .vm = vm, .number = cpu, .processor = &vm->processors[i] };
    }
}

Vm *vm_new(const Engine *engine, const VmSetup *setup, GError **error)
{
    Vm *vm = g_new(Vm, 1);
    bool ready;

    g_assert(setup->cpu_count >= 1 && setup->cpu_count <= GUEST_CPUS_MAX);
    *vm = (Vm){ .engine = engine, .setup = *setup, .paused = true };
    pthread_mutex_init(&vm->lock, NULL);
    pthread_cond_init(&vm->changed, NULL);
    assign_processors(vm);
    vm->setup.pins = g_memdup2(setup->pins, setup->pins ? setup->cpu_count * sizeof(cpu_set_t) : 0);
    ready = engine->create(vm, error);
    for (unsigned i = 0; ready && i < vm->processor_count; i++)
        ready = processor_start(&vm->processors[i], error);
    if (ready)
        return vm;
    vm_free(vm);
    return NULL;
}

void vm_free(Vm *vm)
{
    vm_join(vm);
    vm->engine->destroy(vm);
    pthread_mutex_destroy(&vm->lock);
    pthread_cond_destroy(&vm->changed);
    g_free(vm->processors);
    g_free(vm->cpus);
    g_free((void *)vm->setup.pins);
    g_free(vm);
}

void vm_describe(const Vm *vm, BootInfo *info)
{
    info->flags |= vm->boot_flags;
    info->tsc_khz = vm->tsc_khz;
}

static bool operates(const Vcpu *cpu)
{
    return cpu->started && !cpu->checkstopped;
}

static bool may_run(const Vcpu *cpu)
{
    return operates(cpu) && !cpu->held && !cpu->vm->paused && !cpu->vm->ended;
}

static void choose_target(Vm *vm)
{
    for (unsigned i = 0; i < vm->setup.cpu_count; i++) {
        if (!operates(&vm->cpus[i]))
            continue;
        if (atomic_exchange(&vm->target, i) != i)
            vm->engine->retarget(vm);
        return;
    }
}

/* Makes the threads follow a change of state, and gives up the lock. */
static void apply_and_unlock(Vm *vm)
{
    for (unsigned i = 0; i < vm->setup.cpu_count; i++) {
        Vcpu *cpu = &vm->cpus[i];

        if (cpu->inside && !may_run(cpu) && !atomic_exchange(&cpu->leave, true) && vm->engine->kick)
            vm->engine->kick(cpu);
    }
    choose_target(vm);
    pthread_cond_broadcast(&vm->changed);
    pthread_mutex_unlock(&vm->lock);
}

bool vm_start_cpu(Vm *vm, unsigned number, const CpuEntry *entry)
{
    Vcpu *cpu = &vm->cpus[number];
    bool idle;

    pthread_mutex_lock(&vm->lock);
    idle = !cpu->started && !cpu->checkstopped;
    if (idle) {
        cpu->entry = *entry;
        cpu->started = cpu->entering = true;
        cpu->halted = false;
    }
    /* A PC's other vCPUs wait in their local APICs for the first to call them. */
    for (unsigned i = 0; vm->setup.pc && i < vm->setup.cpu_count; i++)
        vm->cpus[i].started = true;
    apply_and_unlock(vm);
    return idle;
}

bool vm_stop_cpu(Vm *vm, unsigned cpu)
{
    bool others = false;

    pthread_mutex_lock(&vm->lock);
    for (unsigned i = 0; !vm->setup.pc && i < vm->setup.cpu_count; i++)
        others |= i != cpu && operates(&vm->cpus[i]);
    if (others)
        vm->cpus[cpu].started = false;
    apply_and_unlock(vm);
    return others;
}

CpuStates vm_cpu_states(Vm *vm)
{
    CpuStates states = { 0 };

    pthread_mutex_lock(&vm->lock);
    for (unsigned i = 0; i < vm->setup.cpu_count; i++) {
        states.operating |= operates(&vm->cpus[i]) ? cpu_bit(i) : 0;
        states.checkstopped |= vm->cpus[i].checkstopped ? cpu_bit(i) : 0;
    }
    pthread_mutex_unlock(&vm->lock);
    return states;
}

void vm_interrupt(Vm *vm, unsigned line)
{
    vm->engine->interrupt(vm, line);
}

void vm_signal(Vm *vm, unsigned cpu, unsigned line)
{
    vm->engine->signal(&vm->cpus[cpu], line);
}

void vm_set_pin(Vm *vm, unsigned pin, bool level)
{
    vm->engine->set_pin(vm, pin, level);
}

void vm_set_paused(Vm *vm, bool paused)
{
    pthread_mutex_lock(&vm->lock);
    vm->paused = paused;
    apply_and_unlock(vm);
}

void vm_end(Vm *vm)
{
    pthread_mutex_lock(&vm->lock);
    vm->ended = true;
    apply_and_unlock(vm);
}

/* Under the lock: waits for a vCPU that has been asked to leave. */
static void await_leaving(Vcpu *cpu)
{
    while (cpu->inside && cpu->leave)
        pthread_cond_wait(&cpu->vm->changed, &cpu->vm->lock);
}

void vm_await_standstill(Vm *vm)
{
    pthread_mutex_lock(&vm->lock);
    for (unsigned i = 0; i < vm->setup.cpu_count; i++)
        await_leaving(&vm->cpus[i]);
    pthread_mutex_unlock(&vm->lock);
}

void vm_join(Vm *vm)
{
    vm_end(vm);
    for (unsigned i = 0; i < vm->processor_count; i++)
        processor_retire(&vm->processors[i]);
}

static void hold(Vcpu *cpu)
{
    Vm *vm = cpu->vm;

    pthread_mutex_lock(&vm->lock);
    cpu->held = true;
    apply_and_unlock(vm);
    vm_await_standstill(vm);
    if (!vm->engine->one_thread)
        processor_retire(cpu->processor);
}

static void let_go(Vcpu *cpu, bool checkstopped)
{
    pthread_mutex_lock(&cpu->vm->lock);
    cpu->held = false;
    cpu->checkstopped = checkstopped;
    apply_and_unlock(cpu->vm);
}

void vm_checkstop_cpu(Vm *vm, unsigned cpu)
{
    hold(&vm->cpus[cpu]);
    let_go(&vm->cpus[cpu], true);
}

/* What fails and is replaced is whatever executes this vCPU alone: its thread, or else its core. */
bool vm_spare_cpu(Vm *vm, unsigned number, GError **error)
{
    Vcpu *cpu = &vm->cpus[number];
    bool spared;

    hold(cpu);
    if (vm->engine->one_thread) {
        pthread_mutex_lock(&vm->lock);
        spared = vm->engine->renew(cpu, error);
        pthread_mutex_unlock(&vm->lock);
    } else if (!(spared = processor_start(cpu->processor, error))) {
        processor_retire(cpu->processor);
    }
    let_go(cpu, !spared);
    return spared;
}

bool vm_read_registers(Vm *vm, unsigned number, Registers *registers, GError **error)
{
    Vcpu *cpu = &vm->cpus[number];
    bool read;

    pthread_mutex_lock(&vm->lock);
    await_leaving(cpu);
    read = may_run(cpu)
               ? error_set(error, "vCPU %u is running; stop the guest first", number)
               : vcpu_load_entry(cpu, error) && vm->engine->read_registers(cpu, registers, error);
    pthread_mutex_unlock(&vm->lock);
    return read;
}

uint64_t vm_cpu_time(Vm *vm)
{
    uint64_t time;

    pthread_mutex_lock(&vm->lock);
    time = vm->spent_ns;
    for (unsigned i = 0; i < vm->processor_count; i++)
        time += processor_cpu_time(&vm->processors[i]);
    pthread_mutex_unlock(&vm->lock);
    return time;
}
