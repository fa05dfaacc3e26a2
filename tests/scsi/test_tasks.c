/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Unit attentions, the order of tasks, and task management while the host is slow. */
#include "tests/scsi/rig.h"

#define WRITE "0a 000000 01", .out = "41*512"

static ScsiLun *add_second_lun(void)
{
    ScsiLun *lun =
        scsi_lun_add(rig.target, &(ScsiLunSetup){ .name = "more", .number = 1, .size = 512 }, NULL);

    assert_true(scsi_lun_open(lun, true, NULL));
    return lun;
}

/* A command that stays in the host until host_hold(false). */
#define STUCK(...) (host_hold(true), START(__VA_ARGS__))

TEST(test_a_login_has_one_unit_attention_which_inquiry_leaves)
{
    rig_log_out(A);
    rig.nexuses[A] = scsi_nexus_new(rig.target, RIG_WWPN);
    EXPECT("good", "12 00 00 0024", .in = 36);
    EXPECT("good", "a0 00 00 000000 00000010", .in = 16);
    assert_sense(RUN(WRITE), "70 00 06 00*4 0a 00*4 2900 00*4");
    EXPECT_DATA("00*512", "08 000000 01", .in = 512);
}

TEST(test_unit_attentions_queue_up_and_request_sense_takes_one)
{
    add_second_lun();
    EXPECT("good", "", .function = SCSI_LUN_RESET, .from = B);
    EXPECT_DATA("70 00 06 00*4 0a 00*4 2903 00*4", "03 000000 12", .in = 18);
    EXPECT("6/3f/0e", "00");
    EXPECT("good", "00");
}

TEST(test_report_luns_clears_the_attention_for_changed_luns)
{
    assert_true(scsi_lun_remove(add_second_lun(), NULL));
    EXPECT("good", "a0 00 00 000000 00000010", .in = 16);
    EXPECT("good", "00");
    EXPECT("6/3f/0e", "00", .from = B);
    EXPECT("5/25/00", "00", .lun = 1);
}

TEST(test_an_aborted_command_does_not_use_up_a_unit_attention)
{
    Command *first;

    EXPECT("good", "", .function = SCSI_LUN_RESET);
    first = START("00");
    scsi_task_abort(&first->task);
    assert_outcome(first, "withdrawn");
    EXPECT("6/29/03", "00");
}

TEST(test_simple_tasks_pass_each_other)
{
    Command *write = STUCK(WRITE);

    EXPECT("good", "00");
    assert_int_equal(write->ended, 0);
}

TEST(test_only_head_of_queue_passes_an_ordered_task)
{
    Command *write = STUCK(WRITE);
    Command *read = START("08 000000 01", .in = 512, .attribute = SCSI_ORDERED);
    Command *simple = START("00");

    EXPECT("good", "00", .attribute = SCSI_HEAD_OF_QUEUE);
    rig_settle();
    assert_int_equal(simple->ended, 0);
    host_hold(false);
    assert_outcome(simple, "good");
    assert_int_equal(read->ended, write->ended + 1);
    assert_int_equal(simple->ended, read->ended + 1);
    assert_bytes(read->data->data, read->data->len, "41*512");
}

TEST(test_an_aborted_task_ends_only_when_the_host_has_let_go_of_its_memory)
{
    Command *read = STUCK("08 000000 01", .in = 512);

    scsi_task_abort(&read->task);
    scsi_task_abort(&read->task);
    rig_settle();
    assert_int_equal(read->ended, 0);
    host_hold(false);
    assert_outcome(read, "withdrawn");
    assert_int_equal(read->task.status, 0x40);
}

TEST(test_a_waiting_task_is_aborted_at_once_and_never_runs)
{
    Command *flush = STUCK("35");
    Command *write = START(WRITE, .attribute = SCSI_ORDERED);
    Command *behind = START("00");

    scsi_task_abort(&write->task);
    assert_outcome(write, "withdrawn");
    assert_outcome(behind, "good");
    host_hold(false);
    assert_outcome(flush, "good");
    assert_string_equal(host_calls(), "sync");
}

TEST(test_an_aborted_sweep_stops_and_the_next_has_its_turn)
{
    Command *sweep = STUCK("41 00 00000000 00 2000", .out = "41*512");
    Command *next = START("2f 00 00000000 00 0001");

    scsi_task_abort(&sweep->task);
    host_hold(false);
    assert_outcome(next, "good");
    assert_outcome(sweep, "withdrawn");
    assert_string_equal(host_calls(), "write read");
}

