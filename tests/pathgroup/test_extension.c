/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "pathgroup/table.h"
#include "tests/unit.h"

static const PgId red = { { 1 } };
static const PgId blue = { { 2 } };

static void test_device_modes_differ_by_device_only(void **state)
{
    PgTable *table = *state = pg_table_new(PG_DEVICE_MODES);

    assert_int_equal(pg_establish(pg_table_member(table, 1, 0), 0, &red, PG_SINGLE_PATH),
                     PG_ACCEPTED);
    assert_int_equal(pg_establish(pg_table_member(table, 2, 1), 0, &red, PG_MULTIPATH),
                     PG_ACCEPTED);
    assert_int_equal(pg_establish(pg_table_member(table, 2, 0), 0, &red, PG_MULTIPATH),
                     PG_REJECTED_MODE);
    assert_int_equal(pg_establish(pg_table_member(table, 2, 2), 0, &blue, PG_MULTIPATH),
                     PG_REJECTED_ID);
}

static void test_the_switch_is_for_one_guest_at_one_device(void **state)
{
    PgTable *table = *state = pg_table_new(PG_GROUPING_SWITCH);
    PgMember *member = pg_table_member(table, 1, 0);

    pg_establish(member, 0, &red, PG_SINGLE_PATH);
    pg_switch_grouping(member, false);
    assert_int_equal(pg_entries(member).count, 0);
    pg_leave_all(member);
    assert_int_equal(pg_establish(member, 0, &red, PG_MULTIPATH), PG_REJECTED_OFF);
    assert_int_equal(pg_resign(member, 0, &red), PG_REJECTED_OFF);
    assert_int_equal(pg_establish(pg_table_member(table, 2, 0), 0, &red, PG_MULTIPATH),
                     PG_ACCEPTED);
    assert_int_equal(pg_establish(pg_table_member(table, 1, 1), 0, &red, PG_MULTIPATH),
                     PG_ACCEPTED);
    assert_false(pg_sense(member, 0).identified);
    pg_switch_grouping(member, true);
    assert_int_equal(pg_establish(member, 0, &red, PG_MULTIPATH), PG_ACCEPTED);
}

static void test_the_vm_table_keeps_uniqueness_within_a_guest(void **state)
{
    PgTable *table = *state = pg_table_new(PG_VM_TABLE);
    PgMember *second_device = pg_table_member(table, 1, 1);

    assert_int_equal(pg_establish(pg_table_member(table, 1, 0), 0, &red, PG_SINGLE_PATH),
                     PG_ACCEPTED);
    assert_false(pg_sense(pg_table_member(table, 2, 0), 0).identified);
    assert_int_equal(pg_establish(pg_table_member(table, 2, 0), 0, &blue, PG_MULTIPATH),
                     PG_ACCEPTED);
    assert_int_equal(pg_establish(second_device, 0, &blue, PG_SINGLE_PATH), PG_REJECTED_ID);
    assert_int_equal(pg_establish(second_device, 0, &red, PG_MULTIPATH), PG_REJECTED_MODE);
}

static void test_entries_outlast_a_reset_but_not_a_disband(void **state)
{
    PgMember *member = pg_table_member(*state = pg_table_new(PG_VM_TABLE), 1, 0);

    pg_establish(member, 7, &red, PG_MULTIPATH);
    pg_leave_all(member);
    pg_leave_all(member);
    assert_int_equal(pg_entries(member).count, 1);
    assert_int_equal(pg_entries(member).entries[0].chpid, 7);
    pg_establish(member, 8, &red, PG_MULTIPATH);
    pg_disband(member, 8, &red);
    assert_int_equal(pg_entries(member).count, 0);
}

static void test_table_memory_is_the_papers(void **state)
{
    (void)state;
    assert_int_equal(pg_extension_bytes(PG_DEVICE_MODES, 32, 8, 4), 32);
    assert_int_equal(pg_extension_bytes(PG_DEVICE_MODES, 3, 3, 4), 2);
    assert_int_equal(pg_extension_bytes(PG_VM_TABLE, 32, 8, 3), 15360);
    assert_int_equal(pg_extension_bytes(PG_VM_TABLE, 65536, 256, 240), 80530636800);
    assert_int_equal(pg_extension_bytes(PG_GROUPING_SWITCH, 32, 8, 4), 0);
    assert_int_equal(pg_extension_bytes(PG_PLAIN, 32, 8, 4), 0);
}

static int tear_down(void **state)
{
    pg_table_free(*state);
    return 0;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(test_device_modes_differ_by_device_only, tear_down),
        cmocka_unit_test_teardown(test_the_switch_is_for_one_guest_at_one_device, tear_down),
        cmocka_unit_test_teardown(test_the_vm_table_keeps_uniqueness_within_a_guest, tear_down),
        cmocka_unit_test_teardown(test_entries_outlast_a_reset_but_not_a_disband, tear_down),
        cmocka_unit_test(test_table_memory_is_the_papers),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
