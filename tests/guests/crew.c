/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A guest of several vCPUs, for the tests of run control. Its command line names a scenario. */
#include "guests/lib/cpus.h"
#include "tests/guests/scenario.h"

#define CHURN_STEPS 20000

static const volatile OperationalState *state;
static uint64_t amount; /* from the command line */
static uint64_t sparings_before;
static CvLock lock;
static CvDasd dasd;
static uint8_t block[CV_BLOCK_SIZE];

static void poll_for(CvResult result)
{
    for (; result == CV_PENDING; result = cv_device_poll(&dasd.device))
        cv_relax();
    EXPECT(result == CV_OK);
}

/* A checkstopped one does not start. */
static void run_on_all(void (*function)(unsigned cpu))
{
    for (unsigned cpu = 1; cpu < cv_boot->cpu_count; cpu++)
        cv_start_cpu(cpu, function);
    function(0);
}

static void await_the_others(void)
{
    while (state->operating_cpus != 1)
        cv_halt();
}

static bool shutdown_is_wanted(void)
{
    return state->requests & OPERATOR_WANTS_SHUTDOWN;
}

static void say_state(unsigned cpu, const char *verb)
{
    cv_printf("vcpu %u %s: checkstopped vcpus %lx, lanes %lx; alerts %lu, sparings %lu\n", cpu,
              verb, state->checkstopped_cpus, state->checkstopped_lanes, state->alerts,
              state->sparings);
}

static void watch_on(unsigned cpu)
{
    uint64_t alerts = 0;

    cv_printf("vcpu %u watches\n", cpu);
    for (; !shutdown_is_wanted(); cv_halt()) {
        if (alerts != state->alerts) {
            alerts = state->alerts;
            say_state(cpu, "is alerted");
        }
    }
    say_state(cpu, "survives");
}

/* The last vCPU to stop ends the guest. */
static void watch(void)
{
    run_on_all(watch_on);
    cv_stop_cpu();
}

/* The others are never started. */
static void watch_alone(void)
{
    watch_on(0);
}

static void hold_reserve(void)
{
    open_volume(&dasd);
    poll_for(cv_dasd_start_reserve(&dasd));
    cv_printf("reserved\n");
    watch();
}

/* Sums 1 to CHURN_STEPS in a general and in a vector register, with a carry across each jump. */
static void churn_registers(void)
{
    uint64_t count = CHURN_STEPS;
    uint64_t sum = 0;
    uint64_t vector_sum;

    __asm__ volatile("pxor %%xmm0, %%xmm0; stc\n"
                     "1: adc %[count], %[sum]; movq %[count], %%xmm1; paddq %%xmm1, %%xmm0\n"
                     "cmp %[sum], %[zero]; dec %[count]; jnz 1b\n"
                     "movq %%xmm0, %[vector_sum]"
                     : [count] "+&r"(count), [sum] "+&r"(sum), [vector_sum] "=r"(vector_sum)
                     : [zero] "r"(UINT64_C(0))
                     : "cc");
    EXPECT(vector_sum == CHURN_STEPS * (CHURN_STEPS + 1) / 2);
    EXPECT(sum == vector_sum + CHURN_STEPS);
}

static uint64_t rounds;

static void count_on(unsigned cpu __attribute__((unused)))
{
    do {
        churn_registers();
        cv_lock(&lock);
        poll_for(cv_dasd_start_reserve(&dasd));
        poll_for(cv_dasd_start_read(&dasd, 0, block));
        store_be64(block, load_be64(block) + 1);
        poll_for(cv_dasd_start_write(&dasd, 0, block));
        poll_for(cv_dasd_start_release(&dasd));
        rounds++;
        cv_unlock(&lock);
    } while (state->sparings - sparings_before < amount && !shutdown_is_wanted());
}

/* The counter workload on every vCPU, until `amount` parts have been spared under it. */
static void count(void)
{
    open_volume(&dasd);
    sparings_before = state->sparings;
    cv_printf("counting\n");
    run_on_all(count_on);
    await_the_others();
    cv_printf("added %lu\n", rounds);
}

