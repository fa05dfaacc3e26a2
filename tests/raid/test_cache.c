/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The cache and fast write, as channel programs meet them, in front of a RAID group. */
#include <string.h>

#include "tests/iosub/testbed.h"
#include "tests/raid/disks.h"

enum {
    BYPASS = 0x04,
    INHIBIT_LOADING = 0x08,
    SEQUENTIAL = 0x0c,
    CACHE_FAST_WRITE = 0x02,
    NO_FAST_WRITE = 0x01,
};

static const char *const files[] = { "0", "1", "2", "3", NULL };
static Testbed *bed;
static Array *array;
static unsigned read_slots;

static void power_on(unsigned write_slots, const char *log_folder, const DriveTiming *timing)
{
    const ArrayVolume volumes[] = { { "A", 3, { "A", 4096 } }, { "B", 3, { "B", 4096 } } };
    CkdImage *images[2];

    array = array_open(&(RaidSetup){ "g", 5, 3 << 20, 4, files, 9, .may_create = true },
                       write_slots, NULL);
    assert_true(array && array_provide(array, volumes, 2, NULL));
    for (unsigned i = 0; i < 2; i++)
        images[i] = array_open_volume(array, volumes[i].name, true, NULL);
    bed = testbed_new(&(TestbedSetup){ .images = images,
                                       .array = array,
                                       .model = DASD_3990_6,
                                       .cache_tracks = read_slots,
                                       .log_folder = log_folder,
                                       .timing = timing });
}

static void cut_power(void)
{
    disks.powered = false;
    assert_false(testbed_close(g_steal_pointer(&bed)));
    disks_lose_unsynced(false);
    disks.powered = true;
}

static int set_up(void **state G_GNUC_UNUSED)
{
    disks_reset(1);
    read_slots = 3;
    return 0;
}

static int tear_down(void **state G_GNUC_UNUSED)
{
    g_clear_pointer(&bed, testbed_free);
    return 0;
}

static const Handle *in_mode(uint8_t attributes)
{
    bed->subchannels[0][0].attributes = attributes;
    return &bed->subchannels[0][0];
}

static CacheObservation cache(void)
{
    return dasd_observe_cache(bed->unit);
}

static bool hits(uint8_t attributes, uint32_t track)
{
    uint64_t before = cache().hits;

    read_record(in_mode(attributes), track);
    return cache().hits > before;
}

static uint8_t write_in(uint8_t attributes, uint32_t track, uint8_t value)
{
    return write_record(in_mode(attributes), track, value).scsw.device_status;
}

static void test_the_least_recently_used_track_goes(void **state G_GNUC_UNUSED)
{
    power_on(8, NULL, NULL);
    assert_false(hits(0, 15) || hits(0, 16) || hits(0, 17));
    assert_true(hits(0, 15));
    assert_false(hits(0, 18));
    assert_true(hits(0, 15) && hits(0, 17) && hits(0, 18));
    assert_false(hits(0, 16));
    assert_int_equal(cache().clean, 3);
    assert_int_equal(cache().free, 8);
}

static void test_bypass_and_inhibit_keep_nothing_and_sequential_not_long(void **state G_GNUC_UNUSED)
{
    power_on(8, NULL, NULL);
    assert_false(hits(0, 15) || hits(0, 16));
    assert_false(hits(INHIBIT_LOADING, 20) || hits(INHIBIT_LOADING, 20) || hits(BYPASS, 21));
    assert_true(hits(INHIBIT_LOADING, 15));
    assert_false(hits(BYPASS, 15));
    assert_int_equal(cache().clean, 2);
    for (uint32_t track = 30; track < 40; track++)
        assert_true(!hits(SEQUENTIAL, track) && hits(SEQUENTIAL, track));
    assert_true(hits(0, 15) && hits(0, 16));
}

