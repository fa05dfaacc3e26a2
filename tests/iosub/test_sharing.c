/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Guests that share devices and paths: reserves, sense data, channel types and path faults. */
#include <string.h>

#include "tests/iosub/testbed.h"

#define CC CCW_CHAIN_COMMAND

static uint8_t path_state(const Handle *sub)
{
    assert_int_equal(run(sub, CHAIN(command_into_data(0x34, 12))).scsw.device_status, 0x0c);
    return sub->memory[DATA_AT];
}

static void test_a_reserve_belongs_to_the_guest_not_the_identifier(void **state)
{
    Handle *holder = handle(state, 0, 0);
    Handle *other = handle(state, 1, 0);

    group_paths(holder, 0x80);
    group_paths(other, 0x80);
    run(holder, CHAIN(command_into_data(0xb4, 32)));
    assert_int_equal(path_state(holder), 0xf8);
    assert_int_equal(path_state(other), 0xe8);

    start(other, CHAIN(command_into_data(0x94, 32)));
    write_record(holder, 15, 9);
    settle(holder->bed);
    assert_int_equal(control_of(other), 0x4400);
    run(holder, CHAIN(command_into_data(0x94, 32)));
    await_status(other);
    assert_int_equal(read_record(other, 15), 9);
}

static void test_unconditional_reserve_takes_the_device(void **state)
{
    run(handle(state, 0, 0), CHAIN(command_into_data(0xb4, 32)));
    run(handle(state, 1, 0), CHAIN(command_into_data(0x14, 32)));
    assert_int_equal(path_state(handle(state, 0, 0)), 0x20);
    assert_int_equal(read_record(handle(state, 1, 0), 15), 0);
}

static void test_death_frees_a_reserve_and_leaves_the_others_grouped(void **state)
{
    Handle *dying = handle(state, 0, 0);
    Handle *other = handle(state, 1, 0);

    group_paths(dying, 0x80);
    group_paths(other, 0x80);
    start(dying, CHAIN(ccw1(0xb4, CC, 32, DATA_AT), no_op(CC), tic_to(dying, 1)));
    start(other, CHAIN(command_into_data(0xb4, 32)));
    settle(other->bed);
    assert_int_equal(control_of(other), 0x4400);
    css_image_reset(dying->image);
    await_status(other);
    assert_int_equal(path_state(other), 0xf8);
}

static void test_sense_goes_only_to_the_guest_whose_command_failed(void **state)
{
    for (unsigned guest = 0; guest < 2; guest++)
        css_msch(handle(state, guest, 0)->sch,
                 &(Schib){ .pmcw = { .flags = to_be16(0x80), .pom = 0xff } });
    run(handle(state, 0, 0), CHAIN(command_into_data(0xff, 1)));
    for (unsigned guest = 2; guest-- > 0;) {
        run(handle(state, guest, 0), CHAIN(command_into_data(0x04, 32)));
        assert_int_equal(handle(state, guest, 0)->memory[DATA_AT], guest ? 0x00 : 0x80);
    }
}

static void test_starts_rotate_over_the_paths_in_the_mask(void **state)
{
    Handle *sub = handle(state, 0, 0);

    for (unsigned i = 0; i < 4; i++)
        assert_int_equal(run(sub, CHAIN(no_op(0))).esw.lpum, i % 2 ? 0x40 : 0x80);
    for (unsigned i = 0; i < 2; i++)
        assert_int_equal(run(sub, (Chain){ CCWS(no_op(0)), .lpm = 0x40 }).esw.lpum, 0x40);
    assert_int_equal(subchannel_counters(sub->sch).ios_by_slot[1], 4);
}

static void start_endless_on_path_40(const Handle *sub)
{
    start(sub, (Chain){ CCWS(no_op(CC), tic_to(sub, 0)), .lpm = 0x80 });
    settle(sub->bed);
}

