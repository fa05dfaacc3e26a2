/* SPDX-License-Identifier: GPL-2.0-or-later */
/* LUNs in files: what reaches the kernel and when, its errors, and locks. */
#include <fcntl.h>
#include <semaphore.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/scsi/rig.h"

#define SYS_CACHESTAT 451 /* from Linux 6.5 on */

#define WRITE     "2a 00 00000000 00 0001", .out = "41*512"
#define WRITE_FUA "2a 08 00000000 00 0001", .out = "42*512"
#define UNMAP_ALL "42 00*6 0018", .out = "0016 0010 00*4 00*8 00002000 00*4"

/* It refuses writes with ENOSPC, and syncs with EINVAL. */
#define BROKEN "/dev/full"

static void assert_alert(const char *format)
{
    g_autoptr(GString) wanted = g_string_new(format);

    g_string_replace(wanted, "FILE", rig.file, 0);
    assert_string_equal(rig.alerts->str, wanted->str);
}

static void assert_status_waits_for(const char *calls, const Order *order)
{
    Command *command;

    host_reset();
    host_hold(true);
    command = rig_start(order);
    rig_settle();
    assert_int_equal(command->ended, 0);
    host_hold(false);
    assert_outcome(command, "good");
    assert_string_equal(host_calls(), calls);
}

#define EXPECT_CALLS(calls, ...) assert_status_waits_for(calls, &(Order){ .cdb = __VA_ARGS__ })

TEST(test_the_engine_is_what_the_kernel_allows)
{
    assert_string_equal(store_queue_engine(rig.queue), host_has_uring() ? "io_uring" : "threads");
}

TEST(test_a_flush_reaches_the_sync_before_its_status)
{
    EXPECT_CALLS("write", WRITE);
    EXPECT_CALLS("sync", "35");
    EXPECT_CALLS("sync", "91 02");
    EXPECT_CALLS("sync", "1b 000000 00");
}

TEST(test_forced_unit_access_reaches_the_sync_before_its_status)
{
    EXPECT_CALLS("write+sync", WRITE_FUA);
    EXPECT_CALLS("write+sync", "aa 08 00*4 00000001", .out = "41*512");
    EXPECT_CALLS("write+sync", "8a 08 00*8 00000001", .out = "41*512");
    EXPECT_CALLS("write+sync write+sync", "2a 08 00000000 00 0002", .out = "41*1024");
    EXPECT_CALLS("sync read", "28 08 00000000 00 0001", .in = 512);
}

/* Those that the kernel has yet to put on the disk; -1 if it cannot say. */
static int64_t unsaved_pages(void)
{
    uint64_t whole_file[2] = { 0 };
    struct {
        uint64_t cached, dirty, writeback, evicted, recently_evicted;
    } pages = { 0 };
    int fd = open(rig.file, O_RDONLY | O_CLOEXEC);
    long result = syscall(SYS_CACHESTAT, fd, whole_file, &pages, 0);

    close(fd);
    return result < 0 ? -1 : (int64_t)(pages.dirty + pages.writeback);
}

TEST(test_the_kernel_has_no_unsaved_page_after_either)
{
    EXPECT("good", WRITE);
    if (unsaved_pages() <= 0)
        skip();
    EXPECT("good", "35");
    assert_int_equal(unsaved_pages(), 0);
    EXPECT("good", WRITE_FUA);
    assert_int_equal(unsaved_pages(), 0);
}

TEST(test_with_the_cache_off_every_change_is_synced)
{
    EXPECT_CALLS("sync", "15 10 0000 18", .out = "00*4 08 12 00*18");
    EXPECT_CALLS("write+sync", WRITE);
    EXPECT("good", UNMAP_ALL);
    assert_true(g_str_has_suffix(host_calls(), "sync"));
}

TEST(test_an_unsafe_lun_never_syncs)
{
    rig_replace_lun((ScsiLunSetup){ .file = rig.file, .unsafe = true });
    EXPECT("good", WRITE_FUA);
    EXPECT("good", "35");
    assert_true(scsi_lun_close(rig.lun, NULL));
    assert_string_equal(host_calls(), "write");
}

