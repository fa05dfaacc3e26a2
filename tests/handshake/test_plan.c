/* SPDX-License-Identifier: GPL-2.0-or-later */
#include <string.h>

#include "handshake/answer.h"
#include "tests/unit.h"

#define PATHS(...) (&(PathList){ sizeof((uint8_t[]){ __VA_ARGS__ }), { __VA_ARGS__ } })

static PlanSubchannel *add(Plan *plan, const char *name, unsigned os_type, const PathList *paths)
{
    return plan_add_subchannel(plan, plan_add_guest(plan, name, os_type, true), 0, paths);
}

static void test_sharing_is_transitive(void **state G_GNUC_UNUSED)
{
    g_autoptr(Plan) plan = plan_new(method_find("S"), 0x0a01);
    const PlanSubchannel *a = add(plan, "a", 2, PATHS(0, 1));
    const PlanSubchannel *c = add(plan, "c", 2, PATHS(2, 3));
    const PlanSubchannel *b = add(plan, "b", 2, PATHS(1, 2));
    const PlanSubchannel *apart = add(plan, "d", 2, PATHS(4));

    plan_solve(plan);
    assert_int_equal(plan->groups->len, 1);
    assert_true(pg_id_equal(&a->id, &b->id) && pg_id_equal(&b->id, &c->id));
    /* The kind, the start of the SHA-256 of "a" or "d", and the system id. */
    assert_string_equal(pg_id_text(&c->id).text, "02ca978112ca1bbdca0a01");
    assert_string_equal(pg_id_text(&apart->id).text, "0118ac3e7343f016890a01");
    assert_null(apart->guest->group);
}

static void test_paths_that_meet_in_a_subchannel_go_together(void **state G_GNUC_UNUSED)
{
    g_autoptr(Plan) plan = plan_new(method_find("S"), 1);
    const PlanSubchannel *shares = add(plan, "a", 2, PATHS(0, 1));
    const PlanSubchannel *joined = plan_add_subchannel(plan, shares->guest, 1, PATHS(1, 2));
    const PlanSubchannel *own = plan_add_subchannel(plan, shares->guest, 2, PATHS(3));
    PathInfo paths[256];

    add(plan, "b", 2, PATHS(0));
    plan_solve(plan);
    assert_true(pg_id_equal(&shares->id, &joined->id));
    assert_false(pg_id_equal(&shares->id, &own->id));

    answer_paths(plan, shares->guest, paths);
    assert_int_equal(paths[0].state, 2);
    assert_int_equal(paths[2].state, 1);
    assert_int_equal(paths[4].state, 0);
    assert_memory_equal(paths[2].pgid, paths[0].pgid, 11);
    assert_memory_equal(paths[3].pgid, answer_subchannel(own).pgid, 11);
}

static void test_a_guest_that_composes_no_group_counts_for_nothing(void **state G_GNUC_UNUSED)
{
    g_autoptr(Plan) plan = plan_new(method_find("S"), 1);
    const PlanSubchannel *plain =
        plan_add_subchannel(plan, plan_add_guest(plan, "a", 1, false), 0, PATHS(0));

    add(plan, "b", 2, PATHS(0));
    plan_solve(plan);
    assert_int_equal(plan->groups->len, 0);
    assert_int_equal(plan->conflicts->len, 0);
    assert_false(answer_subchannel(plain).prescribed);
}

static void test_only_s_refuses_mixed_types_and_prescribes(void **state G_GNUC_UNUSED)
{
    static const char *const names[] = { "none", "simulate", "S" };

    for (size_t i = 0; i < G_N_ELEMENTS(names); i++) {
        g_autoptr(Plan) plan = plan_new(method_find(names[i]), 1);
        const PlanSubchannel *sub = add(plan, "a", 1, PATHS(0, 1));

        add(plan, "b", 2, PATHS(1, 2));
        plan_solve(plan);
        assert_int_equal(plan->conflicts->len, i == 2);
        assert_int_equal(answer_subchannel(sub).prescribed, i == 2);
        assert_int_equal(sub->simulated, i == 1);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_sharing_is_transitive),
        cmocka_unit_test(test_paths_that_meet_in_a_subchannel_go_together),
        cmocka_unit_test(test_a_guest_that_composes_no_group_counts_for_nothing),
        cmocka_unit_test(test_only_s_refuses_mixed_types_and_prescribes),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
