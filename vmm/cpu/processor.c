/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/cpu/processor.h"

#include <errno.h>

#include "iosub/css/clock.h"
#include "iosub/thread.h"

bool vcpu_load_entry(Vcpu *cpu, GError **error)
{
    if (!cpu->entering)
        return true;
    if (!cpu->vm->engine->enter(cpu, &cpu->entry, error))
        return false;
    cpu->entering = false;
    cpu->vm->entered = true;
    return true;
}

void vcpu_wake(Vcpu *cpu)
{
    if (atomic_exchange(&cpu->interrupted, true))
        return;
    /* Its thread has now either seen the flag or begun to wait. */
    pthread_mutex_lock(&cpu->vm->lock);
    pthread_mutex_unlock(&cpu->vm->lock);
    pthread_cond_broadcast(&cpu->vm->changed);
}

static Vcpu *next_in_turn(Processor *processor)
{
    for (unsigned i = 0; i < processor->cpu_count; i++) {
        Vcpu *cpu = &processor->vm->cpus[processor->first_cpu + processor->turn];

        processor->turn = (processor->turn + 1) % processor->cpu_count;
        if (cpu->started && !cpu->checkstopped && !cpu->held &&
            (!cpu->halted || atomic_exchange(&cpu->interrupted, false)))
            return cpu;
    }
    return NULL;
}

/* Called under the lock, which it gives up meanwhile. */
static void run_turn(Vcpu *cpu)
{
    Vm *vm = cpu->vm;
    g_autoptr(GError) crash = NULL;
    RunResult result = vcpu_load_entry(cpu, &crash) ? RUN_LEFT : RUN_CRASHED;

    cpu->inside = true;
    cpu->leave = false;
    pthread_mutex_unlock(&vm->lock);
    if (result != RUN_CRASHED)
        result = vm->engine->run(cpu, &crash);
    if (result == RUN_CRASHED) {
        vm_end(vm);
        vm->setup.ops->crashed(vm->setup.context, cpu->number, crash->message);
    }
    pthread_mutex_lock(&vm->lock);
    cpu->inside = false;
    cpu->halted = result == RUN_HALTED && !cpu->entering;
    if (cpu->leave)
        pthread_cond_broadcast(&vm->changed);
}

uint64_t processor_cpu_time(const Processor *processor)
{
    clockid_t clock;
    struct timespec time;

    if (!processor->alive || pthread_getcpuclockid(processor->thread, &clock) ||
        clock_gettime(clock, &time))
        return 0;
    return (uint64_t)time.tv_sec * NS_A_SECOND + (uint64_t)time.tv_nsec;
}

static void *processor_main(void *data)
{
    Processor *processor = data;
    Vm *vm = processor->vm;

    thread_assume(THREAD_VCPU);
    pthread_mutex_lock(&vm->lock);
    while (!vm->ended && !processor->retiring) {
        Vcpu *cpu = vm->paused ? NULL : next_in_turn(processor);

        if (cpu)
            run_turn(cpu);
        else
            pthread_cond_wait(&vm->changed, &vm->lock);
    }
    vm->spent_ns += processor_cpu_time(processor);
    processor->alive = false;
    pthread_mutex_unlock(&vm->lock);
    return NULL;
}

/* A thread with several vCPUs may run wherever one of them is pinned. */
static bool pin(const Processor *processor, GError **error)
{
    const cpu_set_t *pins = processor->vm->setup.pins;
    cpu_set_t allowed;

    CPU_ZERO(&allowed);
    for (unsigned i = 0; pins && i < processor->cpu_count; i++)
        CPU_OR(&allowed, &allowed, &pins[processor->first_cpu + i]);
    if (!CPU_COUNT(&allowed) ||
        pthread_setaffinity_np(processor->thread, sizeof(allowed), &allowed) == 0)
        return true;
    return error_set(error,
                     "cannot pin vCPU %u, as this process may use none of the host CPUs in its "
                     "cpuset; choose others",
                     processor->first_cpu);
}

bool processor_start(Processor *processor, GError **error)
{
    int failure;

    pthread_mutex_lock(&processor->vm->lock);
    processor->retiring = false;
    failure = pthread_create(&processor->thread, NULL, processor_main, processor);
    processor->alive = processor->joinable = !failure;
    pthread_mutex_unlock(&processor->vm->lock);
    errno = failure;
    return failure ? error_set_errno(error, "cannot start a vCPU's thread") : pin(processor, error);
}

void processor_retire(Processor *processor)
{
    if (!processor->joinable)
        return;
    pthread_mutex_lock(&processor->vm->lock);
    processor->retiring = true;
    pthread_cond_broadcast(&processor->vm->changed);
    pthread_mutex_unlock(&processor->vm->lock);
    pthread_join(processor->thread, NULL);
    processor->joinable = false;
}
