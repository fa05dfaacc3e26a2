/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The commands that use blocks: in memory, through io_uring, and through threads. */
#include "tests/scsi/rig.h"

TEST(test_each_size_of_write_is_read_by_another)
{
    EXPECT("good", "0a 000102 01", .out = "06*512");
    EXPECT("good", "2a 00 00000103 00 0001", .out = "10*512");
    EXPECT("good", "aa 08 00000104 00000001", .out = "12*512");
    EXPECT("good", "8a 10 0000000000000105 00000002", .out = "16*512 17*512");
    EXPECT_DATA("00*512 06*512", "88 00 0000000000000101 00000002", .in = 1024);
    EXPECT_DATA("10*512", "a8 00 00000103 00000001", .in = 512);
    EXPECT_DATA("12*512", "28 08 00000104 00 0001", .in = 512);
    EXPECT_DATA("16*512 17*512 00*512", "08 000105 03", .in = 1536);
}

TEST(test_a_count_of_zero_is_nothing_except_in_six_bytes)
{
    EXPECT_DATA("", "28 00 00000000 00 0000", .in = 512);
    EXPECT("good", "2a 00 00000000 00 0000", .out = "41*512");
    EXPECT_DATA("00*131072", "08 000000 00", .in = 140000);
}

TEST(test_ranges_beyond_the_end_are_refused)
{
    EXPECT_DATA("00*512", "28 00 00001fff 00 0001", .in = 512);
    EXPECT("5/21/00", "28 00 00001fff 00 0002", .in = 1024);
    EXPECT("5/21/00", "28 00 00002001 00 0000");
    EXPECT("5/21/00", "8a 00 ffffffffffffffff 00000002", .out = "41*1024");
    EXPECT("5/21/00", "8a 00 0080000000000000 00000001", .out = "41*512");
    EXPECT("5/21/00", "2f 00 00002000 00 0001");
    EXPECT("5/21/00", "41 00 00001fff 00 0002", .out = "41*512");
    EXPECT("5/21/00", "35 00 00002000 00 0001");
    EXPECT("good", "91 00 0000000000001000 00000000");
}

TEST(test_residuals_of_reads)
{
    const ScsiTask *under = &RUN("28 00 00000000 00 0001", .in = 10000)->task;
    const ScsiTask *over = &RUN("28 00 00000000 00 0002", .in = 200)->task;
    const ScsiTask *no_buffer = &RUN("28 00 00000000 00 0001")->task;
    const ScsiTask *failed = &RUN("28 00 00002000 00 0002", .in = 512)->task;

    assert_int_equal(under->underrun, 9488);
    assert_int_equal(under->overrun, 0);
    assert_int_equal(over->transferred, 200);
    assert_int_equal(over->overrun, 824);
    assert_int_equal(no_buffer->overrun, 512);
    assert_int_equal(failed->underrun, 512);
    assert_int_equal(failed->overrun, 0);
}

TEST(test_a_read_fills_a_buffer_that_ends_within_a_block)
{
    EXPECT("good", "0a 000001 03", .out = "41*512 42*512 43*512");
    EXPECT_DATA("41", "08 000001 01", .in = 1);
    EXPECT_DATA("41*511", "28 08 00000001 00 0003", .in = 511, .piece = 100);
    EXPECT_DATA("41*512 42", "a8 00 00000001 00000003", .in = 513);
    EXPECT_DATA("41*512 42*512 43*500", "88 08 00*7 01 00000003", .in = 1524, .piece = 300);
    EXPECT_DATA("00*600", "28 00 00001ffe 00 0002", .in = 600);
}

TEST(test_a_write_with_a_residual_changes_only_whole_blocks_of_its_own)
{
    assert_int_equal(RUN("2a 00 00000000 00 0001", .out = "41*1024")->task.underrun, 512);
    assert_int_equal(RUN("2a 00 00000002 00 0002", .out = "42*700")->task.overrun, 324);
    EXPECT_DATA("41*512 00*512 42*512 00*512", "08 000000 04", .in = 2048);
}

