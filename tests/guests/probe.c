/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A guest for the system tests. The first word of its command line names a scenario. */
#include "tests/guests/scenario.h"

#define MILLISECONDS 1000000

static CvDasd dasd;
static uint64_t amount; /* from the command line */
static uint8_t block[CV_BLOCK_SIZE];

static void start(const Ccw1 *program, uint16_t flags)
{
    Orb orb = { .flags = to_be16(flags | ORB_FORMAT1),
                .lpm = 0xff,
                .program = to_be32(cv_address(program)) };

    EXPECT(cv_ssch(dasd.device.sid, &orb) == 0);
}

static Scsw await_status(void)
{
    EXPECT(cv_await_status(dasd.device.sid, &dasd.device.irb) == 0);
    return dasd.device.irb.scsw;
}

static void crash_invalid(void)
{
    __builtin_trap();
}

static void crash_divide(void)
{
    cv_printf("%lu\n", cv_clock() / amount);
}

static void crash_store(void)
{
    *(volatile char *)NOWHERE = 1; /* NOLINT(performance-no-int-to-ptr) */
}

static void crash_port(void)
{
    cv_write_port(0x1234, 0);
}

static void crash_hypercall(void)
{
    cv_write_port(PORT_HYPERCALL, NOWHERE);
}

static void die_holding_reserve(void)
{
    open_volume(&dasd);
    EXPECT(await_result(&dasd, cv_dasd_start_reserve(&dasd)) == CV_OK);
    cv_sleep((uint64_t)30 * MILLISECONDS);
    crash_invalid();
}

static void spin(void)
{
    cv_printf("spinning\n");
    for (;;)
        ;
}

static void idle(void)
{
    open_volume(&dasd);
    cv_printf("idle\n");
    for (;;)
        cv_halt();
}

static void wild_addresses(void)
{
    uint32_t sid = cv_sid(0);
    Ccw1 program = ccw1(CCW_SENSE_ID, CCW_SLI, 16, (uint32_t)cv_boot->memory_size - 4);

    open_volume(&dasd);
    start(&program, 0);
    EXPECT(await_status().subchannel_status == 0x20);
    start((const Ccw1 *)NOWHERE, 0); /* NOLINT(performance-no-int-to-ptr) */
    EXPECT(await_status().subchannel_status == 0x20);

    EXPECT(cv_hypercall(0x999, 0, 0, 0) == -1);
    EXPECT(cv_hypercall(HYPERCALL_CONSOLE, UINT64_MAX - 1, 8, 0) == -2);
    EXPECT(cv_hypercall(HYPERCALL_CONSOLE, 0, UINT64_MAX, 0) == -3);
    EXPECT(cv_hypercall(HYPERCALL_STSCH, sid, cv_boot->memory_size - 8, 0) == -2);
    EXPECT(cv_hypercall(HYPERCALL_STSCH, sid, cv_address(block), NOWHERE) == -2);
    EXPECT(cv_hypercall(HYPERCALL_STCRW, NOWHERE, 0, 0) == -2);
    EXPECT(cv_csch(sid + 1) == 3);
    EXPECT(cv_csch(0) == CSS_OPERAND_EXCEPTION);
    cv_write_port(PORT_DOORBELL, 999);
    cv_printf("\033[2Jsurvived\rvm9: forged");
}

/* Pauses of every length around the moments at which the IOP and this CPU go to sleep. */
static void sleep_and_wake(void)
{
    uint64_t random = load_be64(cv_boot->cpu_id);
    Ccw1 program = ccw1(CCW_NOP, CCW_SLI, 1, 0);
    uint64_t doorbells = 0;

    open_volume(&dasd);
    for (uint64_t i = 0; i < amount; i++) {
        uint64_t end;

        random = random * 6364136223846793005 + 1;
        for (end = cv_clock() + (random >> 33) % 250000 * (i % 16 ? 1 : 12); cv_clock() < end;)
            ;
        doorbells += __atomic_load_n(&cv_area->lanes[0].asleep, __ATOMIC_RELAXED);
        EXPECT(await_result(&dasd, cv_device_start(&dasd.device, &program, NULL)) == CV_OK);
    }
    cv_printf("%lu found it asleep\n", doorbells);
}