static void test_a_fast_write_is_in_the_log_and_not_on_the_drives(void **state G_GNUC_UNUSED)
{
    unsigned writes;
    unsigned syncs;

    power_on(8, NULL, NULL);
    writes = disk_named("0")->writes;
    syncs = disk_ending(".redo")->syncs;
    write_in(0, 15, 1);
    write_in(CACHE_FAST_WRITE, 16, 2);
    assert_int_equal(disk_ending(".redo")->syncs, syncs + 1);
    assert_int_equal(disk_named("0")->writes, writes);
    assert_int_equal(cache().dirty, 2);
    assert_false(hits(0, 20) || hits(0, 21) || hits(0, 22));
    assert_int_equal(read_record(in_mode(0), 16), 2);

    cut_power();
    power_on(8, NULL, NULL);
    assert_int_equal(read_record(in_mode(0), 15), 1);
    assert_int_equal(read_record(in_mode(0), 16), 0);
}

static void test_a_program_syncs_the_log_once_for_all_its_tracks(void **state G_GNUC_UNUSED)
{
    const Handle *sub;
    Ccw1 write = ccw1(0x85, CCW_CHAIN_COMMAND, 4096, DATA_AT);
    unsigned syncs;

    power_on(8, NULL, NULL);
    sub = in_mode(0);
    syncs = disk_ending(".redo")->syncs;
    memset(sub->memory + DATA_AT, 7, 4096);
    run(sub, CHAIN(define_extent(sub), locate(sub, 0x01, 15), write, locate(sub, 0x01, 16), write,
                   locate(sub, 0x06, 17), command_into_data(0x06, 4096)));
    assert_int_equal(disk_ending(".redo")->syncs, syncs + 1);
    cut_power();
    power_on(8, NULL, NULL);
    assert_int_equal(read_record(in_mode(0), 15) + read_record(in_mode(0), 16), 14);
}

static void test_sequential_access_is_staged_ahead_within_its_extent(void **state G_GNUC_UNUSED)
{
    read_slots = 16;
    power_on(8, NULL, NULL);
    assert_false(hits(SEQUENTIAL, 20));
    assert_true(hits(SEQUENTIAL, 21) && hits(SEQUENTIAL, 24));
    assert_false(hits(0, 25) || hits(0, 26) || hits(SEQUENTIAL, 43));
    assert_int_equal(cache().clean, 9);
}

static void test_a_program_that_goes_back_keeps_its_updates_in_order(void **state G_GNUC_UNUSED)
{
    const Handle *sub;
    Ccw1 write = ccw1(0x85, CCW_CHAIN_COMMAND, 4096, DATA_AT);

    read_slots = 16;
    power_on(8, NULL, NULL);
    sub = in_mode(INHIBIT_LOADING);
    memset(sub->memory + DATA_AT + 4096, 9, 4096);
    memset(sub->memory + DATA_AT, 7, 4096);
    run(sub, CHAIN(define_extent(sub), locate(sub, 0x01, 15), write, locate(sub, 0x01, 16), write,
                   locate(sub, 0x01, 15), ccw1(0x85, 0, 4096, DATA_AT + 4096)));
    assert_int_equal(cache().clean, 0);
    cut_power();
    power_on(8, NULL, NULL);
    assert_int_equal(read_record(in_mode(0), 15), 9);
    assert_int_equal(read_record(in_mode(0), 16), 7);
}

static void test_without_fast_write_the_drives_come_before_status(void **state G_GNUC_UNUSED)
{
    power_on(8, NULL, NULL);
    write_in(NO_FAST_WRITE, 15, 1);
    assert_int_equal(cache().destaged, 1);
    write_in(BYPASS, 16, 1);
    assert_int_equal(cache().destaged, 2);
}

static void test_neighbours_are_destaged_as_full_stripes(void **state G_GNUC_UNUSED)
{
    RaidCounts counts;

    power_on(12, NULL, NULL);
    for (uint32_t i = 0; i < 14; i++)
        write_in(0, 21 - i % 7, (uint8_t)i);
    destage_due(array_slots(array));
    counts = raid_observe(array_group(array)).counts;
    assert_int_equal(cache().destaged, 7);
    assert_int_equal(counts.full_stripes, 2);
    assert_int_equal(counts.partial_stripes, 1);
}

