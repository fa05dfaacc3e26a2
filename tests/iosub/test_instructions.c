/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The I/O instructions: their condition codes in every state, and their races with the IOP. */
#include <string.h>

#include "tests/iosub/testbed.h"

#define CC CCW_CHAIN_COMMAND

static void make_idle(const Handle *sub G_GNUC_UNUSED)
{
}

/* Behind the other guest's reserve. */
static void make_start_pending(const Handle *sub)
{
    run(&sub->bed->subchannels[1][0], CHAIN(command_into_data(0xb4, 32)));
    start(sub, CHAIN(command_into_data(0xb4, 32)));
}

static void make_endless(const Handle *sub)
{
    start(sub, CHAIN(no_op(CC), tic_to(sub, 0)));
}

static void make_suspended(const Handle *sub)
{
    start(sub, (Chain){ CCWS(no_op(CC), no_op(CCW_SUSPEND)), .orb_flags = 0x0808 });
}

static void make_intermediate(const Handle *sub)
{
    start(sub, CHAIN(no_op(CC | CCW_PCI), no_op(CC), tic_to(sub, 1)));
}

static void make_status_pending(const Handle *sub)
{
    start(sub, CHAIN(no_op(0)));
}

static void make_disabled(const Handle *sub)
{
    assert_int_equal(css_msch(sub->sch, &(Schib){ 0 }), 0);
}

static CssCc do_ssch(const Handle *sub)
{
    return start(sub, CHAIN(no_op(0)));
}

static CssCc do_tsch(const Handle *sub)
{
    return io_tsch(sub->area, sub->block, &(Irb){ 0 });
}

static CssCc do_hsch(const Handle *sub)
{
    return io_hsch(sub->area, sub->block);
}

static CssCc do_csch(const Handle *sub)
{
    return io_csch(sub->area, sub->block);
}

static CssCc do_rsch(const Handle *sub)
{
    return io_rsch(sub->area, sub->block);
}

static CssCc do_xsch(const Handle *sub)
{
    return css_xsch(sub->sch);
}

static CssCc do_msch(const Handle *sub)
{
    return css_msch(sub->sch, &(Schib){ .pmcw = { .flags = to_be16(0x0080), .lpm = 0x40 } });
}

static CssCc (*const instructions[])(const Handle *) = { do_ssch, do_tsch, do_hsch, do_csch,
                                                         do_rsch, do_xsch, do_msch };

static const struct {
    void (*make)(const Handle *sub);
    const char *codes; /* in the order of `instructions` */
    uint16_t control;
    uint16_t halted; /* the control bits after a halt; 0 if it is refused */
} states[] = {
    { make_idle, "0100220", 0x0000, 0x2001 },
    { make_start_pending, "2100202", 0x4400, 0x6001 },
    { make_endless, "2100222", 0x40c0, 0x6007 },
    { make_suspended, "2100002", 0x4020, 0x6021 },
    { make_intermediate, "1000111", 0x40c9, 0x6007 },
    { make_status_pending, "1010111", 0x4007, 0 },
    { make_disabled, "3333330", 0x0000, 0 },
};

static Handle *enter_state(size_t index)
{
    Handle *sub =
        &testbed_new(&(TestbedSetup){ .type = CHANNEL_BLOCK_MULTIPLEXER })->subchannels[0][0];

    states[index].make(sub);
    settle(sub->bed);
    assert_int_equal(control_of(sub), states[index].control);
    return sub;
}

static void test_each_instruction_in_each_state(void **state G_GNUC_UNUSED)
{
    for (size_t s = 0; s < G_N_ELEMENTS(states); s++) {
        for (size_t i = 0; i < G_N_ELEMENTS(instructions); i++) {
            Handle *sub = enter_state(s);
            Schib before;
            Schib after;
            CssCc cc;

            css_stsch(sub->sch, &before);
            cc = instructions[i](sub);
            if ((int)cc != states[s].codes[i] - '0')
                fail_msg("state %zu, instruction %zu: cc %d", s, i, cc);
            css_stsch(sub->sch, &after);
            if (cc != 0) /* a refused instruction changes nothing */
                assert_memory_equal(&before, &after, sizeof(before));
            testbed_free(sub->bed);
        }
    }
}

