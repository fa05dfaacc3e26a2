/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "pathgroup/table.h"
#include "tests/unit.h"

static const PgId red = { { 1 } };
static const PgId blue = { { 2 } };
static const PgId host = { { 3 } };

static int set_up(void **state)
{
    *state = pg_table_new(PG_PLAIN);
    return 0;
}

static int tear_down(void **state)
{
    pg_table_free(*state);
    return 0;
}

static void test_a_path_has_one_identifier_across_devices(void **state)
{
    PgMember *first = pg_table_member(*state, 1, 0);
    PgMember *second = pg_table_member(*state, 2, 1);

    assert_int_equal(pg_establish(first, 0x40, &red, PG_MULTIPATH), PG_ACCEPTED);
    assert_int_equal(pg_establish(second, 0x40, &blue, PG_MULTIPATH), PG_REJECTED_ID);
    assert_int_equal(pg_establish(second, 0x41, &blue, PG_MULTIPATH), PG_ACCEPTED);
    assert_int_equal(pg_establish(second, 0x42, &(PgId){ 0 }, PG_MULTIPATH), PG_REJECTED_ID);
    assert_int_equal(pg_sense(second, 0x40).mode, PG_UNGROUPED);
    assert_int_equal(pg_sense(second, 0x40).id.bytes[0], 1);
}

static void test_a_path_has_one_mode_while_it_is_grouped(void **state)
{
    PgMember *first = pg_table_member(*state, 1, 0);
    PgMember *second = pg_table_member(*state, 2, 1);

    pg_establish(first, 0x40, &red, PG_MULTIPATH);
    assert_int_equal(pg_establish(second, 0x40, &red, PG_SINGLE_PATH), PG_REJECTED_MODE);
    pg_leave_all(first);
    assert_int_equal(pg_establish(second, 0x40, &blue, PG_SINGLE_PATH), PG_REJECTED_ID);
    assert_int_equal(pg_establish(second, 0x40, &red, PG_SINGLE_PATH), PG_ACCEPTED);
}

static void test_one_identifier_does_not_make_two_guests_one(void **state)
{
    PgMember *first = pg_table_member(*state, 1, 0);
    PgMember *second = pg_table_member(*state, 2, 0);

    pg_establish(first, 0x40, &red, PG_MULTIPATH);
    pg_establish(first, 0x41, &red, PG_MULTIPATH);
    pg_establish(second, 0x41, &red, PG_MULTIPATH);
    pg_establish(second, 0x42, &red, PG_MULTIPATH);
    assert_false(pg_may_reconnect(first, 0x41, 0x42));

    assert_int_equal(pg_disband(first, 0x40, &blue), PG_REJECTED_ID);
    assert_true(pg_may_reconnect(first, 0x40, 0x41));
    assert_int_equal(pg_disband(first, 0x40, &red), PG_ACCEPTED);
    assert_int_equal(pg_sense(first, 0x41).mode, PG_UNGROUPED);
    assert_true(pg_may_reconnect(second, 0x41, 0x42));
}

static void test_only_multipath_mode_reconnects_elsewhere(void **state)
{
    PgMember *single = pg_table_member(*state, 1, 0);
    PgMember *split = pg_table_member(*state, 2, 0);

    pg_establish(single, 0x40, &red, PG_SINGLE_PATH);
    pg_establish(single, 0x41, &red, PG_SINGLE_PATH);
    assert_true(pg_may_reconnect(single, 0x40, 0x40));
    assert_false(pg_may_reconnect(single, 0x40, 0x41));

    pg_establish(split, 0x42, &blue, PG_MULTIPATH);
    pg_establish(split, 0x43, &host, PG_MULTIPATH);
    pg_establish(split, 0x44, &blue, PG_MULTIPATH);
    assert_false(pg_may_reconnect(split, 0x42, 0x43));
    assert_true(pg_may_reconnect(split, 0x42, 0x44));
    assert_int_equal(pg_resign(split, 0x44, &blue), PG_ACCEPTED);
    assert_false(pg_may_reconnect(split, 0x42, 0x44));
}

static void test_the_vmm_stands_in_for_simulated_guests(void **state)
{
    PgMember *first = pg_table_member(*state, 1, 0);
    PgMember *second = pg_table_member(*state, 2, 0);

    pg_member_simulate(first, &host);
    pg_member_simulate(second, &host);
    assert_int_equal(pg_establish(first, 0x40, &red, PG_MULTIPATH), PG_ACCEPTED);
    assert_false(pg_sense(second, 0x40).identified);
    assert_int_equal(pg_establish(second, 0x40, &blue, PG_SINGLE_PATH), PG_ACCEPTED);
    assert_int_equal(pg_establish(second, 0x40, &red, PG_SINGLE_PATH), PG_REJECTED_ID);

    assert_int_equal(pg_sense(second, 0x40).id.bytes[0], 2);
    assert_int_equal(pg_observe(second, 0x40).id.bytes[0], 3);
    assert_int_equal(pg_observe(second, 0x40).mode, PG_SINGLE_PATH);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(test_a_path_has_one_identifier_across_devices),
        TEST(test_a_path_has_one_mode_while_it_is_grouped),
        TEST(test_one_identifier_does_not_make_two_guests_one),
        TEST(test_only_multipath_mode_reconnects_elsewhere),
        TEST(test_the_vmm_stands_in_for_simulated_guests),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