TEST(test_the_last_close_waits_for_writes_and_syncs)
{
    g_autofree char *contents = NULL;
    Command *write = START("0a 000001 01", .out = "41*512");

    assert_true(scsi_lun_close(rig.lun, NULL));
    assert_string_equal(write->outcome, "good");
    assert_string_equal(host_calls(), "write sync");
    assert_true(g_file_get_contents(rig.file, &contents, NULL, NULL));
    assert_bytes((uint8_t *)contents, 1536, "00*512 41*512 00*512");
}

TEST(test_after_a_failed_sync_no_flush_succeeds)
{
    host_divert(BROKEN);
    EXPECT("3/0c/00", "35");
    assert_alert("LUN disk: cannot sync FILE: Invalid argument\n");
    EXPECT("3/0c/00", "35");
    EXPECT_DATA("00*512", "08 000000 01", .in = 512);
}

TEST(test_a_full_disk_fails_one_write)
{
    host_divert(BROKEN);
    EXPECT("7/27/07", WRITE);
    assert_alert("LUN disk: cannot write FILE: No space left on device\n");
    EXPECT("good", WRITE);
    EXPECT("good", "35");
}

TEST(test_a_file_cut_short_gives_a_medium_error_at_its_end)
{
    g_auto(GStrv) lines = NULL;

    assert_int_equal(truncate(rig.file, 1536), 0);
    assert_sense(RUN("08 000001 08", .in = 4096), "f0 00 03 00000003 0a 00*4 1100 00*4");
    assert_alert("LUN disk: cannot read FILE: the file ends too soon\n");
    for (unsigned i = 0; i < 20; i++)
        EXPECT("3/11/00", "2f 00 00000000 00 0008");
    lines = g_strsplit(g_strchomp(rig.alerts->str), "\n", -1);
    assert_int_equal(g_strv_length(lines), 8);
    assert_true(g_str_has_suffix(lines[7], "; further errors go unreported"));
}

TEST(test_unmap_punches_a_hole)
{
    struct stat before;
    struct stat after;

    EXPECT("good", "41 00 00000000 00 0100", .out = "41*512");
    assert_int_equal(stat(rig.file, &before), 0);
    EXPECT("good", UNMAP_ALL);
    if (g_str_has_prefix(host_calls(), "write punch write")) /* a file system without holes */
        skip();
    assert_int_equal(stat(rig.file, &after), 0);
    assert_true(after.st_blocks < before.st_blocks);
}

TEST(test_unmap_writes_zeros_where_there_are_no_holes)
{
    EXPECT("good", WRITE);
    host_reset();
    host_divert("/proc/self/comm");
    EXPECT("good", "42 00*6 0018", .out = "0016 0010 00*4 00*8 00000001 00*4");
    assert_string_equal(host_calls(), "punch write");
    EXPECT_DATA("00*512", "08 000000 01", .in = 512);
    assert_alert("");
}

TEST(test_readers_share_the_file_and_a_writer_has_it_alone)
{
    g_autoptr(GError) error = NULL;
    Store *other;

    assert_null(store_open_file(rig.file, STORE_READ, NULL));
    assert_true(scsi_lun_close(rig.lun, NULL));
    other = store_open_file(rig.file, STORE_READ, NULL);
    assert_true(scsi_lun_open(rig.lun, false, NULL));
    assert_false(scsi_lun_open(rig.lun, true, &error));
    assert_int_equal(error->code, IOSUB_ERROR_IN_USE);
    EXPECT_DATA("00*512", "08 000000 01", .in = 512);
    store_close(other);
    assert_true(scsi_lun_open(rig.lun, true, NULL));
    EXPECT("good", WRITE);
}

static void resize(off_t size)
{
    assert_true(scsi_lun_close(rig.lun, NULL));
    assert_int_equal(truncate(rig.file, size), 0);
}