static void start_endless(Ccw1 program[2])
{
    program[0] = ccw1(CCW_NOP, CCW_SLI | CCW_CHAIN_COMMAND, 1, 0);
    program[1] = ccw1(CCW_TIC, 0, 0, cv_address(program));
    start(program, 0);
}

static void exit_during_endless_program(void)
{
    static Ccw1 program[2];

    open_volume(&dasd);
    start_endless(program);
    cv_sleep(amount * MILLISECONDS);
}

static void stop_programs_with(CssCc (*stop)(uint32_t sid), uint16_t function)
{
    static Ccw1 program[2];
    uint32_t sid = dasd.device.sid;

    for (unsigned state = 0; state < 4; state++) {
        if (state == 1 || state == 2)
            start_endless(program);
        if (state == 2)
            cv_sleep((uint64_t)2 * MILLISECONDS);
        if (state == 3) {
            program[0] = ccw1(CCW_NOP, CCW_SUSPEND, 0, 0);
            start(program, ORB_SUSPEND_CONTROL);
            EXPECT(from_be16(await_status().control) == 0x4029);
            EXPECT(cv_rsch(sid) == 0);
            EXPECT(from_be16(await_status().control) == 0x4029);
        }
        EXPECT(stop(sid) == 0);
        EXPECT(from_be16(await_status().control) & function);
        EXPECT(cv_xsch(sid) == 2);
        EXPECT(await_result(&dasd, cv_dasd_start_read(&dasd, 0, block)) == CV_OK);
    }
}

static void halt_and_clear(void)
{
    open_volume(&dasd);
    stop_programs_with(cv_hsch, SCSW_HALT);
    stop_programs_with(cv_csch, SCSW_CLEAR);
}

/* Seek, Search Key Equal, TIC, Read Data. */
static void search_label(void)
{
    static const uint8_t seek[6];
    static const uint8_t key[] = { 0xe5, 0xd6, 0xd3, 0xf1 };
    Ccw1 program[4] = {
        ccw1(ECKD_SEEK, CCW_CHAIN_COMMAND, sizeof(seek), cv_address(seek)),
        ccw1(ECKD_SEARCH_KEY_EQUAL, CCW_CHAIN_COMMAND, sizeof(key), cv_address(key)),
        ccw1(CCW_TIC, 0, 0, cv_address(&program[1])),
        ccw1(ECKD_READ_DATA, 0, 80, cv_address(block)),
    };

    open_volume(&dasd);
    EXPECT(cv_device_run(&dasd.device, program, NULL) == CV_OK);
    cv_printf("booted from %x; label %016lx\n", cv_boot->ipl_sid, load_be64(block + 2));
}

/* Fills block N % 24 with N, from `amount` up to the next million, and says when each is done. */
static void write_numbers(void)
{
    open_volume(&dasd);
    for (uint64_t n = amount; n / 1000000 == amount / 1000000; n++) {
        for (size_t at = 0; at < sizeof(block); at += sizeof(n))
            store_be64(block + at, n);
        if (await_result(&dasd, cv_dasd_start_write(&dasd, (uint32_t)(n % 24), block)) != CV_OK) {
            cv_device_report(&dasd.device, "write");
            cv_exit(1);
        }
        cv_printf("acknowledged %lu\n", n);
    }
}

static const Scenario scenarios[] = {
    { "invalid", crash_invalid },
    { "divide", crash_divide },
    { "store", crash_store },
    { "port", crash_port },
    { "hypercall", crash_hypercall },
    { "die-reserved", die_holding_reserve },
    { "spin", spin },
    { "idle", idle },
    { "wild", wild_addresses },
    { "wake", sleep_and_wake },
    { "endless", exit_during_endless_program },
    { "halt-clear", halt_and_clear },
    { "label", search_label },
    { "write", write_numbers },
};

int guest_main(void)
{
    return run_scenario(scenarios, CV_LENGTH(scenarios), &amount);
}
