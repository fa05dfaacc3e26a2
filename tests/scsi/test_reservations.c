/* SPDX-License-Identifier: GPL-2.0-or-later */
/* RESERVE and RELEASE, and persistent reservations. A, B and C have the keys a, b and c. */
#include <string.h>
#include <sys/stat.h>

#include "tests/scsi/rig.h"

#define READ             "08 000000 01", .in = 512
#define WRITE            "0a 000000 01", .out = "41*512"
#define READ_KEYS        "5e 00 00*5 00ff", .in = 255
#define READ_RESERVATION "5e 01 00*5 00ff", .in = 255
#define CAPABILITIES     "5e 02 00*5 00ff", .in = 255

enum {
    REGISTER,
    RESERVE,
    RELEASE,
    CLEAR,
    PREEMPT,
    PREEMPT_AND_ABORT,
    REGISTER_AND_IGNORE,
    APTPL = 0x100 /* with either kind of REGISTER */
};

static Command *out(unsigned from, unsigned action, unsigned type, unsigned key,
                    unsigned action_key)
{
    g_autofree char *cdb = g_strdup_printf("5f %02x %02x 0000 00000018", action % APTPL, type);
    g_autofree char *list =
        g_strdup_printf("%016x %016x 00*4 %02x 00*3", key, action_key, action / APTPL);

    return START(cdb, .from = from, .out = list);
}

/* A and B register, and A reserves. */
static void reserve(unsigned type)
{
    assert_outcome(out(A, REGISTER, 0, 0, 0xa), "good");
    assert_outcome(out(B, REGISTER, 0, 0, 0xb), "good");
    assert_outcome(out(A, RESERVE, type, 0xa, 0), "good");
}

TEST(test_reserve_excludes_others_until_its_holder_releases)
{
    EXPECT("good", "16");
    EXPECT("good", "56");
    EXPECT("good", WRITE);
    EXPECT("conflict", READ, .from = B);
    EXPECT("conflict", "00", .from = B);
    EXPECT("conflict", "16", .from = B);
    EXPECT("good", "12 00 00 0024", .from = B, .in = 36);
    EXPECT("good", "17", .from = B);
    EXPECT("conflict", WRITE, .from = B);
    EXPECT("good", "57");
    EXPECT("good", WRITE, .from = B);
    EXPECT("5/24/00", "56 10");
}

TEST(test_reserve_ends_with_a_logout_a_departure_or_a_reset)
{
    EXPECT("good", "16");
    rig_log_out(A);
    EXPECT("good", "16", .from = B);
    scsi_nexus_release(rig.nexuses[B], 0);
    EXPECT("good", "16", .from = C);
    EXPECT("good", "", .from = B, .function = SCSI_LUN_RESET);
    EXPECT("6/29/03", "00", .from = B);
    EXPECT("good", "16", .from = B);
}

TEST(test_the_two_kinds_do_not_mix)
{
    EXPECT("good", "16");
    EXPECT("conflict", READ_KEYS);
    assert_outcome(out(A, REGISTER, 0, 0, 0xa), "conflict");
    EXPECT("good", "17");
    reserve(1);
    EXPECT("conflict", "16", .from = B);
    EXPECT("good", "16");
    EXPECT("good", READ, .from = B);
}

TEST(test_a_read_only_initiator_cannot_exclude_the_writers)
{
    EXPECT("7/27/00", "16", .read_only = true);
    EXPECT("7/27/00", "5f 06 00 0000 00000018", .out = "00*15 0a 00*8", .read_only = true);
    EXPECT_DATA("00*8", READ_KEYS, .read_only = true);
}

