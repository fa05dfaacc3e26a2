/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A RAID group against damaged blocks, and against drives that are lost, stale or foreign. */
#include <string.h>

#include "iosub/raid/format.h"
#include "tests/raid/disks.h"
#include "tests/unit.h"

#define TRACKS 48

static const char *const four_and_spare[] = { "0", "1", "2", "3", "s", NULL };
static RaidSetup setup;
static RaidGroup *group;

static void reopen(void)
{
    g_clear_pointer(&group, raid_close);
    assert_non_null(group = raid_open(&setup, NULL));
}

static void make_track(uint8_t *bytes, uint32_t track, uint32_t version)
{
    for (uint32_t i = 0; i < RAID_TRACK_SIZE / 4; i++)
        memcpy(bytes + 4 * (size_t)i, &(uint32_t){ (i + 1) * (track * 2000 + version * 2 + 1) }, 4);
}

static bool write_tracks(uint32_t first, uint32_t count, uint32_t version)
{
    g_autofree uint8_t *bytes = g_malloc_n(count, RAID_TRACK_SIZE);
    g_autofree RaidWrite *writes = g_new(RaidWrite, count);

    for (size_t i = 0; i < count; i++) {
        writes[i] = (RaidWrite){ first + (uint32_t)i, .bytes = bytes + i * RAID_TRACK_SIZE };
        make_track(bytes + i * RAID_TRACK_SIZE, writes[i].track, version);
    }
    return raid_write(group, writes, count, NULL);
}

/* A track that can be read is always right. */
static bool reads_as(uint32_t track, uint32_t version, GError **error)
{
    static uint8_t found[RAID_TRACK_SIZE];
    static uint8_t wanted[RAID_TRACK_SIZE];
    bool written = false;

    if (!raid_read(group, track, found, &written, error))
        return false;
    make_track(wanted, track, version);
    assert_true(written && memcmp(found, wanted, RAID_TRACK_SIZE) == 0);
    return true;
}

static void expect_all(uint32_t version)
{
    for (uint32_t track = 0; track < TRACKS; track++)
        assert_true(reads_as(track, version, NULL));
}

static void create(unsigned level, unsigned drives, const char *const *files)
{
    RaidVolume volume = { "V", .tracks = TRACKS };

    g_clear_pointer(&group, raid_close);
    disks_reset(1);
    setup = (RaidSetup){
        "g", level, (drives == 2 ? 4U : 2U) << 20, drives, files, 1000, .may_create = true
    };
    reopen();
    assert_true(raid_add_volumes(group, &volume, 1, NULL));
    assert_true(write_tracks(0, TRACKS, 1));
}

static int set_up(void **state G_GNUC_UNUSED)
{
    create(5, 4, four_and_spare);
    return 0;
}

static unsigned finish_tasks(void)
{
    unsigned steps = 0;

    while (raid_step(group))
        steps++;
    return steps;
}

static RaidCounts scrub(void)
{
    reopen();
    assert_true(raid_start_scrub(group, NULL));
    finish_tasks();
    return raid_observe(group).counts;
}

static void tell(unsigned drive, RaidDriveEvent event)
{
    assert_true(raid_drive_event(group, drive, event, NULL));
}

/* The first letter of each drive's state; "i" for filling and "o" for foreign. */
static void expect_drives(const char *letters)
{
    RaidObservation seen = raid_observe(group);
    char found[16] = "";

    for (size_t i = 0; setup.files[i]; i++)
        found[i] = "aibmfso"[seen.drives[i].state];
    assert_string_equal(found, letters);
}

static void expect_refusal(const char *words)
{
    g_autoptr(GError) error = NULL;

    g_clear_pointer(&group, raid_close);
    assert_null(raid_open(&setup, &error));
    if (!strstr(error->message, words))
        fail_msg("%s", error->message);
}

/* In a group of four, by the address that the block bears. */
static Block *find_block(const char *file, uint64_t stripe, uint64_t column, uint64_t index)
{
    const GByteArray *bytes = disk_named(file)->bytes;
    Block *blocks = (Block *)(void *)bytes->data;

    for (size_t i = 0; i < bytes->len / 4096; i++)
        if (blocks[i].group && blocks[i].address == (stripe * 4 + column) * 14 + index)
            return &blocks[i];
    fail();
    return NULL;
}

static void wipe_middle(const char *file, int value)
{
    memset(disk_named(file)->bytes->data + 65536, value, disk_named(file)->bytes->len - 2 * 65536);
}

