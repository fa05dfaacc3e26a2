/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Drive timing and the policies, in virtual time. */
#include "iosub/dasd/timing.h"
#include "tests/iosub/testbed.h"

#define MS         1000000
#define REVOLUTION 16666666

static Testbed *timed_bed(ChannelType type)
{
    return testbed_new(&(TestbedSetup){ .type = type, .timing = &drive_timings[0] });
}

static void start_read(const Handle *sub, uint32_t track, uint8_t lpm)
{
    start(sub, (Chain){ CCWS(define_extent(sub), locate(sub, 0x06, track),
                             command_into_data(0x06, 4096)),
                        .lpm = lpm });
    settle(sub->bed);
}

static void test_seeks_have_the_published_shortest_mean_and_longest(void **state G_GNUC_UNUSED)
{
    static const uint64_t published[2][4] = { { 885, 3000, 16000, 30000 },
                                              { 1113, 1500, 9500, 18000 } };

    for (unsigned i = 0; i < 2; i++) {
        uint32_t cylinders = (uint32_t)published[i][0];
        uint64_t sum = 0;

        for (uint32_t distance = 1; distance < cylinders; distance++)
            sum += timing_seek(&drive_timings[i], distance, 3) * 2 * (cylinders - distance) /
                   cylinders;
        assert_int_equal(timing_seek(&drive_timings[i], 0, 3), 0);
        assert_int_equal(timing_seek(&drive_timings[i], 1, 3) / 1000, published[i][1]);
        assert_in_range(sum / cylinders / 1000, published[i][2] - 60, published[i][2] + 60);
        assert_in_range(timing_seek(&drive_timings[i], 65519, 65520) / 1000, published[i][3] - 1,
                        published[i][3]);
    }
}

static void test_a_record_comes_round_once_a_revolution(void **state G_GNUC_UNUSED)
{
    Testbed *bed = timed_bed(CHANNEL_BLOCK_MULTIPLEXER);
    Handle *sub = &bed->subchannels[0][0];
    uint64_t first;

    read_record(sub, 15);
    first = bed->clock.time;
    /* The seek makes it miss record 1, which ends after 1.75 ms. */
    assert_in_range(first, 18 * MS, 19 * MS);
    read_record(sub, 16);
    assert_int_equal(bed->clock.time - first, REVOLUTION);
    /* Each read takes 143 of 1771 cells. */
    assert_in_range(subchannel_counters(sub->sch).connected_ns, 2 * 1340000, 2 * 1350000);
    assert_int_equal(subchannel_counters(sub->sch).reconnects, 2);
    testbed_free(bed);
}

/* A search that finds nothing keeps path 40 busy for two revolutions. */
static SubchannelCounters read_beside_a_search(uint8_t mode)
{
    Testbed *bed = timed_bed(CHANNEL_BLOCK_MULTIPLEXER);
    Handle *reader = &bed->subchannels[0][0];
    Handle *searcher = &bed->subchannels[1][1];
    SubchannelCounters counters;

    group_paths(reader, mode);
    start_read(reader, 15, 0x80);
    searcher->memory[DATA_AT + 3] = 1; /* as a seek argument, cylinder 1 */
    start(searcher, (Chain){ CCWS(ccw1(0x07, CCW_CHAIN_COMMAND, 6, DATA_AT),
                                  ccw1(0x31, CCW_CHAIN_COMMAND, 5, DATA_AT), tic_to(searcher, 1)),
                             .lpm = 0x80 });
    assert_int_equal(await_status(reader).scsw.device_status, 0x0c);
    counters = subchannel_counters(reader->sch);
    testbed_free(bed);
    return counters;
}

static void
test_a_busy_path_costs_a_revolution_unless_the_group_has_another(void **state G_GNUC_UNUSED)
{
    SubchannelCounters single = read_beside_a_search(0x00);
    SubchannelCounters multipath = read_beside_a_search(0x80);

    assert_in_range(single.missed_revolutions, 1, 2);
    assert_int_equal(single.reconnects_other_path, 0);
    assert_int_equal(multipath.missed_revolutions, 0);
    assert_int_equal(multipath.reconnects_other_path, 1);
}

static void test_a_selector_channel_is_busy_through_seek_and_rotation(void **state G_GNUC_UNUSED)
{
    Testbed *bed = timed_bed(CHANNEL_SELECTOR);

    read_record(&bed->subchannels[0][0], 15);
    assert_int_equal(subchannel_counters(bed->subchannels[0][0].sch).connected_ns, bed->clock.time);
    testbed_free(bed);
}