/* Returns what became of B's write. A's own is always withdrawn. */
static const char *manage_during_writes(ScsiFunction function)
{
    Command *own = STUCK(WRITE);
    Command *other = START(WRITE, .from = B);
    Command *management = START("", .function = function);

    rig_settle();
    assert_int_equal(management->ended, 0);
    host_hold(false);
    assert_outcome(management, "good");
    assert_string_equal(own->outcome, "withdrawn");
    if (rig_await(other)->task.status)
        assert_true(other->ended < management->ended);
    return other->outcome;
}

TEST(test_abort_task_set_spares_other_initiators)
{
    assert_string_equal(manage_during_writes(SCSI_ABORT_TASK_SET), "good");
    EXPECT("good", "00");
}

TEST(test_clear_task_set_aborts_them_with_status)
{
    assert_string_equal(manage_during_writes(SCSI_CLEAR_TASK_SET), "aborted");
    EXPECT("good", "00", .from = B);
}

TEST(test_a_lun_reset_tells_everyone_and_spares_other_luns)
{
    assert_string_equal(manage_during_writes(SCSI_LUN_RESET), "aborted");
    EXPECT("6/29/03", "00");
    EXPECT("6/29/03", "00", .from = C);
    add_second_lun();
    EXPECT("6/29/00", "00", .lun = 1);
    EXPECT("good", "", .function = SCSI_LUN_RESET);
    EXPECT("good", "00", .lun = 1);
    EXPECT("5/25/00", "", .function = SCSI_LUN_RESET, .lun = 2);
}

static bool sees_only_one(const ScsiTask *task G_GNUC_UNUSED, unsigned lun)
{
    return lun == 1;
}

TEST(test_a_target_reset_reaches_only_the_luns_that_it_sees)
{
    Command *write;

    assert_string_equal(manage_during_writes(SCSI_TARGET_RESET), "aborted");
    EXPECT("6/29/03", "00", .from = B);
    write = STUCK(WRITE, .from = B);
    add_second_lun();
    EXPECT("6/29/00", "00", .lun = 1);
    EXPECT("good", "", .function = SCSI_TARGET_RESET, .sees = sees_only_one);
    EXPECT("6/29/03", "00", .lun = 1);
    host_hold(false);
    assert_outcome(write, "good");
}

TEST(test_a_reset_restores_the_modes)
{
    EXPECT("good", "15 10 0000 18", .out = "00*4 08 12 00*18");
    EXPECT("good", "", .function = SCSI_LUN_RESET);
    EXPECT("6/29/03", "00");
    EXPECT_DATA("17 00 10 00 08 12 04", "1a 08 08 00 07", .in = 7);
}

TEST(test_a_logout_withdraws_its_tasks)
{
    Command *write = STUCK(WRITE);
    Command *waiting = START("00", .attribute = SCSI_ORDERED);
    Command *management = START("", .function = SCSI_ABORT_TASK_SET);
    Command *other = START(WRITE, .from = B);

    rig_log_out(A);
    host_hold(false);
    assert_outcome(write, "withdrawn");
    assert_outcome(waiting, "withdrawn");
    assert_outcome(management, "withdrawn");
    assert_outcome(other, "good");
}

TEST(test_removing_a_lun_ends_its_tasks_first)
{
    Command *write = START(WRITE);
    Command *waiting = START("00", .attribute = SCSI_ORDERED);

    assert_true(scsi_lun_remove(rig.lun, NULL));
    assert_string_equal(write->outcome, "aborted");
    assert_string_equal(waiting->outcome, "aborted");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FILE(test_a_login_has_one_unit_attention_which_inquiry_leaves),
        IN_FILE(test_unit_attentions_queue_up_and_request_sense_takes_one),
        IN_FILE(test_report_luns_clears_the_attention_for_changed_luns),
        IN_FILE(test_an_aborted_command_does_not_use_up_a_unit_attention),
        IN_FILE(test_simple_tasks_pass_each_other),
        IN_FILE(test_only_head_of_queue_passes_an_ordered_task),
        IN_FILE(test_an_aborted_task_ends_only_when_the_host_has_let_go_of_its_memory),
        IN_FILE(test_a_waiting_task_is_aborted_at_once_and_never_runs),
        IN_FILE(test_an_aborted_sweep_stops_and_the_next_has_its_turn),
        IN_FILE(test_abort_task_set_spares_other_initiators),
        IN_FILE(test_clear_task_set_aborts_them_with_status),
        IN_FILE(test_a_lun_reset_tells_everyone_and_spares_other_luns),
        IN_FILE(test_a_target_reset_reaches_only_the_luns_that_it_sees),
        IN_FILE(test_a_reset_restores_the_modes),
        IN_FILE(test_a_logout_withdraws_its_tasks),
        IN_FILE(test_removing_a_lun_ends_its_tasks_first),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