TEST(test_registering_needs_the_old_key_unless_it_is_ignored)
{
    assert_outcome(out(A, REGISTER, 0, 1, 0xa), "conflict");
    assert_outcome(out(A, RESERVE, 1, 0, 0), "conflict");
    assert_outcome(out(A, REGISTER, 0, 0, 0xa), "good");
    assert_outcome(out(A, REGISTER, 0, 0, 0xa1), "conflict");
    assert_outcome(out(A, REGISTER, 0, 0xa, 0xa1), "good");
    assert_outcome(out(B, REGISTER_AND_IGNORE, 0, 99, 0xb), "good");
    EXPECT_DATA("00000003 00000010 00*7 a1 00*7 0b", READ_KEYS, .from = C);
    assert_outcome(out(A, REGISTER, 0, 0xa1, 0), "good");
    EXPECT_DATA("00000004 00000008 00*7 0b", READ_KEYS);
}

TEST(test_whom_each_type_lets_read_and_write)
{
    static const struct {
        unsigned type;
        const char *registrant_reads, *registrant_writes, *stranger_reads;
    } types[] = {
        { 1, "good", "conflict", "good" }, { 3, "conflict", "conflict", "conflict" },
        { 5, "good", "good", "good" },     { 6, "good", "good", "conflict" },
        { 7, "good", "good", "good" },     { 8, "good", "good", "conflict" },
    };

    for (size_t i = 0; i < G_N_ELEMENTS(types); i++) {
        rig_replace_lun((ScsiLunSetup){ .size = 512 });
        reserve(types[i].type);
        EXPECT("good", READ);
        EXPECT("good", WRITE);
        EXPECT(types[i].registrant_reads, READ, .from = B);
        EXPECT(types[i].registrant_writes, WRITE, .from = B);
        EXPECT(types[i].stranger_reads, READ, .from = C);
        EXPECT("conflict", WRITE, .from = C);
        EXPECT("conflict", "42", .from = C);
        EXPECT("conflict", "1b 000000 00", .from = C);
        EXPECT("good", "00", .from = C);
        EXPECT("good", "25", .from = C, .in = 8);
    }
}

TEST(test_the_reports)
{
    EXPECT_DATA("00*8", READ_RESERVATION);
    reserve(3);
    EXPECT_DATA("00000002 00000010 00*7 0a 00*5 03 0000", READ_RESERVATION, .from = C);
    EXPECT_DATA("0008 15 b0 ea01 0000", CAPABILITIES);
    EXPECT_DATA("00000002 00000060 "
                "00*7 0a 00*4 01 03 00*4 0001 00000018 00*8 c05076000000000a 00*8 "
                "00*7 0b 00*4 00 00 00*4 0001 00000018 00*8 c05076000000000b 00*8",
                "5e 03 00*5 00ff", .in = 255);
    EXPECT("5/24/00", "5e 04 00*5 00ff", .in = 255);
}

TEST(test_only_the_holder_releases_and_only_with_the_right_type)
{
    reserve(5);
    assert_outcome(out(A, RESERVE, 5, 0xa, 0), "good");
    assert_outcome(out(A, RESERVE, 1, 0xa, 0), "conflict");
    assert_outcome(out(B, RESERVE, 5, 0xb, 0), "conflict");
    assert_outcome(out(B, RELEASE, 5, 0xb, 0), "good");
    assert_outcome(out(A, RELEASE, 1, 0xa, 0), "5/26/04");
    EXPECT("conflict", WRITE, .from = C);
    assert_outcome(out(A, RELEASE, 5, 0xa, 0), "good");
    EXPECT("good", WRITE, .from = C);
    EXPECT("6/2a/04", "00", .from = B);
    EXPECT("good", "00");
}

TEST(test_a_reservation_goes_with_its_holders_registration)
{
    reserve(1);
    assert_outcome(out(A, REGISTER, 0, 0xa, 0), "good");
    EXPECT_DATA("00000003 00*4", READ_RESERVATION, .from = B);
}

TEST(test_one_for_all_registrants_lasts_until_the_last_has_gone)
{
    reserve(8);
    assert_outcome(out(A, REGISTER, 0, 0xa, 0), "good");
    EXPECT_DATA("00000003 00000010 00*13 08 0000", READ_RESERVATION);
    EXPECT("conflict", READ);
    assert_outcome(out(B, REGISTER, 0, 0xb, 0), "good");
    EXPECT("good", READ);
}