static void test_halt_and_clear_end_any_program(void **state G_GNUC_UNUSED)
{
    for (size_t i = 0; i < 2 * G_N_ELEMENTS(states); i++) {
        Handle *sub = enter_state(i / 2);
        bool clears = i % 2;

        if ((clears ? do_csch : do_hsch)(sub) == 0) {
            assert_int_equal(do_hsch(sub), 2);
            assert_int_equal(do_ssch(sub), 2);
            assert_int_equal(from_be16(await_status(sub).scsw.control),
                             clears ? 0x1001 : states[i / 2].halted);
            assert_int_equal(run(sub, CHAIN(no_op(0))).scsw.device_status, 0x0c);
        }
        testbed_free(sub->bed);
    }
}

static void test_a_halt_that_crosses_the_status_joins_it(void **state)
{
    Handle *sub = handle(state, 0, 0);

    do_ssch(sub);
    settle(sub->bed);
    /* What HSCH does if the status is shown just after it has looked. */
    io_signal(sub->area, sub->block, 0x6600);
    assert_int_equal(do_tsch(sub), 1);
    assert_int_equal(from_be16(await_status(sub).scsw.control), 0x6007);
    settle(sub->bed);
    assert_int_equal(control_of(sub), 0);
}

static void test_a_start_halted_before_the_iop_looks_never_runs(void **state)
{
    Handle *sub = handle(state, 0, 0);

    start(sub, CHAIN(command_into_data(0xe4, 7)));
    do_hsch(sub);
    assert_int_equal(from_be16(await_status(sub).scsw.control), 0x6001);
    assert_int_equal(sub->memory[DATA_AT], 0);
}

static void test_reserved_bits_are_operand_exceptions(void **state)
{
    Handle *sub = handle(state, 0, 0);

    assert_int_equal(io_ssch(sub->area, sub->block, &(Orb){ .options = 0x02 }), 4);
    assert_int_equal(io_ssch(sub->area, sub->block, &(Orb){ .flags = to_be16(0x0004) }), 4);
    assert_int_equal(io_ssch(sub->area, sub->block, &(Orb){ .program = to_be32(0x80000000) }), 4);
    assert_int_equal(css_msch(sub->sch, &(Schib){ .pmcw.flags = to_be16(0x0100) }), 4);
    assert_int_equal(css_msch(sub->sch, &(Schib){ .pmcw.flags = to_be16(0x0060) }), 4);
    assert_int_equal(control_of(sub), 0);
    assert_int_equal(do_ssch(sub), 0);
}

static void test_a_resumed_program_fetches_its_ccw_again(void **state)
{
    Handle *sub = handle(state, 0, 0);
    Irb irb = run(sub, (Chain){ CCWS(no_op(CC), no_op(CCW_SUSPEND)), .orb_flags = 0x0800 });
    Ccw1 replacement = command_into_data(0xe4, 7);

    assert_int_equal(from_be16(irb.scsw.control), 0x4029);
    assert_int_equal(from_be32(irb.scsw.ccw), PROGRAM_AT + 16);
    memcpy(sub->memory + PROGRAM_AT + 8, &replacement, 8);
    assert_int_equal(do_rsch(sub), 0);
    assert_int_equal(do_rsch(sub), 2);
    assert_int_equal(from_be16(await_status(sub).scsw.control), 0x4007);
    assert_int_equal(load_be16(sub->memory + DATA_AT + 1), 0x3990);
}

static void test_final_status_follows_an_intermediate_one(void **state)
{
    Handle *sub = handle(state, 0, 0);
    Irb irb = run(sub, CHAIN(no_op(CC | CCW_PCI), no_op(0)));

    assert_int_equal(irb.scsw.subchannel_status, 0x80);
    irb = await_status(sub);
    assert_int_equal(from_be16(irb.scsw.control), 0x4007);
    assert_int_equal(irb.scsw.subchannel_status, 0);

    irb = run(sub, (Chain){ CCWS(no_op(CC), no_op(0)), .orb_flags = 0x0020 });
    assert_int_equal(from_be16(irb.scsw.flags), 0x00a4);
    assert_int_equal(from_be16(await_status(sub).scsw.flags), 0x00a0);
}

static void test_concurrent_sense_comes_with_the_status(void **state)
{
    Handle *sub = handle(state, 0, 0);
    Irb irb = run(sub, CHAIN(command_into_data(0xff, 1)));

    assert_int_equal(from_be16(irb.scsw.control), 0x4017);
    assert_int_equal(from_be32(irb.esw.report), 0x01200000);
    assert_int_equal(irb.esw.lpum, 0x80);
    assert_int_equal(irb.ecw[0], 0x80);
    run(sub, CHAIN(command_into_data(0x04, 32)));
    assert_int_equal(sub->memory[DATA_AT], 0);
}