static void test_every_shape_can_do_without_any_drive(void **state G_GNUC_UNUSED)
{
    static const unsigned shapes[][2] = { { 1, 2 }, { 1, 6 }, { 5, 3 }, { 5, 4 }, { 5, 7 } };
    static const char *const files[] = { "0", "1", "2", "3", "4", "5", "6", NULL };

    for (size_t i = 0; i < G_N_ELEMENTS(shapes); i++) {
        create(shapes[i][0], shapes[i][1], files + 7 - shapes[i][1]);
        for (unsigned drive = 0; drive < setup.drives; drive++) {
            tell(drive, RAID_DRIVE_FAIL);
            expect_all(1);
            assert_true(write_tracks(drive, 1, 2) && reads_as(drive, 2, NULL));
            assert_true(write_tracks(drive, 1, 1));
            tell(drive, RAID_DRIVE_REPLACE);
            finish_tasks();
        }
        assert_int_equal(scrub().repaired, 0);
    }
}

static void test_corrupt_and_misplaced_blocks_are_repaired(void **state G_GNUC_UNUSED)
{
    find_block("0", 0, 0, 3)->payload[9] ^= 1;
    *find_block("1", 0, 1, 5) = *find_block("1", 0, 1, 6);
    memset(find_block("3", 0, 3, 7), 0, 4096);
    assert_true(reads_as(0, 1, NULL));
    assert_int_equal(raid_observe(group).counts.repaired, 3);
    assert_int_equal(scrub().repaired, 0);
    expect_all(1);
}

static void test_writes_that_a_drive_dropped_are_noticed(void **state G_GNUC_UNUSED)
{
    GByteArray *bytes = disk_named("1")->bytes;
    g_autofree uint8_t *earlier = NULL;

    for (uint32_t version = 2; version < 12; version++) { /* until slots come round again */
        g_free(earlier);
        earlier = g_memdup2(bytes->data, bytes->len);
        assert_true(write_tracks(1, 1, version));
        memcpy(bytes->data + 65536, earlier + 65536, bytes->len - 2 * 65536);
        reopen();
        assert_true(reads_as(1, version, NULL));
        assert_int_equal(raid_observe(group).counts.reconstructed, 1);
    }
}

static void test_a_scrub_restores_a_wiped_drive(void **state G_GNUC_UNUSED)
{
    wipe_middle("2", 0);
    assert_true(scrub().repaired > 16);
    assert_int_equal(scrub().repaired, 0);
    disk_named("0")->unplugged = true;
    reopen();
    expect_all(1);
}

static void test_two_wiped_drives_give_errors_that_name_them(void **state G_GNUC_UNUSED)
{
    g_autoptr(GError) error = NULL;

    wipe_middle("0", 0);
    wipe_middle("1", 0x55);
    reopen();
    assert_false(reads_as(0, 1, &error));
    assert_non_null(strstr(error->message, "(0 is damaged, 1 is damaged)"));
    assert_true(reads_as(2, 1, NULL));
    assert_false(write_tracks(0, 1, 2));
    assert_int_equal(scrub().unrecoverable, 16);
    assert_true(write_tracks(0, TRACKS, 3));
    expect_all(3);
}

static void test_a_full_stripe_is_written_without_reading(void **state G_GNUC_UNUSED)
{
    for (size_t i = 0; i < 4; i++)
        disk_named(setup.files[i])->reads = 0;
    assert_true(write_tracks(3, 6, 2));
    for (size_t i = 0; i < 4; i++)
        assert_int_equal(disk_named(setup.files[i])->reads, 0);
}

static void test_errors_past_the_limit_bring_in_the_spare(void **state G_GNUC_UNUSED)
{
    setup.error_limit = 5;
    wipe_middle("2", 0xaa);
    reopen();
    assert_false(raid_step(group));
    expect_all(1);
    assert_int_equal(raid_observe(group).task, RAID_DYNAMIC_SPARING);
    finish_tasks();
    expect_drives("aafaa");
    tell(2, RAID_DRIVE_REPLACE);
    assert_int_equal(raid_observe(group).task, RAID_COPY_BACK);
    finish_tasks();
    expect_drives("aaaab");
    assert_int_equal(scrub().repaired, 0);
    expect_all(1);
}

static void test_a_copy_and_a_scrub_resume_where_they_were(void **state G_GNUC_UNUSED)
{
    for (RaidTask task = RAID_CORRECTION_COPY; task <= RAID_SCRUB; task += 3) {
        double progress;

        assert_true(task == RAID_SCRUB ? raid_start_scrub(group, NULL)
                                       : raid_drive_event(group, 1, RAID_DRIVE_FAIL, NULL));
        for (unsigned i = 0; i < 3; i++)
            assert_true(raid_step(group));
        progress = raid_observe(group).progress;
        reopen();
        assert_int_equal(raid_observe(group).task, task);
        assert_true(progress > 0 && raid_observe(group).progress == progress);
        assert_true(write_tracks(0, TRACKS, task));
        finish_tasks();
        assert_int_equal(raid_observe(group).counts.repaired, 0);
    }
    expect_drives("asaaa");
}

static void test_the_order_of_the_files_does_not_matter(void **state G_GNUC_UNUSED)
{
    setup.files = (const char *const[]){ "3", "1", "0", "2", "s", NULL };
    reopen();
    expect_drives("aaaab");
    expect_all(1);
}

