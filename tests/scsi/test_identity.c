/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a LUN says about itself, and what it says to a command that makes no sense. */
#include "tests/scsi/rig.h"

#define CACHING(wce)  "08 12 " wce " 00*17"
#define CONTROL(swp)  "0a 0a 02 10 " swp " 40 0000 ffff 0000"
#define ALL_THE_PAGES "01 0a c0 00*9 " CACHING("04") " " CONTROL("00")

static ScsiLun *add_lun(unsigned number)
{
    return scsi_lun_add(rig.target,
                        &(ScsiLunSetup){ .name = "more", .number = number, .size = 512 }, NULL);
}

TEST(test_standard_inquiry)
{
    EXPECT_DATA("00 00 06 12 5b 00 00 02 4348414e56495352 5649525455414c204449534b20202020 "
                "30303031 00*22 00a0 0a40 0460 04c0 00*30",
                "12 00 00 00ff", .in = 255, .piece = 7);
}

TEST(test_vital_product_data)
{
    EXPECT_DATA("00 00 0006 00 80 83 b0 b1 b2", "12 01 00 00ff", .in = 255);
    EXPECT_DATA("00 80 0002 5331", "12 01 80 00ff", .in = 255);
    EXPECT_DATA("00 83 0020 01030008 5000c50012345678 01930008 5005076300c00001 01940004 00000001",
                "12 01 83 00ff", .in = 255);
    EXPECT_DATA("00 b0 003c 01 00 0008 00010000 00*8 00100000 00000100 00000008 80000000 "
                "0000000000008000 00*20",
                "12 01 b0 00ff", .in = 255);
    EXPECT_DATA("00 b1 003c 0001 00*58", "12 01 b1 00ff", .in = 255);
    EXPECT_DATA("00 b2 0004 00 e4 02 00", "12 01 b2 00ff", .in = 255);
    EXPECT("5/24/00", "12 01 89 00ff", .in = 255);
    EXPECT("5/24/00", "12 00 80 00ff", .in = 255);
    EXPECT("5/24/00", "12 02 00 00ff", .in = 255);
}

/* printf 5005076300c00001/disk | sha256sum. It must stay, as guests find their disks by it. */
TEST(test_the_default_identifier_follows_from_port_and_name)
{
    rig_replace_lun((ScsiLunSetup){ .size = 512 });
    EXPECT_DATA("00 83 0020 01030008 3849c06bfdef72db", "12 01 83 0010", .in = 16);
    EXPECT_DATA("00 80 0010 33383439633036626664656637326462", "12 01 80 00ff", .in = 255);
}

TEST(test_the_allocation_length_cuts_a_reply_without_overrun)
{
    const ScsiTask *cut = &RUN("12 00 00 0005", .in = 36)->task;
    const ScsiTask *none = &RUN("12 00 00 0000", .in = 36)->task;
    const ScsiTask *over = &RUN("12 00 00 0024", .in = 8)->task;

    assert_int_equal(cut->transferred, 5);
    assert_int_equal(cut->underrun, 31);
    assert_int_equal(cut->overrun, 0);
    assert_int_equal(none->status, 0);
    assert_int_equal(none->underrun, 36);
    assert_int_equal(over->transferred, 8);
    assert_int_equal(over->overrun, 28);
}

TEST(test_a_lun_that_does_not_exist)
{
    EXPECT_DATA("7f 00 06 12", "12 00 00 0004", .lun = 1, .in = 4);
    EXPECT("5/25/00", "12 01 83 00ff", .lun = 1, .in = 255);
    EXPECT("5/25/00", "00", .lun = 1);
    EXPECT("5/25/00", "ff", .lun = SCSI_NO_LUN);
    EXPECT_DATA("70 00 05 00*4 0a 00*4 2500 00*4", "03 000000 ff", .lun = 1, .in = 255);
    EXPECT_DATA("00000008 00*12", "a0 00 00 000000 00000100", .lun = 1, .in = 256);
}

static bool sees_all_but_seven(const ScsiTask *task G_GNUC_UNUSED, unsigned lun)
{
    return lun != 7;
}

TEST(test_report_luns_lists_those_that_the_initiator_sees)
{
    add_lun(300);
    add_lun(7);
    EXPECT_DATA("00000018 00*4 00*8 0007 00*6 412c 00*6", "a0 00 00 000000 00000100", .in = 256);
    EXPECT_DATA("00000010 00*4 00*8 412c 00*6", "a0 00 02 000000 00000100", .in = 256,
                .sees = sees_all_but_seven);
    EXPECT_DATA("00000018 00*12", "a0 00 00 000000 00000010", .in = 256);
    EXPECT_DATA("00*8", "a0 00 01 000000 00000100", .in = 256);
    EXPECT("5/24/00", "a0 00 03 000000 00000100", .in = 256);
    EXPECT("5/25/00", "00", .lun = 7, .sees = sees_all_but_seven);
    assert_int_equal(scsi_lun_decode(0x412c000000000000), 300);
    assert_int_equal(scsi_lun_decode(0x0007000100000000), 16384);
}