TEST(test_data_in_the_wrong_direction_is_refused)
{
    EXPECT("5/0e/03", "2a 00 00000000 00 0001", .in = 512);
    EXPECT("5/0e/03", "28 00 00000000 00 0001", .out = "41*512");
    EXPECT("5/0e/03", "12 00 00 0024", .out = "41*36");
    EXPECT_DATA("00*512", "08 000000 01", .in = 512);
}

TEST(test_a_list_may_be_longer_than_one_system_call_takes)
{
    EXPECT("good", "2a 00 00000010 00 0fff", .out = "010203*698880", .piece = 700);
    EXPECT_DATA("010203*698880", "28 00 00000010 00 0fff", .in = 2096640, .piece = 1900);
}

TEST(test_more_commands_than_the_ring_holds)
{
    Command *reads[1500];

    EXPECT("good", "0a 000000 02", .out = "41*512 42*512");
    for (size_t i = 0; i < G_N_ELEMENTS(reads); i++)
        reads[i] = START(i % 2 ? "08 000001 01" : "08 000000 01", .in = 512, .piece = 512);
    for (size_t i = 0; i < G_N_ELEMENTS(reads); i++) {
        assert_outcome(reads[i], "good");
        assert_bytes(reads[i]->data->data, 512, i % 2 ? "42*512" : "41*512");
    }
}

TEST(test_verify_compares_and_names_the_first_wrong_byte)
{
    EXPECT("good", "2a 00 000000ff 00 0003", .out = "41*1535 42");
    EXPECT("good", "2f 00 00000000 00 2000");
    EXPECT("good", "2f 02 000000ff 00 0003", .out = "41*1535 42");
    assert_sense(RUN("af 02 000000ff 00000003", .out = "41*1536"),
                 "f0 00 0e 000005ff 0a 00*4 1d00 00*4");
    EXPECT("good", "8f 06 00000000000000ff 00000002", .out = "41*512");
    EXPECT("e/1d/00", "8f 06 00000000000000ff 00000003", .out = "41*512");
    EXPECT("5/0e/03", "2f 02 000000ff 00 0003", .out = "41*512");
    EXPECT("5/24/00", "2f 04 00000000 00 0001");
    EXPECT("good", "2f 02 00000000 00 0000");
}

TEST(test_write_same)
{
    EXPECT("good", "41 00 00000001 00 0258", .out = "4142*256");
    EXPECT("good", "93 08 0000000000000002 00000001", .out = "00*512");
    EXPECT("good", "93 08 0000000000000003 00000001", .out = "43*512");
    EXPECT("good", "93 01 0000000000000004 00000001");
    EXPECT_DATA("00*512 4142*256 00*512 43*512 00*512 4142*152576 00*512", "28 00 00000000 00 025a",
                .in = 308224);
    EXPECT("5/24/00", "41 00 00000000 00 0000", .out = "00*512");
    EXPECT("5/24/00", "41 10 00000000 00 0001", .out = "00*512");
    EXPECT("5/24/00", "41 01 00000000 00 0001");
    EXPECT("5/0e/03", "41 00 00000000 00 0002", .out = "00*1024");
}

TEST(test_unmap_zeroes_its_ranges_and_no_more)
{
    EXPECT("good", "41 00 00000000 00 0020", .out = "41*512");
    EXPECT("good", "42 00*6 0038",
           .out = "0036 0030 00*4 0000000000000001 00000001 00*4 00*16 "
                  "0000000000000005 00000015 00*4");
    EXPECT_DATA("41*512 00*512 41*1536 00*10752 41*3072", "08 000000 20", .in = 16384);
}

TEST(test_a_bad_unmap_frees_nothing)
{
    EXPECT("good", "0a 000000 01", .out = "41*512");
    EXPECT("5/21/00", "42 00*6 0028",
           .out = "0026 0020 00*4 00*8 00000001 00*4 0000000000001fff 00000002 00*4");
    EXPECT("5/26/00", "42 00*6 1018", .out = "1016 1010 00*4 00000000000000000000000100000000*257");
    EXPECT("5/26/00", "42 00*6 0818", .out = "0816 0810 00*4 00000000000000000000200000000000*129");
    EXPECT("5/24/00", "42 01 00*5 0018", .out = "0016 0010 00*4 00*8 00000001 00*4");
    EXPECT("5/1a/00", "42 00*6 0004", .out = "00*4");
    EXPECT("5/1a/00", "42 00*6 0018", .out = "0016 0010 00*4");
    EXPECT("good", "42 00*6 0014", .out = "0016 0010 00*4 00*8 00000001");
    EXPECT("good", "42");
    EXPECT_DATA("41*512", "08 000000 01", .in = 512);
}