static void test_an_endless_program_delays_a_neighbour_by_one_pass(void **state)
{
    Handle *neighbour = handle(state, 1, 0);

    start_endless_on_path_40(handle(state, 0, 0));
    start(neighbour, (Chain){ CCWS(define_extent(neighbour), locate(neighbour, 0x06, 15),
                                   command_into_data(0x06, 4096)),
                              .lpm = 0x80 });
    iop_run_pass(neighbour->bed->iop);
    assert_int_equal(take_status(neighbour).scsw.device_status, 0x0c);
}

static void test_a_selector_channel_stays_connected(void **state G_GNUC_UNUSED)
{
    Testbed *bed = testbed_new(&(TestbedSetup){ .type = CHANNEL_SELECTOR });
    Handle *endless = &bed->subchannels[0][0];
    Handle *other = &bed->subchannels[1][1];

    start_endless_on_path_40(endless);
    assert_int_equal(run(other, CHAIN(no_op(0))).esw.lpum, 0x40);
    start(other, (Chain){ CCWS(no_op(0)), .lpm = 0x80 });
    settle(bed);
    assert_int_equal(control_of(other), 0x4400);
    io_hsch(endless->area, endless->block);
    assert_int_equal(await_status(other).esw.lpum, 0x80);
    assert_int_equal(subchannel_counters(endless->sch).reconnects, 0);
    testbed_free(bed);
}

static void test_a_byte_multiplexer_disconnects_after_each_command(void **state G_GNUC_UNUSED)
{
    for (ChannelType type = CHANNEL_BLOCK_MULTIPLEXER; type <= CHANNEL_BYTE_MULTIPLEXER; type++) {
        Testbed *bed = testbed_new(&(TestbedSetup){ .type = type });

        read_record(&bed->subchannels[0][0], 15);
        assert_int_equal(subchannel_counters(bed->subchannels[0][0].sch).reconnects,
                         type == CHANNEL_BYTE_MULTIPLEXER ? 2 : 0);
        testbed_free(bed);
    }
}

static void test_a_failed_path_shows_in_masks_reports_and_deferred_cc(void **state)
{
    Handle *sub = handle(state, 0, 0);
    Schib schib;
    uint32_t crw;
    Irb irb;

    group_paths(sub, 0x80);
    css_set_path_working(sub->bed->css, 0x40, false);
    irb = run(sub, (Chain){ CCWS(no_op(0)), .lpm = 0x80 });
    assert_int_equal(from_be16(irb.scsw.flags), 0x0381);
    assert_int_equal(from_be16(irb.scsw.control), 0x4011);
    css_stsch(sub->sch, &schib);
    assert_int_equal(schib.pmcw.pim, 0xc0);
    assert_int_equal(schib.pmcw.pam, 0x40);
    assert_int_equal(schib.pmcw.pom, 0x7f);
    assert_int_equal(schib.pmcw.pnom, 0x80);
    assert_int_equal(path_state(sub), 0xc8);

    css_set_path_working(sub->bed->css, 0x40, true);
    assert_int_equal(path_state(sub), 0x80); /* it has to be grouped again */
    assert_int_equal(css_stcrw(sub->image, &crw), 0);
    assert_int_equal(crw, 0x04060040);
    assert_int_equal(css_stcrw(sub->image, &crw), 0);
    assert_int_equal(crw, 0x04020040);
    assert_int_equal(css_stcrw(sub->image, &crw), 1);
    assert_int_equal(sub->bed->interruptions[1][8], 2);
}

static void test_waiting_for_a_reserve_ends_with_the_last_path(void **state)
{
    Handle *waiter = handle(state, 1, 0);

    run(handle(state, 0, 0), CHAIN(command_into_data(0xb4, 32)));
    start(waiter, (Chain){ CCWS(command_into_data(0xb4, 32)), .lpm = 0x40 });
    settle(waiter->bed);
    css_set_path_working(waiter->bed->css, 0x41, false);
    settle(waiter->bed);
    assert_int_equal(from_be16(take_status(waiter).scsw.flags), 0x0381);
}

