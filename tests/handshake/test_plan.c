/* SPDX-License-Identifier: GPL-2.0-or-later */
#include <string.h>

#include "handshake/answer.h"
#include "handshake/remedy.h"
#include "tests/unit.h"

#define PATHS(...) (&(PathList){ sizeof((uint8_t[]){ __VA_ARGS__ }), { __VA_ARGS__ } })

/* With one control unit, on paths 0 to 4. */
static Plan *new_plan(const char *method, uint16_t sysid, bool plain)
{
    Plan *plan = plan_new(method_find(method), sysid);

    plan_add_unit(plan, plain, (uint8_t[]){ 0, 1, 2, 3, 4 }, 5);
    return plan;
}

static PlanSubchannel *add_to(Plan *plan, PlanGuest *guest, uint32_t device, const PathList *paths)
{
    return plan_add_subchannel(plan, guest, plan->units->pdata[0], device, paths);
}

static PlanSubchannel *add(Plan *plan, const char *name, unsigned os_type, const PathList *paths)
{
    return add_to(plan, plan_add_guest(plan, name, os_type, true), 0, paths);
}

static void test_sharing_is_transitive(void **state G_GNUC_UNUSED)
{
    g_autoptr(Plan) plan = new_plan("S", 0x0a01, false);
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
    g_autoptr(Plan) plan = new_plan("S", 1, false);
    const PlanSubchannel *shares = add(plan, "a", 2, PATHS(0, 1));
    const PlanSubchannel *joined = add_to(plan, shares->guest, 1, PATHS(1, 2));
    const PlanSubchannel *own = add_to(plan, shares->guest, 2, PATHS(3));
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
    g_autoptr(Plan) plan = new_plan("S", 1, false);
    const PlanSubchannel *plain = add_to(plan, plan_add_guest(plan, "a", 1, false), 0, PATHS(0));

    add(plan, "b", 2, PATHS(0));
    plan_solve(plan);
    assert_int_equal(plan->groups->len, 0);
    assert_int_equal(plan->conflicts->len, 0);
    assert_false(answer_subchannel(plain).prescribed);
}

static void test_each_method_with_both_types_on_one_device(void **state G_GNUC_UNUSED)
{
    static const struct {
        const char *method;
        unsigned conflicts, conflicts_if_plain, groups;
        bool prescribed, simulated;
        PgMode mode;
    } rows[] = {
        { "none", 0, 0, 1, false, false, PG_SINGLE_PATH },
        { "simulate", 0, 0, 1, false, true, PG_SINGLE_PATH },
        { "S", 1, 1, 1, true, false, PG_SINGLE_PATH },
        { "SH1", 0, 0, 1, true, true, PG_SINGLE_PATH },
        { "SH2", 0, 1, 0, false, false, PG_UNGROUPED },
        { "H", 0, 1, 1, false, false, PG_SINGLE_PATH },
    };

    for (size_t i = 0; i < G_N_ELEMENTS(rows); i++) {
        g_autoptr(Plan) plan = new_plan(rows[i].method, 1, false);
        g_autoptr(Plan) plain = new_plan(rows[i].method, 1, true);
        const PlanSubchannel *sub = add(plan, "a", 1, PATHS(0, 1));

        add(plan, "b", 2, PATHS(1, 2));
        add(plain, "a", 1, PATHS(0, 1));
        add(plain, "b", 2, PATHS(1, 2));
        plan_solve(plan);
        plan_solve(plain);
        assert_int_equal(plan->conflicts->len, rows[i].conflicts);
        assert_int_equal(plain->conflicts->len, rows[i].conflicts_if_plain);
        assert_int_equal(plan->groups->len, rows[i].groups);
        assert_int_equal(answer_subchannel(sub).prescribed, rows[i].prescribed);
        assert_int_equal(sub->simulated, rows[i].simulated);
        assert_int_equal(sub->mode, rows[i].mode);
    }
}

static void test_sh1_simulates_only_the_identifier_that_both_types_use(void **state G_GNUC_UNUSED)
{
    g_autoptr(Plan) plan = new_plan("SH1", 1, false);
    const PlanSubchannel *one = add(plan, "a", 1, PATHS(0));
    const PlanSubchannel *other_device = add_to(plan, one->guest, 1, PATHS(0));
    const PlanSubchannel *two = add(plan, "b", 2, PATHS(0, 1));
    const PlanSubchannel *same_id = add(plan, "c", 2, PATHS(1));
    const PlanSubchannel *other_id = add(plan, "d", 2, PATHS(2));

    plan_solve(plan);
    assert_true(one->simulated && two->simulated && same_id->simulated);
    assert_false(other_device->simulated || other_id->simulated);
}

static void test_the_remedy_takes_paths_from_the_fewest(void **state G_GNUC_UNUSED)
{
    g_autoptr(Plan) plan = new_plan("S", 1, false);
    g_autoptr(Remedies) remedies = NULL;

    add(plan, "a", 2, PATHS(0, 1));
    add(plan, "b", 1, PATHS(1));
    add(plan, "c", 2, PATHS(1, 2));
    plan_solve(plan);
    remedies = remedies_find(plan);
    assert_int_equal(remedies->methods->len, 4);
    assert_string_equal(g_array_index(remedies->methods, MethodRemedy, 0).method->name, "H");
    assert_null(remedies_new_paths(remedies, plan, 0));
    assert_null(remedies_new_paths(remedies, plan, 2));
    assert_int_equal(remedies->paths[1].count, 1);
    assert_int_equal(remedies->paths[1].chpids[0], 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_sharing_is_transitive),
        cmocka_unit_test(test_paths_that_meet_in_a_subchannel_go_together),
        cmocka_unit_test(test_a_guest_that_composes_no_group_counts_for_nothing),
        cmocka_unit_test(test_each_method_with_both_types_on_one_device),
        cmocka_unit_test(test_sh1_simulates_only_the_identifier_that_both_types_use),
        cmocka_unit_test(test_the_remedy_takes_paths_from_the_fewest),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
