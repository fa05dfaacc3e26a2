/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Subchannels, devices and guests that come and go while the others work. */
#include "tests/iosub/testbed.h"

static uint32_t take_report(const Handle *sub)
{
    uint32_t crw;

    css_stcrw(sub->image, &crw);
    return crw;
}

static void test_detach_and_attach_are_channel_reports(void **state)
{
    Handle *sub = handle(state, 0, 1);

    write_record(sub, 15, 7);
    testbed_detach(sub);
    assert_int_equal(take_report(sub), 0x03040001);
    assert_null(css_image_subchannel(sub->image, 0x10001));
    assert_int_equal(sub->block->setup.sid, 0);

    testbed_attach(*state, 0, 1, &(SubchannelSetup){ .announced = true });
    assert_int_equal(take_report(sub), 0x03040001);
    assert_int_equal(take_report(sub), 0);
    assert_int_equal(read_record(sub, 15), 7);
}

static void test_a_detached_subchannel_frees_its_reserve(void **state)
{
    Testbed *bed = *state;

    run(handle(state, 0, 0), CHAIN(command_into_data(0xb4, 32)));
    assert_int_equal(dasd_reserve_holder(bed->devices[0]), 1);
    start(handle(state, 1, 0), CHAIN(command_into_data(0xb4, 32)));
    settle(bed);
    testbed_detach(handle(state, 0, 0));
    assert_int_equal(await_status(handle(state, 1, 0)).scsw.device_status, 0x0c);
    assert_int_equal(dasd_reserve_holder(bed->devices[0]), 2);
}

static void test_a_guest_goes_in_the_middle_of_an_endless_program(void **state)
{
    Handle *sub = handle(state, 0, 0);

    start(sub, CHAIN(no_op(CCW_CHAIN_COMMAND), tic_to(sub, 0)));
    settle(*state);
    assert_false(css_image_drain(sub->image, 1));
    assert_true(css_image_drain(handle(state, 1, 0)->image, 1));
    css_remove_image(sub->image);
    dasd_remove_link(sub->link);
    assert_int_equal(write_record(handle(state, 1, 0), 15, 1).scsw.device_status, 0x0c);
}

static void test_a_new_device_shows_nothing_of_the_old_ones_cache(void **state)
{
    Testbed *bed = *state;

    write_record(handle(state, 0, 0), 15, 9);
    testbed_detach(handle(state, 0, 0));
    testbed_detach(handle(state, 1, 0));
    assert_true(dasd_remove_device(bed->devices[0], NULL));
    bed->devices[0] = dasd_add_device(
        bed->unit, image_new_in_memory("w", 3, &(VolumeFormat){ "W", 4096 }, NULL), true, NULL);
    testbed_attach(bed, 0, 0, &(SubchannelSetup){ 0 });
    assert_int_equal(read_record(handle(state, 0, 0), 15), 0);
}

static void test_only_records_count_as_data_moved(void **state)
{
    Handle *sub = handle(state, 0, 0);
    DasdObservation seen;

    run(sub, CHAIN(command_into_data(0xe4, 20)));
    write_record(sub, 15, 1);
    read_record(sub, 15);
    read_record(sub, 16);
    seen = dasd_observe(sub->link);
    assert_int_equal(seen.reads, 2);
    assert_int_equal(seen.bytes_read, 8192);
    assert_int_equal(seen.writes, 1);
    assert_int_equal(seen.bytes_written, 4096);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TESTBED_TEST(test_detach_and_attach_are_channel_reports),
        TESTBED_TEST(test_a_detached_subchannel_frees_its_reserve),
        TESTBED_TEST(test_a_guest_goes_in_the_middle_of_an_endless_program),
        TESTBED_TEST(test_a_new_device_shows_nothing_of_the_old_ones_cache),
        TESTBED_TEST(test_only_records_count_as_data_moved),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
