/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The sharing of an IOP's time, between guests whose turns and pauses have a fixed length. */
#include "iosub/css/share.h"
#include "tests/unit.h"

#define US    UINT64_C(1000)
#define BEGIN (1000000 * US)
#define SPAN  (1000000 * US)

typedef struct {
    uint64_t turn;
    uint64_t pause; /* before it asks for the next */
    uint64_t next;
    uint64_t used;
    ShareAccount account;
} Guest;

static void compete(Guest *guests, unsigned count)
{
    Share share = { 0 };

    for (uint64_t now = BEGIN; now < BEGIN + SPAN; now += US / 4) {
        for (Guest *guest = guests; guest < guests + count; guest++) {
            if (now < guest->next || (share.contended && share_rests(&share, &guest->account, now)))
                continue;
            if (share_times_turn(&share, &guest->account))
                share_charge(&share, &guest->account, now, now + guest->turn);
            now += guest->turn;
            guest->used += guest->turn;
            guest->next = now + guest->pause;
        }
    }
}

static uint64_t percent(const Guest *guest)
{
    return guest->used * 100 / SPAN;
}

static void test_a_guest_alone_never_rests(void **state)
{
    Guest guest = { .turn = 1000 * US };

    (void)state;
    compete(&guest, 1);
    assert_in_range(percent(&guest), 99, 100);
}

static void test_short_turns_keep_most_of_their_rate_beside_long_ones(void **state)
{
    (void)state;
    for (uint64_t turn = 50 * US; turn <= 1600 * US; turn *= 2) {
        Guest guests[] = { { .turn = 2 * US, .pause = 18 * US }, { .turn = turn } };

        compete(guests, 2);
        assert_in_range(percent(&guests[0]), 6, 10);
        assert_in_range(percent(&guests[1]), 25, 35);
    }
}

static void test_busy_guests_get_equal_time_and_leave_none_idle(void **state)
{
    Guest guests[] = { { .turn = 10 * US }, { .turn = 400 * US } };

    (void)state;
    compete(guests, 2);
    assert_in_range(percent(&guests[0]), 47, 52);
    assert_in_range(percent(&guests[1]), 47, 52);
}

static void test_a_rare_visitor_costs_a_busy_guest_little(void **state)
{
    Guest guests[] = { { .turn = 2 * US, .pause = 10000 * US }, { .turn = 100 * US } };

    (void)state;
    compete(guests, 2);
    assert_in_range(percent(&guests[1]), 94, 100);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_guest_alone_never_rests),
        cmocka_unit_test(test_short_turns_keep_most_of_their_rate_beside_long_ones),
        cmocka_unit_test(test_busy_guests_get_equal_time_and_leave_none_idle),
        cmocka_unit_test(test_a_rare_visitor_costs_a_busy_guest_little),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