static void test_a_halt_does_not_wait_for_the_drive(void **state G_GNUC_UNUSED)
{
    Testbed *bed = timed_bed(CHANNEL_BLOCK_MULTIPLEXER);
    Handle *sub = &bed->subchannels[0][0];

    start_read(sub, 30, 0);
    io_hsch(sub->area, sub->block);
    assert_int_equal(from_be16(await_status(sub).scsw.control), 0x6007);
    assert_int_equal(bed->clock.time, 0);
    assert_int_equal(iop_next_due(bed->iop), UINT64_MAX);
    testbed_free(bed);
}

/* Of 100 starts beside a seek that began on path 40, those that took path 40. */
static uint64_t starts_on_path_40(unsigned selection)
{
    Testbed *bed =
        testbed_new(&(TestbedSetup){ .timing = &drive_timings[0], .selection = selection });
    Handle *sub = &bed->subchannels[0][0];
    uint64_t starts;

    start_read(&bed->subchannels[1][1], 30, 0x80);
    for (unsigned i = 0; i < 100; i++)
        run(sub, CHAIN(no_op(0)));
    starts = subchannel_counters(sub->sch).ios_by_slot[0];
    testbed_free(bed);
    return starts;
}

static void test_path_selection(void **state G_GNUC_UNUSED)
{
    assert_int_equal(starts_on_path_40(0), 50);
    assert_int_equal(starts_on_path_40(1), 100);
    assert_int_equal(starts_on_path_40(2), 0);
    assert_in_range(starts_on_path_40(3), 30, 70);
}

/* Guest 0 runs two endless programs and guest 1 one. Returns guest 1's turns out of 100. */
static uint64_t turns_of_the_second_guest(unsigned sharing)
{
    Testbed *bed = testbed_new(&(TestbedSetup){ .sharing = sharing, .weights = { 100, 300 } });
    Handle *subs[] = { &bed->subchannels[0][0], &bed->subchannels[0][1], &bed->subchannels[1][0] };
    uint64_t turns[3];

    for (unsigned i = 0; i < 3; i++)
        start(subs[i], CHAIN(no_op(CCW_CHAIN_COMMAND), tic_to(subs[i], 0)));
    for (unsigned i = 0; i < 3000; i++)
        iop_run_pass(bed->iop);
    for (unsigned i = 0; i < 3; i++)
        turns[i] = subchannel_counters(subs[i]->sch).reconnects;
    testbed_free(bed);
    return (200 * turns[2] / (turns[0] + turns[1] + turns[2]) + 1) / 2;
}

static void test_sharing_of_the_iop(void **state G_GNUC_UNUSED)
{
    assert_int_equal(turns_of_the_second_guest(0), 33);
    assert_int_equal(turns_of_the_second_guest(1), 50);
    assert_int_equal(turns_of_the_second_guest(2), 75);
}

static void test_a_cap_spaces_the_starts(void **state G_GNUC_UNUSED)
{
    for (unsigned sharing = 0; sharing <= 3; sharing += 3) {
        Testbed *bed = testbed_new(&(TestbedSetup){ .sharing = sharing, .starts_a_second = 100 });

        for (unsigned i = 0; i < 11; i++)
            run(&bed->subchannels[0][0], CHAIN(no_op(0)));
        assert_int_equal(bed->clock.time, sharing ? 100 * MS : 0);
        testbed_free(bed);
    }
}

static void test_a_withdrawn_start_costs_nothing_under_a_cap(void **state G_GNUC_UNUSED)
{
    Testbed *bed = testbed_new(&(TestbedSetup){ .sharing = 3, .starts_a_second = 100 });
    Handle *sub = &bed->subchannels[0][0];

    run(sub, CHAIN(no_op(0)));
    for (unsigned i = 0; i < 50; i++) {
        start(sub, CHAIN(no_op(0)));
        assert_int_equal(css_xsch(sub->sch), 0);
    }
    run(sub, CHAIN(no_op(0)));
    assert_int_equal(bed->clock.time, 10000000);
    testbed_free(bed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_seeks_have_the_published_shortest_mean_and_longest),
        cmocka_unit_test(test_a_record_comes_round_once_a_revolution),
        cmocka_unit_test(test_a_busy_path_costs_a_revolution_unless_the_group_has_another),
        cmocka_unit_test(test_a_selector_channel_is_busy_through_seek_and_rotation),
        cmocka_unit_test(test_a_halt_does_not_wait_for_the_drive),
        cmocka_unit_test(test_path_selection),
        cmocka_unit_test(test_sharing_of_the_iop),
        cmocka_unit_test(test_a_cap_spaces_the_starts),
        cmocka_unit_test(test_a_withdrawn_start_costs_nothing_under_a_cap),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