static bool tpi(const Handle *sub, unsigned isc, InterruptionCode *code)
{
    for (SubchannelBlock *block; (block = io_tpi_candidate(sub->area, &sub->area->lanes[0], isc));)
        if (io_tpi_take(block, isc, code))
            return true;
    return false;
}

static void test_interruptions_come_by_subclass_and_only_when_enabled(void **state)
{
    Handle *sub = handle(state, 0, 0);
    const unsigned *counts = sub->bed->interruptions[0];
    InterruptionCode code = { 0 };

    css_msch(sub->sch, &(Schib){ .pmcw = { .flags = to_be16(0x2880), .pom = 0xff } });
    sub->area->enabled = 0x1fb;
    run(sub, CHAIN(no_op(0)));
    assert_int_equal(counts[5], 0);
    assert_false(tpi(sub, 5, &code)); /* TSCH took it */

    sub->area->enabled = 0x204;
    run(sub, CHAIN(no_op(0)));
    do_ssch(sub);
    settle(sub->bed);
    assert_int_equal(counts[5], 1);
    assert_false(tpi(sub, 0, &code));
    assert_true(tpi(sub, 5, &code));
    assert_memory_equal(&code, "\0\1\0\0\0\0\xca\xfe\x28\0\0\0", 12);
    assert_false(tpi(sub, 5, &code));
    assert_int_equal(do_tsch(sub), 0);
}

static void test_nothing_is_lost_when_rings_and_serials_wrap(void **state)
{
    Handle *busy = handle(state, 0, 0);
    Handle *quiet = handle(state, 0, 1);
    InterruptionCode code = { 0 };

    run(busy, CHAIN(no_op(0)));
    do_ssch(quiet);
    for (unsigned i = 0; i < 1000; i++)
        do_csch(busy);
    for (unsigned i = 0; i < 70000; i++) {
        do_csch(busy);
        iop_run_pass(busy->bed->iop);
        assert_int_equal(control_of(busy), 0x1001);
    }
    take_status(busy);
    assert_true(tpi(quiet, 0, &code));
    assert_int_equal(from_be32(code.sid), 0x10001);
}

static void scribble(GRand *random, void *bytes, size_t size, unsigned count)
{
    while (count--)
        ((uint8_t *)bytes)[g_rand_int(random) % size] = (uint8_t)g_rand_int(random);
}

static void test_garbage_in_shared_memory_harms_no_neighbour(void **state)
{
    Handle *wild = handle(state, 0, 0);
    Handle *neighbour = handle(state, 1, 1);
    g_autoptr(GRand) random = g_rand_new_with_seed(1);

    for (unsigned i = 0; i < 20000; i++) {
        SubchannelBlock *block = wild->block;

        scribble(random, wild->memory + PROGRAM_AT, 64, 2);
        block->request.orb =
            (Orb){ .flags = to_be16(0x0880), .lpm = 0xff, .program = to_be32(PROGRAM_AT) };
        scribble(random, block, sizeof(*block), 8);
        scribble(random, &wild->area->lanes[0], sizeof(IoLane), 2);
        hint_push(&wild->area->lanes[0].signals, &wild->area->lanes[0].position.signals,
                  (uint16_t)(i % 3 ? 0 : 2 + i));
        css_stsch(wild->sch, &(Schib){ 0 });
        assert_int_equal(write_record(neighbour, 15, (uint8_t)i).scsw.device_status, 0x0c);
    }
    assert_int_equal(read_record(neighbour, 15), 19999 % 256);
    assert_true(subchannel_counters(wild->sch).errors > 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_each_instruction_in_each_state),
        cmocka_unit_test(test_halt_and_clear_end_any_program),
        TESTBED_TEST(test_a_halt_that_crosses_the_status_joins_it),
        TESTBED_TEST(test_a_start_halted_before_the_iop_looks_never_runs),
        TESTBED_TEST(test_reserved_bits_are_operand_exceptions),
        TESTBED_TEST(test_a_resumed_program_fetches_its_ccw_again),
        TESTBED_TEST(test_final_status_follows_an_intermediate_one),
        TESTBED_TEST(test_concurrent_sense_comes_with_the_status),
        TESTBED_TEST(test_interruptions_come_by_subclass_and_only_when_enabled),
        TESTBED_TEST(test_nothing_is_lost_when_rings_and_serials_wrap),
        TESTBED_TEST(test_garbage_in_shared_memory_harms_no_neighbour),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