TEST(test_clear)
{
    reserve(3);
    assert_outcome(out(B, CLEAR, 0, 0xb, 0), "good");
    EXPECT("6/2a/03", "00");
    EXPECT_DATA("00000003 00*4", READ_KEYS, .from = B);
    EXPECT("good", WRITE, .from = C);
}

TEST(test_preempting_the_holder_takes_the_reservation)
{
    reserve(3);
    assert_outcome(out(C, REGISTER, 0, 0, 0xc), "good");
    assert_outcome(out(B, PREEMPT, 1, 0xb, 0xd), "conflict");
    assert_outcome(out(B, PREEMPT, 1, 0xb, 0), "5/26/00");
    assert_outcome(out(B, PREEMPT, 2, 0xb, 0xa), "5/24/00");
    assert_outcome(out(B, PREEMPT, 1, 0xb, 0xa), "good");
    EXPECT_DATA("00000004 00000010 00*7 0b 00*5 01 0000", READ_RESERVATION, .from = B);
    EXPECT("6/2a/05", WRITE);
    EXPECT("conflict", WRITE);
    EXPECT("6/2a/04", "00", .from = C);
}

TEST(test_preempting_another_registrant_leaves_the_reservation)
{
    reserve(5);
    assert_outcome(out(A, PREEMPT, 1, 0xa, 0xb), "good");
    EXPECT_DATA("00000003 00000010 00*7 0a 00*5 05 0000", READ_RESERVATION);
    EXPECT("6/2a/05", WRITE, .from = B);
    EXPECT("conflict", WRITE, .from = B);
}

TEST(test_key_zero_preempts_all_registrants)
{
    reserve(7);
    assert_outcome(out(B, PREEMPT, 3, 0xb, 0), "good");
    EXPECT_DATA("00000003 00000008 00*7 0b", READ_KEYS, .from = B);
    EXPECT_DATA("00000003 00000010 00*7 0b 00*5 03 0000", READ_RESERVATION, .from = B);
}

TEST(test_preempt_and_abort_waits_for_the_victims_writes)
{
    Command *write;
    Command *preempt;

    reserve(1);
    host_hold(true);
    write = START(WRITE);
    preempt = out(B, PREEMPT_AND_ABORT, 1, 0xb, 0xa);
    rig_settle();
    assert_int_equal(preempt->ended, 0);
    host_hold(false);
    assert_outcome(preempt, "good");
    assert_string_equal(write->outcome, "aborted");
}

TEST(test_malformed_orders)
{
    reserve(1);
    assert_outcome(out(A, RESERVE, 0x02, 0xa, 0), "5/24/00");
    assert_outcome(out(A, RESERVE, 0x11, 0xa, 0), "5/24/00");
    assert_outcome(out(A, 7, 1, 0xa, 0xb), "5/24/00");
    EXPECT("5/1a/00", "5f 06 00 0000 00000017", .out = "00*23");
    EXPECT("5/1a/00", "5f 06 00 0000 00000018", .out = "00*23");
    EXPECT("5/1a/00", "5f 06 00 0000 ffffffff", .out = "00*24");
    EXPECT("5/26/00", "5f 06 00 0000 00000018", .out = "00*20 08 00*3");
    EXPECT_DATA("00000002 00000010 00*7 0a 00*7 0b", READ_KEYS);
}

TEST(test_it_outlasts_a_logout_and_a_reset_but_not_a_restart)
{
    reserve(3);
    EXPECT("good", "", .function = SCSI_TARGET_RESET);
    rig_log_out(A);
    EXPECT("6/29/03", READ, .from = B);
    EXPECT("conflict", READ, .from = B);
    rig_log_in(A);
    EXPECT("good", WRITE);
    rig_replace_lun((ScsiLunSetup){ .file = rig.file });
    EXPECT_DATA("00*8", READ_KEYS);
}