/* Leaves a mark in %r15, and spins. */
static void mark_on(unsigned cpu)
{
    cv_printf("vcpu %u spins\n", cpu);
    __asm__ volatile("1: mov %0, %%r15; inc %%r14; jmp 1b" : : "c"(UINT64_C(0xc0ffee00) + cpu));
}

static void mark(void)
{
    run_on_all(mark_on);
}

static void take_over(unsigned cpu)
{
    while (state->operating_cpus & 1)
        cv_halt();
    for (unsigned i = 0; i < 50; i++)
        EXPECT(await_result(&dasd, cv_dasd_start_read(&dasd, i, block)) == CV_OK);
    cv_sleep(1000000);
    cv_printf("vcpu %u took the interruptions\n", cpu);
}

static volatile unsigned turn;

static void answer(unsigned cpu)
{
    while (turn != cpu)
        cv_halt();
    turn = 0;
    cv_signal_cpu(0);
}

static void refusals(void)
{
    EXPECT(cv_cpu_number() == 0);
    EXPECT(cv_hypercall(HYPERCALL_CPU_STOP, 0, 0, 0) == -6);
    EXPECT(cv_hypercall(HYPERCALL_CPU_START, 0, 0, 0) == -6);
    EXPECT(cv_hypercall(HYPERCALL_CPU_START, cv_boot->cpu_count, 0, 0) == -5);
    EXPECT(cv_hypercall(HYPERCALL_CPU_SIGNAL, UINT64_C(1) << 32, 0, 0) == -5);
    EXPECT(cv_hypercall(HYPERCALL_WATCH, cv_address(block) | 4, 0, 0) == -2);
    EXPECT(cv_hypercall(HYPERCALL_WATCH, cv_boot->memory_size - 8, 0, 0) == -2);
    EXPECT(cv_hypercall(HYPERCALL_INPUT, NOWHERE, 1, 0) == -2);
    EXPECT(cv_hypercall(HYPERCALL_INPUT, cv_address(block), UINT64_MAX, 0) == -2);
}

/* Starts, signals and stops each vCPU over and over, and at last leaves the I/O to vCPU 1. */
static void relay(void)
{
    refusals();
    for (unsigned i = 0; i < amount; i++) {
        unsigned cpu = 1 + i % (cv_boot->cpu_count - 1);

        EXPECT(cv_start_cpu(cpu, answer) == 0);
        turn = cpu;
        EXPECT(cv_signal_cpu(cpu) == 0);
        while (turn)
            cv_halt();
        await_the_others();
    }
    open_volume(&dasd);
    EXPECT(cv_start_cpu(1, take_over) == 0);
    cv_stop_cpu();
}

static void trap_on(unsigned cpu)
{
    if (cpu == cv_boot->cpu_count - 1)
        __builtin_trap();
    for (;;)
        cv_halt();
}

/* Counts its starts on the volume, and ends well at start number `amount`. */
static void count_start(void)
{
    open_volume(&dasd);
    poll_for(cv_dasd_start_read(&dasd, 0, block));
    store_be64(block, load_be64(block) + 1);
    poll_for(cv_dasd_start_write(&dasd, 0, block));
    cv_printf("start %lu\n", load_be64(block));
    if (load_be64(block) == amount)
        cv_exit(0);
}

static void crash(void)
{
    count_start();
    run_on_all(trap_on);
}

static void reboot(void)
{
    count_start();
    cv_reboot();
}

static void sleep_on(unsigned cpu)
{
    for (uint64_t i = 0; i < amount; i++)
        cv_sleep(1000 + (i * 7919 + cpu) % 300000);
}

static void sleep_often(void)
{
    run_on_all(sleep_on);
    await_the_others();
}

static const Scenario scenarios[] = {
    { "watch", watch }, { "alone", watch_alone }, { "hold", hold_reserve },
    { "count", count }, { "mark", mark },         { "relay", relay },
    { "crash", crash }, { "reboot", reboot },     { "sleep", sleep_often },
};

int guest_main(void)
{
    state = cv_watch();
    return run_scenario(scenarios, CV_LENGTH(scenarios), &amount);
}
