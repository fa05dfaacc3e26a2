/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "guests/lib/cpus.h"

typedef void CpuFunction(unsigned cpu);

unsigned cv_cpu_number(void)
{
    return (unsigned)cv_hypercall(HYPERCALL_CPU_NUMBER, 0, 0, 0);
}

void cv_stop_cpu(void)
{
    if (cv_hypercall(HYPERCALL_CPU_STOP, 0, 0, 0) < 0)
        cv_exit(0);
    for (;;) /* the soft engine stops it only at the next jump */
        ;
}

static _Noreturn void enter(CpuFunction *function)
{
    cv_load_gates();
    function(cv_cpu_number());
    cv_stop_cpu();
}

int64_t cv_start_cpu(unsigned cpu, CpuFunction *function)
{
    static char *stacks[GUEST_CPUS_MAX];
    Hypercall call = { HYPERCALL_CPU_START, { cpu, (uintptr_t)enter, 0, (uintptr_t)function }, 0 };

    if (cpu >= cv_boot->cpu_count)
        return HYPERCALL_NO_SUCH_CPU;
    if (!stacks[cpu])
        stacks[cpu] = cv_allocate(CV_STACK_SIZE);
    /* The stack is aligned as after a call. */
    call.arguments[2] = (uintptr_t)(stacks[cpu] + CV_STACK_SIZE - sizeof(void *));
    cv_write_port(PORT_HYPERCALL, cv_address(&call));
    return call.result;
}

int64_t cv_signal_cpu(unsigned cpu)
{
    return cv_hypercall(HYPERCALL_CPU_SIGNAL, cpu, 0, 0);
}

const volatile OperationalState *cv_watch(void)
{
    static OperationalState state;

    cv_hypercall(HYPERCALL_WATCH, cv_address(&state), 0, 0);
    return &state;
}