TEST(test_a_lun_is_not_ready_until_it_is_opened)
{
    ScsiLun *lun = add_lun(1);

    EXPECT("6/29/00", "00", .lun = 1);
    EXPECT("2/04/03", "00", .lun = 1);
    EXPECT("2/04/03", "28 00 00000000 00 0001", .lun = 1, .in = 512);
    EXPECT_DATA("72 02 04 03 00*4", "03 010000 ff", .lun = 1, .in = 255);
    assert_true(scsi_lun_open(lun, true, NULL));
    EXPECT("good", "00", .lun = 1);
    EXPECT_DATA("70 00*6 0a 00*10", "03 000000 ff", .lun = 1, .in = 255);
}

TEST(test_bad_setups_are_refused_with_the_cause)
{
    static const struct {
        ScsiLunSetup setup;
        const char *message;
    } cases[] = {
        { { .name = "x", .size = 512 }, "LUNs disk and x both have the number 0" },
        { { .name = "x", .number = 16384, .size = 512 },
          "LUN x has the number 16384; the highest is 16383" },
        { { .name = "x", .number = 1, .size = 1000 },
          "the size of LUN x must be a positive multiple of 512 bytes" },
        { { .name = "x", .number = 1, .size = 512, .serial = "a\n" },
          "the serial of LUN x must be 1 to 36 printable ASCII characters" },
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(GError) error = NULL;

        assert_null(scsi_lun_add(rig.target, &cases[i].setup, &error));
        assert_string_equal(error->message, cases[i].message);
    }
}

TEST(test_read_capacity)
{
    EXPECT_DATA("00001fff 00000200", "25", .in = 8);
    EXPECT_DATA("0000000000001fff 00000200 00 03 c0 00*17", "9e 10 00*8 00000020", .in = 32);
    EXPECT_DATA("00000000", "9e 10 00*8 00000004", .in = 32);
}

TEST(test_mode_sense)
{
    EXPECT_DATA("37 00 10 08 00002000 00000200 " ALL_THE_PAGES, "1a 00 3f 00 ff", .in = 255);
    EXPECT_DATA("0032 00 10 00*4 " ALL_THE_PAGES, "5a 08 3f ff 000000 00ff", .in = 255);
    EXPECT_DATA("002a 00 10 0100 0010 0000000000002000 00*4 00000200 " CACHING("04"),
                "5a 10 08 00 000000 00ff", .in = 255);
    EXPECT_DATA("0f 00 10 00 0a 0a 00 00 08 00*7", "1a 08 4a 00 ff", .in = 255);
    EXPECT_DATA("37 00 90 08", "1a 00 3f 00 04", .in = 255, .read_only = true);
    EXPECT("5/39/00", "1a 00 c8 00 ff", .in = 255);
    EXPECT("5/24/00", "1a 00 1c 00 ff", .in = 255);
    EXPECT("5/24/00", "1a 00 0a 01 ff", .in = 255);
}

TEST(test_mode_select_changes_a_page_for_all_and_tells_the_others)
{
    EXPECT("good", "55 10 00*5 0024", .out = "00*7 08 00*4 00000200 " CACHING("00"));
    EXPECT_DATA("17 00 10 00 " CACHING("00"), "1a 08 08 00 ff", .in = 255);
    EXPECT_DATA("17 00 10 00 " CACHING("04"), "1a 08 88 00 ff", .in = 255);
    EXPECT("6/2a/01", "00", .from = B);
    EXPECT("good", "15 10 0000 18", .out = "00*4 " CACHING("00"));
    EXPECT_DATA("17 00 10 00 " CACHING("00"), "1a 08 08 00 ff", .from = B, .in = 255);
}

TEST(test_software_write_protection)
{
    EXPECT("7/27/00", "15 10 0000 10", .out = "00*4 " CONTROL("08"), .read_only = true);
    EXPECT("good", "15 10 0000 10", .out = "00*4 " CONTROL("08"));
    EXPECT("7/27/02", "0a 000000 01", .out = "41*512");
    EXPECT_DATA("0f 00 90 00", "1a 08 0a 00 04", .in = 4);
    EXPECT("good", "15 10 0000 10", .out = "00*4 " CONTROL("00"));
    EXPECT("good", "0a 000000 01", .out = "41*512");
}