static void test_a_drive_that_missed_a_write_is_stale(void **state G_GNUC_UNUSED)
{
    setup.files = (const char *const[]){ "0", "1", "2", "3", NULL };
    disk_named("0")->unplugged = true;
    reopen();
    expect_all(1);
    ((Disk *)g_tree_lookup(disks.files, "0"))->unplugged = false;
    reopen();
    expect_drives("aaaa"); /* it has missed only reads */

    disk_named("0")->unplugged = true;
    reopen();
    assert_true(write_tracks(0, TRACKS, 2));
    ((Disk *)g_tree_lookup(disks.files, "0"))->unplugged = false;
    reopen();
    expect_drives("saaa");
    expect_all(2);
    disk_named("2")->unplugged = true;
    expect_refusal("(0 is stale, 2 is missing)");
}

static void test_a_foreign_file_is_taken_only_when_asked(void **state G_GNUC_UNUSED)
{
    RaidSetup other = {
        "h", 1, 2 << 20, 2, (const char *const[]){ "x", "y", NULL }, .may_create = true
    };

    raid_close(raid_open(&other, NULL));
    disk_named("x")->writes = 0;
    setup.files = (const char *const[]){ "0", "1", "2", "3", "x", NULL };
    reopen();
    tell(0, RAID_DRIVE_FAIL);
    assert_int_equal(finish_tasks(), 0);
    assert_false(raid_drive_event(group, 4, RAID_DRIVE_REPLACE, NULL));
    expect_drives("faaao");
    assert_int_equal(disk_named("x")->writes, 0);
    tell(4, RAID_DRIVE_OVERWRITE);
    finish_tasks();
    expect_drives("faaaa");
}

static void test_mirrors_that_went_their_own_ways_are_refused(void **state G_GNUC_UNUSED)
{
    create(1, 2, (const char *const[]){ "a", "b", NULL });
    for (size_t i = 0; i < 2; i++) {
        Disk *away = disk_named(setup.files[i]);

        away->unplugged = true;
        reopen();
        assert_true(write_tracks(0, 1, 2));
        away->unplugged = false;
    }
    expect_refusal("a and b have each been written without the other");
}

static void test_a_second_loss_stops_all_writing_until_it_is_repaired(void **state G_GNUC_UNUSED)
{
    disk_named("1")->broken = disk_named("2")->broken = true;
    assert_false(write_tracks(0, TRACKS, 2));
    assert_int_equal(raid_observe(group).state, RAID_FAILED);
    disk_named("0")->writes = disk_named("s")->writes = 0;
    assert_false(write_tracks(0, 3, 2) || raid_step(group) ||
                 raid_drive_event(group, 1, RAID_DRIVE_REPLACE, NULL));
    assert_int_equal(disk_named("0")->writes + disk_named("s")->writes, 0);

    disk_named("2")->broken = false;
    tell(2, RAID_DRIVE_REPAIR);
    finish_tasks();
    expect_drives("afaaa");
    expect_all(1);
}

static void test_either_end_of_a_drive_may_be_destroyed(void **state G_GNUC_UNUSED)
{
    memset(disk_named("0")->bytes->data, 0, 65536);
    memset(disk_named("1")->bytes->data + (2 << 20) - 65536, 0, 65536);
    g_byte_array_set_size(disk_named("s")->bytes, 1 << 20);
    reopen();
    expect_drives("aaaaf");
}

static void test_another_shape_or_a_later_format_is_refused(void **state G_GNUC_UNUSED)
{
    Block *label = (Block *)(void *)disk_named("3")->bytes->data;

    setup.level = 1;
    expect_refusal("was made with level 5 and 4 drives of 2048 KiB");
    setup.level = 5;
    label->payload[8] = 7;
    reopen(); /* that is only damage */
    block_seal(label, label->group, label->address);
    expect_refusal("3 has format version 7");
}

#define TEST(name) cmocka_unit_test_setup(name, set_up)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(test_every_shape_can_do_without_any_drive),
        TEST(test_corrupt_and_misplaced_blocks_are_repaired),
        TEST(test_writes_that_a_drive_dropped_are_noticed),
        TEST(test_a_scrub_restores_a_wiped_drive),
        TEST(test_two_wiped_drives_give_errors_that_name_them),
        TEST(test_a_full_stripe_is_written_without_reading),
        TEST(test_errors_past_the_limit_bring_in_the_spare),
        TEST(test_a_copy_and_a_scrub_resume_where_they_were),
        TEST(test_the_order_of_the_files_does_not_matter),
        TEST(test_a_drive_that_missed_a_write_is_stale),
        TEST(test_a_foreign_file_is_taken_only_when_asked),
        TEST(test_mirrors_that_went_their_own_ways_are_refused),
        TEST(test_a_second_loss_stops_all_writing_until_it_is_repaired),
        TEST(test_either_end_of_a_drive_may_be_destroyed),
        TEST(test_another_shape_or_a_later_format_is_refused),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);

    g_clear_pointer(&group, raid_close);
    return failures;
}