static void test_data_chaining_uses_up_a_turn(void **state)
{
    Handle *sub = handle(state, 0, 0);
    Ccw1 ccws[402] = { ccw1(0x07, CC, 6, DATA_AT) };

    sub->memory[DATA_AT + 3] = 1;
    for (unsigned i = 1; i < G_N_ELEMENTS(ccws); i++) /* two reads, of a byte for each CCW */
        ccws[i] = ccw1(0x06, i % 200 ? CCW_CHAIN_DATA : CC | CCW_SLI, 1, DATA_AT + 8);
    ccws[401] = no_op(0);
    assert_int_equal(run(sub, (Chain){ .ccws = ccws, .count = 402 }).scsw.device_status, 0x0c);
    assert_int_equal(subchannel_counters(sub->sch).reconnects, 2);
}

static void test_a_full_report_queue_says_so(void **state)
{
    uint32_t crw = 0;

    for (unsigned i = 0; i < 100; i++)
        css_set_path_working(handle(state, 0, 0)->bed->css, 0x40, i % 2);
    for (unsigned i = 0; i < 64; i++)
        assert_int_equal(css_stcrw(handle(state, 0, 0)->image, &crw), 0);
    assert_int_equal(crw, 0x24020040);
}

/* On a byte multiplexer, the path fails between Locate Record and the write. */
static void cut_off_a_write(uint8_t mode)
{
    Testbed *bed = testbed_new(&(TestbedSetup){ .type = CHANNEL_BYTE_MULTIPLEXER });
    Handle *sub = &bed->subchannels[0][0];
    Irb irb;

    group_paths(sub, mode);
    memset(sub->memory + DATA_AT, 5, 4096);
    start(sub, CHAIN(define_extent(sub), locate(sub, 0x01, 15), command_into_data(0x85, 4096)));
    iop_run_pass(bed->iop);
    css_set_path_working(bed->css, 0x40, false);
    irb = await_status(sub);

    assert_int_equal(irb.scsw.subchannel_status, mode ? 0x00 : 0x02);
    assert_int_equal(from_be32(irb.scsw.ccw), PROGRAM_AT + 24);
    assert_int_equal(subchannel_counters(sub->sch).reconnects_other_path, mode ? 1 : 0);
    assert_int_equal(read_record(sub, 15), mode ? 5 : 0);
    testbed_free(bed);
}

static void test_only_a_multipath_group_outlives_its_path(void **state G_GNUC_UNUSED)
{
    cut_off_a_write(0x80);
    cut_off_a_write(0x00);
}

static void test_a_reused_cache_slot_shows_nothing_of_its_last_track(void **state)
{
    const Handle *first = handle(state, 0, 0);
    const Handle *second = handle(state, 1, 1);

    for (uint32_t track = 15; track < 21; track++) {
        assert_int_equal(read_record(second, track), 0);
        write_record(first, track, 7);
        assert_int_equal(read_record(first, track + 1), 0);
        assert_int_equal(read_record(second, track + 1), 0);
    }
    for (uint32_t track = 15; track < 21; track++)
        assert_int_equal(read_record(first, track), 7);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TESTBED_TEST(test_a_reserve_belongs_to_the_guest_not_the_identifier),
        TESTBED_TEST(test_unconditional_reserve_takes_the_device),
        TESTBED_TEST(test_death_frees_a_reserve_and_leaves_the_others_grouped),
        TESTBED_TEST(test_sense_goes_only_to_the_guest_whose_command_failed),
        TESTBED_TEST(test_starts_rotate_over_the_paths_in_the_mask),
        TESTBED_TEST(test_an_endless_program_delays_a_neighbour_by_one_pass),
        cmocka_unit_test(test_a_selector_channel_stays_connected),
        cmocka_unit_test(test_a_byte_multiplexer_disconnects_after_each_command),
        TESTBED_TEST(test_a_failed_path_shows_in_masks_reports_and_deferred_cc),
        TESTBED_TEST(test_waiting_for_a_reserve_ends_with_the_last_path),
        TESTBED_TEST(test_data_chaining_uses_up_a_turn),
        TESTBED_TEST(test_a_full_report_queue_says_so),
        TESTBED_TEST(test_a_reused_cache_slot_shows_nothing_of_its_last_track),
        cmocka_unit_test(test_only_a_multipath_group_outlives_its_path),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