static char *saved_path(void)
{
    return g_strconcat(rig.file, ".reservations", NULL);
}

TEST(test_with_aptpl_it_outlasts_a_restart)
{
    g_autofree char *path = saved_path();
    g_autofree char *text = NULL;

    assert_outcome(out(A, REGISTER | APTPL, 0, 0, 0xa), "good");
    assert_outcome(out(A, RESERVE, 3, 0xa, 0), "good");
    assert_true(g_file_get_contents(path, &text, NULL, NULL));
    assert_string_equal(text, "[reservation]\nversion=1\ntype=3\nholder=c05076000000000a\n\n"
                              "[keys]\nc05076000000000a=000000000000000a\n");
    rig_replace_lun((ScsiLunSetup){ .file = rig.file });
    EXPECT("conflict", READ, .from = B);
    EXPECT("good", READ);
    EXPECT_DATA("0008 15 b1 ea01 0000", CAPABILITIES);
    assert_outcome(out(A, REGISTER, 0, 0xa, 0xa), "good");
    assert_false(g_file_test(path, G_FILE_TEST_EXISTS));
}

TEST(test_a_failure_to_save_is_reported)
{
    g_autofree char *path = saved_path();

    assert_int_equal(mkdir(path, 0700), 0);
    assert_outcome(out(A, REGISTER | APTPL, 0, 0, 0xa), "3/0c/00");
    assert_non_null(strstr(rig.alerts->str, "LUN disk: cannot save the reservations in "));
    assert_non_null(strstr(rig.alerts->str, "Is a directory"));
}

TEST(test_a_damaged_file_of_reservations_stops_the_open)
{
    static const char *const cases[][2] = {
        { "\x01", "cannot read the reservations in " },
        { "[reservation]\nversion=2\n", "is not a reservation file of version 1" },
        { "[reservation]\nversion=1\ntype=3\nholder=a\n[keys]\nb=1\n", "is damaged; remove it" },
        { "[reservation]\nversion=1\ntype=2\nholder=a\n[keys]\na=1\n", "is damaged; remove it" },
    };
    g_autofree char *path = saved_path();

    assert_true(scsi_lun_close(rig.lun, NULL));
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(GError) error = NULL;

        assert_true(g_file_set_contents_full(path, cases[i][0], -1, 0, 0600, NULL));
        assert_false(scsi_lun_open(rig.lun, true, &error));
        assert_non_null(strstr(error->message, cases[i][1]));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FILE(test_reserve_excludes_others_until_its_holder_releases),
        IN_FILE(test_reserve_ends_with_a_logout_a_departure_or_a_reset),
        IN_FILE(test_the_two_kinds_do_not_mix),
        IN_FILE(test_a_read_only_initiator_cannot_exclude_the_writers),
        IN_FILE(test_registering_needs_the_old_key_unless_it_is_ignored),
        IN_FILE(test_whom_each_type_lets_read_and_write),
        IN_FILE(test_the_reports),
        IN_FILE(test_only_the_holder_releases_and_only_with_the_right_type),
        IN_FILE(test_a_reservation_goes_with_its_holders_registration),
        IN_FILE(test_one_for_all_registrants_lasts_until_the_last_has_gone),
        IN_FILE(test_clear),
        IN_FILE(test_preempting_the_holder_takes_the_reservation),
        IN_FILE(test_preempting_another_registrant_leaves_the_reservation),
        IN_FILE(test_key_zero_preempts_all_registrants),
        IN_FILE(test_preempt_and_abort_waits_for_the_victims_writes),
        IN_FILE(test_malformed_orders),
        IN_FILE(test_it_outlasts_a_logout_and_a_reset_but_not_a_restart),
        IN_FILE(test_with_aptpl_it_outlasts_a_restart),
        IN_FILE(test_a_failure_to_save_is_reported),
        IN_FILE(test_a_damaged_file_of_reservations_stops_the_open),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