TEST(test_a_file_that_has_grown_past_two_tebibytes)
{
    resize(0x20000000300);
    assert_true(scsi_lun_open(rig.lun, true, NULL));
    EXPECT("6/2a/09", "00");
    EXPECT_DATA("ffffffff 00000200", "25", .in = 8);
    EXPECT_DATA("0000000100000000", "9e 10 00*8 00000008", .in = 8);
    EXPECT("good", "8a 00 0000000100000000 00000001", .out = "41*512");
    EXPECT_DATA("00*512 41*512", "28 00 ffffffff 00 0002", .in = 1024);
    EXPECT_DATA("00*512", "08 000000 01", .in = 512);
    EXPECT("5/24/00", "88 00 00*8 00010001", .in = 512);
    EXPECT("5/24/00", "93 08 00*8 00100001", .out = "00*512");
}

TEST(test_a_file_without_one_whole_block_is_refused)
{
    g_autoptr(GError) error = NULL;

    resize(511);
    assert_false(scsi_lun_open(rig.lun, true, &error));
    assert_non_null(strstr(error->message, "disk.img is smaller than one block of 512 bytes"));
}

typedef struct {
    ScsiTask task;
    sem_t ended;
} Errand;

static void submit_errand(void *errand)
{
    scsi_task_submit(&((Errand *)errand)->task);
}

static void errand_done(ScsiTask *task)
{
    sem_post(&CONTAINER_OF(task, Errand, task)->ended);
}

/* A sync takes long enough for the IOP to fall asleep, and nothing but its end wakes the IOP. */
TEST(test_an_iop_with_a_thread_serves_while_the_lun_is_reopened)
{
    static uint8_t block[512];
    const struct iovec iov = { block, sizeof(block) };
    Errand write = { .task = { .nexus = rig.nexuses[A],
                               .cdb = { 0x2a, 0x08, [8] = 1 },
                               .direction = SCSI_DATA_OUT,
                               .length = 512,
                               .iov = &iov,
                               .iov_count = 1,
                               .done = errand_done } };
    unsigned good = 0;

    sem_init(&write.ended, 0, 0);
    assert_true(css_start(rig.css, NULL));
    for (unsigned round = 0; round < 6; round++) {
        iop_call(rig.iop, submit_errand, &write);
        if (round % 2 && scsi_lun_close(rig.lun, NULL))
            scsi_lun_open(rig.lun, true, NULL);
        while (sem_wait(&write.ended) < 0)
            ;
        good += write.task.status == 0;
    }
    css_stop(rig.css);
    sem_destroy(&write.ended);
    assert_int_equal(good, 6);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FILE(test_the_engine_is_what_the_kernel_allows),
        IN_FILE(test_a_flush_reaches_the_sync_before_its_status),
        IN_FILE(test_forced_unit_access_reaches_the_sync_before_its_status),
        IN_FILE(test_the_kernel_has_no_unsaved_page_after_either),
        IN_FILE(test_with_the_cache_off_every_change_is_synced),
        IN_FILE(test_an_unsafe_lun_never_syncs),
        IN_FILE(test_the_last_close_waits_for_writes_and_syncs),
        IN_FILE(test_after_a_failed_sync_no_flush_succeeds),
        IN_FILE(test_a_full_disk_fails_one_write),
        IN_FILE(test_a_file_cut_short_gives_a_medium_error_at_its_end),
        IN_FILE(test_unmap_punches_a_hole),
        IN_FILE(test_unmap_writes_zeros_where_there_are_no_holes),
        IN_FILE(test_readers_share_the_file_and_a_writer_has_it_alone),
        IN_FILE(test_a_file_that_has_grown_past_two_tebibytes),
        IN_FILE(test_a_file_without_one_whole_block_is_refused),
        IN_FILE(test_an_iop_with_a_thread_serves_while_the_lun_is_reopened),
    };
    int failed = cmocka_run_group_tests_name("io_uring", tests, NULL, NULL);

    host_forbid_uring();
    return failed + cmocka_run_group_tests_name("threads", tests, NULL, NULL);
}
