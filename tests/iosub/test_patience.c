/* SPDX-License-Identifier: GPL-2.0-or-later */
/* How long an idle IOP polls. Times are in microseconds. */
#include "iosub/css/patience.h"
#include "tests/unit.h"

#define NOW 1000000

static void sleep_often(Patience *patience, int64_t barrier)
{
    for (unsigned i = 0; i < 100; i++)
        patience_note_barrier(patience, barrier);
}

static void test_the_window_follows_the_cost_of_sleeping_within_bounds(void **state)
{
    Patience patience = { 0 };

    (void)state;
    assert_int_equal(patience_window(&patience, NOW), 100);
    sleep_often(&patience, 25);
    assert_in_range(patience_window(&patience, NOW), 590, 600);
    sleep_often(&patience, 1000000);
    assert_in_range(patience_window(&patience, NOW), 1990, 2000);
    sleep_often(&patience, 2);
    assert_int_equal(patience_window(&patience, NOW), 100);
}

static void test_one_slow_barrier_counts_for_little(void **state)
{
    Patience patience = { 0 };

    (void)state;
    patience_note_barrier(&patience, 1000000);
    assert_int_equal(patience_window(&patience, NOW), 250);
}

static void test_only_repeated_long_yields_stop_the_polling(void **state)
{
    Patience patience = { 0 };

    (void)state;
    patience_note_yield(&patience, NOW, NOW + 3000);
    patience_note_yield(&patience, NOW + 3000, NOW + 3400);
    assert_int_equal(patience_window(&patience, NOW + 3400), 100);

    patience_note_yield(&patience, NOW + 4000, NOW + 7000);
    assert_int_equal(patience_window(&patience, NOW + 106000), 0);
    assert_int_equal(patience_window(&patience, NOW + 107000), 100);

    patience_note_yield(&patience, NOW + 107000, NOW + 110000);
    assert_int_equal(patience_window(&patience, NOW + 110000), 0);

    patience_note_yield(&patience, NOW + 500000, NOW + 503000);
    assert_int_equal(patience_window(&patience, NOW + 503000), 100);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_the_window_follows_the_cost_of_sleeping_within_bounds),
        cmocka_unit_test(test_one_slow_barrier_counts_for_little),
        cmocka_unit_test(test_only_repeated_long_yields_stop_the_polling),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
