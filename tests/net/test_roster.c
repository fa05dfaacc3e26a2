/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Whose turn it is, and who counts as silent. Notices are spelled out, as they are stored. */
#include "iosub/store/net/roster.h"
#include "tests/unit.h"

#define OWN    UINT64_C(0x000100010a000000)
#define SECOND G_TIME_SPAN_SECOND

#define SURVEY(roster, began, ended, holder, ...)                                                  \
    survey(roster, began, ended, holder, (Notice[]){ __VA_ARGS__, 0 })

/* Returns how many went in silence. */
static unsigned survey(Roster *roster, gint64 began, gint64 ended, Notice holder,
                       const Notice *notices)
{
    g_autoptr(GArray) listed = g_array_new(FALSE, FALSE, sizeof(Notice));
    g_autoptr(GArray) struck = g_array_new(FALSE, FALSE, sizeof(Peer));

    for (; *notices; notices++)
        g_array_append_vals(listed, notices, 1);
    roster_update(roster, &(Board){ listed, notice_identity(holder) }, began, ended, struck);
    return struck->len;
}

static void test_a_holder_is_overdue_only_after_its_own_takeover_time(void **state G_GNUC_UNUSED)
{
    const Notice holder = 0x0002000114000007; /* 20 s */
    Roster roster;

    roster_init(&roster, OWN);
    for (gint64 now = 0; now <= 20 * SECOND; now += SECOND / 4) {
        SURVEY(&roster, now, now, holder, holder, OWN);
        assert_int_equal(peer_is_silent(roster_find_holder(&roster)), now >= 3 * SECOND);
        assert_int_equal(peer_is_overdue(roster_find_holder(&roster), true), now >= 4 * SECOND);
        assert_int_equal(peer_is_overdue(roster_find_holder(&roster), false), now == 20 * SECOND);
    }
    assert_int_equal(SURVEY(&roster, 21 * SECOND, 21 * SECOND, 0, OWN), 1);
    roster_clear(&roster);
}

static void test_a_stalled_survey_or_a_post_is_no_silence(void **state G_GNUC_UNUSED)
{
    const Notice holder = 0x000200010a000007;
    Roster roster;

    roster_init(&roster, OWN);
    SURVEY(&roster, 0, 60 * SECOND, holder, OWN, holder);
    SURVEY(&roster, 60 * SECOND, 120 * SECOND, holder, OWN, holder);
    SURVEY(&roster, 120 * SECOND, 120 * SECOND, holder, OWN, holder);
    assert_int_equal(roster_find_holder(&roster)->silence, SECOND / 2);
    SURVEY(&roster, 121 * SECOND, 121 * SECOND, holder, OWN, holder + 1);
    assert_int_equal(roster_find_holder(&roster)->silence, 0);
    assert_int_equal(SURVEY(&roster, 122 * SECOND, 122 * SECOND, 0, OWN), 0);
    roster_clear(&roster);
}

static void test_tickets_give_the_order_even_as_they_wrap(void **state G_GNUC_UNUSED)
{
    const Notice last = 0x000300010a1fff00, urgent = 0x000400010a300900;
    Roster roster;

    roster_init(&roster, OWN);
    SURVEY(&roster, 0, 0, 0, last, 0x000200010a1ffe00, OWN);
    assert_int_equal(roster_next_ticket(&roster), 0);
    assert_non_null(roster_find_ahead(&roster, OWN | 0x100000));
    assert_null(roster_find_ahead(&roster, OWN | 0x1ffd00));
    assert_null(roster_find_ahead(&roster, OWN | 0x1ffe00)); /* a tie goes to the lower id */
    assert_null(roster_find_ahead(&roster, OWN | 0x300000));
    SURVEY(&roster, 0, 0, 0, urgent, OWN);
    assert_non_null(roster_find_ahead(&roster, OWN | 0x100100));
    for (gint64 now = 0; now <= 3 * SECOND; now += SECOND / 2)
        SURVEY(&roster, now, now, 0, urgent, OWN);
    assert_null(roster_find_ahead(&roster, OWN | 0x100100));
    roster_clear(&roster);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_holder_is_overdue_only_after_its_own_takeover_time),
        cmocka_unit_test(test_a_stalled_survey_or_a_post_is_no_silence),
        cmocka_unit_test(test_tickets_give_the_order_even_as_they_wrap),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