static void test_with_one_side_lost_writes_go_through(void **state G_GNUC_UNUSED)
{
    power_on(8, "/logs", NULL);
    write_in(0, 15, 1);
    assert_int_equal(cache().dirty, 1);
    disk_ending(".a.redo")->broken = true;
    assert_int_equal(write_in(0, 16, 2), 0x0c);
    assert_int_equal(cache().lost_sides, 1);
    assert_int_equal(cache().dirty, 0);
    assert_false(dasd_fail_side(bed->unit, 1, NULL));

    assert_true(dasd_repair_side(bed->unit, 0, NULL));
    write_in(0, 17, 3);
    assert_int_equal(cache().dirty, 1);
    cut_power();
    disk_ending(".a.redo")->bytes->data[5000] ^= 1;
    power_on(8, "/logs", NULL);
    assert_int_equal(read_record(in_mode(0), 17), 3);
}

static void test_a_lost_log_is_never_passed_over_unasked(void **state G_GNUC_UNUSED)
{
    g_autoptr(GError) error = NULL;
    Disk *log;

    power_on(8, NULL, NULL);
    write_in(0, 15, 1);
    cut_power();
    log = disk_ending(".redo");
    log->unplugged = true;
    assert_null(array_open(&(RaidSetup){ "g", 5, 0, 4, .files = files }, 8, &error));
    assert_non_null(strstr(error->message, ".redo empty to use the group as it is"));
    log->unplugged = false;
    g_byte_array_set_size(log->bytes, 0);
    power_on(8, NULL, NULL);
    assert_int_equal(read_record(in_mode(0), 15), 0);
}

static void test_what_cannot_be_destaged_is_pinned(void **state G_GNUC_UNUSED)
{
    power_on(8, NULL, NULL);
    write_in(0, 15, 1);
    disk_named("0")->broken = disk_named("3")->broken = true;
    assert_false(destage_all(array_slots(array), NULL));
    assert_int_equal(cache().pinned, 1);
    assert_int_equal(write_in(0, 15, 2), 0x0e);
    assert_int_equal(read_record(in_mode(0), 15), 1);

    disk_named("3")->broken = false;
    assert_true(raid_drive_event(array_group(array), 3, RAID_DRIVE_REPAIR, NULL));
    assert_true(destage_all(array_slots(array), NULL));
    assert_int_equal(cache().pinned, 0);
    assert_int_equal(write_in(0, 15, 3), 0x0c);
}

static uint64_t microseconds_for(bool writes, uint8_t attributes, uint32_t track)
{
    uint64_t start = bed->clock.time;

    if (writes)
        write_in(attributes, track, 1);
    else
        read_record(in_mode(attributes), track);
    return (bed->clock.time - start) / 1000;
}

/* A 4 KiB record passes the head in 1,137 µs, and a channel of 17 MB/s in 240. */
static void test_hits_skip_the_drive_which_destages_on_its_own(void **state G_GNUC_UNUSED)
{
    power_on(8, NULL, &drive_timings[1]);
    assert_true(microseconds_for(false, 0, 15) > 1137 + 1500);
    assert_int_equal(microseconds_for(false, 0, 15), 240);
    assert_true(microseconds_for(false, BYPASS, 15) > 1137);
    assert_true(microseconds_for(true, NO_FAST_WRITE, 15) > 1137);
    assert_int_equal(microseconds_for(true, 0, 15), 240);

    /* The destage has begun, and takes the drive to record 1 of its track and beyond. */
    assert_int_equal(microseconds_for(false, 0, 15), 240);
    assert_true(microseconds_for(false, 0, 16) > 14085);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(test_the_least_recently_used_track_goes),
        TEST(test_bypass_and_inhibit_keep_nothing_and_sequential_not_long),
        TEST(test_a_fast_write_is_in_the_log_and_not_on_the_drives),
        TEST(test_a_program_syncs_the_log_once_for_all_its_tracks),
        TEST(test_sequential_access_is_staged_ahead_within_its_extent),
        TEST(test_a_program_that_goes_back_keeps_its_updates_in_order),
        TEST(test_without_fast_write_the_drives_come_before_status),
        TEST(test_neighbours_are_destaged_as_full_stripes),
        TEST(test_with_one_side_lost_writes_go_through),
        TEST(test_a_lost_log_is_never_passed_over_unasked),
        TEST(test_what_cannot_be_destaged_is_pinned),
        TEST(test_hits_skip_the_drive_which_destages_on_its_own),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