TEST(test_a_read_only_initiator_changes_nothing)
{
    static const char *const writes[] = {
        "0a 000000 01",        "2a 00 00000000 00 0001", "aa 00 00*4 00000001",
        "8a 00 00*8 00000001", "41 00 00000000 00 0001", "93 00 00*8 00000001",
        "42 00*6 0200",
    };

    for (size_t i = 0; i < G_N_ELEMENTS(writes); i++)
        EXPECT("7/27/00", writes[i], .out = "41*512", .read_only = true);
    EXPECT_DATA("00*512", "08 000000 01", .in = 512, .read_only = true);
    EXPECT("good", "35", .read_only = true);
}

TEST(test_start_stop_unit_leaves_it_ready)
{
    EXPECT("good", "1b 000000 00");
    EXPECT("good", "00");
    EXPECT("good", "1b 000000 01");
    EXPECT("5/24/00", "1b 000000 02");
}

TEST(test_only_good_commands_are_counted)
{
    assert_int_equal(RUN("0a 000000 02", .out = "41*1024")->task.deed, SCSI_DID_WRITE);
    assert_int_equal(RUN("08 000000 01", .in = 512)->task.deed, SCSI_DID_READ);
    assert_int_equal(RUN("08 002000 01", .in = 512)->task.deed, SCSI_DID_OTHER);
    assert_int_equal(RUN("35")->task.deed, SCSI_DID_OTHER);
}

TEST(test_data_outlasts_the_last_close)
{
    EXPECT("good", "0a 000000 01", .out = "41*512");
    assert_true(scsi_lun_close(rig.lun, NULL));
    EXPECT("2/04/03", "08 000000 01", .in = 512);
    assert_true(scsi_lun_open(rig.lun, false, NULL));
    EXPECT_DATA("41*512", "08 000000 01", .in = 512);
    EXPECT("7/27/00", "0a 000000 01", .out = "42*512");
}

static int (*set_up)(void **state);

static int set_up_rig(void **state)
{
    return set_up(state);
}

#define ON_EACH(test) cmocka_unit_test_setup_teardown(test, set_up_rig, rig_free)

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_EACH(test_each_size_of_write_is_read_by_another),
        ON_EACH(test_a_count_of_zero_is_nothing_except_in_six_bytes),
        ON_EACH(test_ranges_beyond_the_end_are_refused),
        ON_EACH(test_residuals_of_reads),
        ON_EACH(test_a_read_fills_a_buffer_that_ends_within_a_block),
        ON_EACH(test_a_write_with_a_residual_changes_only_whole_blocks_of_its_own),
        ON_EACH(test_data_in_the_wrong_direction_is_refused),
        ON_EACH(test_a_list_may_be_longer_than_one_system_call_takes),
        ON_EACH(test_more_commands_than_the_ring_holds),
        ON_EACH(test_verify_compares_and_names_the_first_wrong_byte),
        ON_EACH(test_write_same),
        ON_EACH(test_unmap_zeroes_its_ranges_and_no_more),
        ON_EACH(test_a_bad_unmap_frees_nothing),
        ON_EACH(test_a_read_only_initiator_changes_nothing),
        ON_EACH(test_start_stop_unit_leaves_it_ready),
        ON_EACH(test_only_good_commands_are_counted),
        ON_EACH(test_data_outlasts_the_last_close),
    };
    int failed;

    set_up = rig_in_memory;
    failed = cmocka_run_group_tests_name("memory", tests, NULL, NULL);
    set_up = rig_in_file;
    failed += cmocka_run_group_tests_name("io_uring", tests, NULL, NULL);
    host_forbid_uring();
    return failed + cmocka_run_group_tests_name("threads", tests, NULL, NULL);
}