TEST(test_a_bad_mode_list_changes_nothing)
{
    assert_sense(RUN("15 10 0000 24", .out = "00*4 " CACHING("00") " " CONTROL("01")),
                 "70 00 05 00*4 0a 00*4 2600 00 80 001c");
    EXPECT("5/24/00", "15 11 0000 18", .out = "00*4 " CACHING("00"));
    EXPECT("5/24/00", "15 00 0000 18", .out = "00*4 " CACHING("00"));
    EXPECT("5/1a/00", "15 10 0000 17", .out = "00*4 " CACHING("00"));
    EXPECT("5/1a/00", "15 10 0000 19", .out = "00*4 " CACHING("00"));
    EXPECT("5/1a/00", "15 10 0000 02", .out = "0000");
    EXPECT("5/26/00", "15 10 0000 08", .out = "00*4 1c 02 0000");
    EXPECT("5/26/00", "15 10 0000 07", .out = "00*4 08 01 00");
    EXPECT("5/26/00", "15 10 0000 0c", .out = "000000 08 00*4 00001000");
    EXPECT("good", "15 10 0000 00");
    EXPECT_DATA("17 00 10 00 " CACHING("04"), "1a 08 08 00 ff", .from = B, .in = 255);
}

TEST(test_report_supported_operation_codes)
{
    EXPECT_DATA("00000158 00 00*6 06 03 00*6 06", "a3 0c 00 000000 00000014", .in = 999);
    EXPECT_DATA("00 03 000a 28 f8 ffffffff 00 ffff 00", "a3 0c 01 28 0000 000000ff", .in = 255);
    EXPECT_DATA("00 83 0010 9e 10 00*8 ffffffff 0000 000a 00*10", "a3 0c 82 9e 0010 000000ff",
                .in = 255);
    EXPECT_DATA("00 01 0000", "a3 0c 01 04 0000 000000ff", .in = 255);
    EXPECT("5/24/00", "a3 0c 01 9e 0000 000000ff", .in = 255);
    EXPECT("5/24/00", "a3 0c 02 28 0000 000000ff", .in = 255);
}

TEST(test_sense_points_at_the_bad_field)
{
    assert_sense(RUN("04"), "70 00 05 00*4 0a 00*4 2000 00*4");
    assert_sense(RUN("9e 1f"), "70 00 05 00*4 0a 00*4 2400 00 c0 0001");
    assert_sense(RUN("28 20 00000000 00 0001", .in = 512), "70 00 05 00*4 0a 00*4 2400 00 c0 0001");
    assert_sense(RUN("25 00*8 04", .in = 8), "70 00 05 00*4 0a 00*4 2400 00 c0 0009");
}

/* Mostly zeros and small numbers, which get past the first checks. */
static char *random_hex(GRand *random, int bytes)
{
    GString *text = g_string_new(NULL);

    for (; bytes; bytes--) {
        unsigned byte = g_rand_int(random) % 256 >> g_rand_int(random) % 8;

        g_string_append_printf(text, "%02x", g_rand_int(random) % 4 ? 0 : byte);
    }
    return g_string_free(text, false);
}

static const ScsiTask *run_random(GRand *random, unsigned opcode)
{
    int length = g_rand_boolean(random) ? 24 : g_rand_int_range(random, 0, 600);
    g_autofree char *fields = random_hex(random, 15);
    g_autofree char *cdb = g_strdup_printf("%02x %s", opcode, fields);
    g_autofree char *out = g_rand_boolean(random) ? random_hex(random, length) : NULL;

    return &RUN(cdb, .out = out, .in = out ? 0 : (uint32_t)length)->task;
}

/* The rig checks that each ends once, with sound residuals, and stays within its buffer. */
TEST(test_every_opcode_with_random_fields_gets_a_status)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    unsigned known = 0;

    for (unsigned opcode = 0; opcode < 256; opcode++) {
        if (run_random(random, opcode)->sense[12] == 0x20)
            continue;
        known++;
        for (unsigned i = 0; i < 200; i++)
            run_random(random, opcode);
    }
    assert_int_equal(known, 34);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_MEMORY(test_standard_inquiry),
        IN_MEMORY(test_vital_product_data),
        IN_MEMORY(test_the_default_identifier_follows_from_port_and_name),
        IN_MEMORY(test_the_allocation_length_cuts_a_reply_without_overrun),
        IN_MEMORY(test_a_lun_that_does_not_exist),
        IN_MEMORY(test_report_luns_lists_those_that_the_initiator_sees),
        IN_MEMORY(test_a_lun_is_not_ready_until_it_is_opened),
        IN_MEMORY(test_bad_setups_are_refused_with_the_cause),
        IN_MEMORY(test_read_capacity),
        IN_MEMORY(test_mode_sense),
        IN_MEMORY(test_mode_select_changes_a_page_for_all_and_tells_the_others),
        IN_MEMORY(test_software_write_protection),
        IN_MEMORY(test_a_bad_mode_list_changes_nothing),
        IN_MEMORY(test_report_supported_operation_codes),
        IN_MEMORY(test_sense_points_at_the_bad_field),
        IN_MEMORY(test_every_opcode_with_random_fields_gets_a_status),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
