/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Power cuts. One is simulated by taking the log and the markers as they are while the unit runs,
 * together with images that have lost or torn their unsynced writes.
 */
#include <glib/gstdio.h>
#include <string.h>

#include "iosub/dasd/recovery.h"
#include "tests/iosub/testbed.h"

#define RECORD_AT(track) (512 + (size_t)(track)*56832 + 29)

static const char *const names[] = { "a.ckd", "b.ckd" };

typedef struct {
    char *folder;
    GHashTable *saved; /* file name to GString */
} Scene;

static void string_free(void *string)
{
    g_string_free(string, TRUE);
}

static void for_each_file(Scene *scene, void (*action)(Scene *scene, const char *name))
{
    g_autoptr(GDir) folder = g_dir_open(".", 0, NULL);

    for (const char *name; (name = g_dir_read_name(folder));)
        action(scene, name);
}

static void save(Scene *scene, const char *name)
{
    g_autofree char *bytes = NULL;
    gsize size;

    assert_true(g_file_get_contents(name, &bytes, &size, NULL));
    if (!g_hash_table_contains(scene->saved, name))
        g_hash_table_insert(scene->saved, g_strdup(name), g_string_new_len(bytes, (gssize)size));
}

static void restore(void *name, void *contents, void *data G_GNUC_UNUSED)
{
    const GString *bytes = contents;

    assert_true(g_file_set_contents_full(name, bytes->str, (gssize)bytes->len, 0, 0666, NULL));
}

static void discard(Scene *scene G_GNUC_UNUSED, const char *name)
{
    g_remove(name);
}

static int set_up(void **state)
{
    Scene *scene = *state = g_new(Scene, 1);

    scene->folder = g_dir_make_tmp("chanvisor-XXXXXX", NULL);
    scene->saved = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, string_free);
    assert_int_equal(g_chdir(scene->folder), 0);
    for (unsigned i = 0; i < 2; i++)
        assert_true(recovery_create(names[i], 3, &(VolumeFormat){ "V", 4096 }, NULL, NULL, NULL));
    return 0;
}

static int tear_down(void **state)
{
    Scene *scene = *state;

    for_each_file(scene, discard);
    g_rmdir(scene->folder);
    g_hash_table_unref(scene->saved);
    g_free(scene->folder);
    g_free(scene);
    return 0;
}

static Testbed *open_both(void)
{
    CkdImage *images[2];

    for (unsigned i = 0; i < 2; i++)
        assert_non_null(images[i] = recovery_open(names[i], STORE_WRITE, NULL));
    return testbed_new(&(TestbedSetup){ .images = images });
}

static gboolean is_log(void *name, void *contents G_GNUC_UNUSED, void *data G_GNUC_UNUSED)
{
    return g_str_has_suffix(name, ".redo");
}

/* Writes 1 to a, 2 to b and 3 to a again; saves fresh images beside the log. Returns the log. */
static GString *write_until_the_power_fails(Scene *scene)
{
    Testbed *bed;

    for_each_file(scene, save);
    bed = open_both();
    write_record(&bed->subchannels[0][0], 15, 1);
    write_record(&bed->subchannels[0][1], 16, 2);
    write_record(&bed->subchannels[0][0], 15, 3);
    for_each_file(scene, save);
    testbed_free(bed);
    assert_int_equal(g_hash_table_size(scene->saved), 5);
    return g_hash_table_find(scene->saved, is_log, NULL);
}

static void expect_after_recovery(Scene *scene, uint8_t on_a, uint8_t on_b)
{
    Testbed *bed;

    g_hash_table_foreach(scene->saved, restore, NULL);
    bed = open_both();
    assert_int_equal(read_record(&bed->subchannels[0][0], 15), on_a);
    assert_int_equal(read_record(&bed->subchannels[0][1], 16), on_b);
    testbed_free(bed);
}

static void test_the_log_restores_lost_and_torn_writes(void **state)
{
    Scene *scene = *state;

    write_until_the_power_fails(scene);
    memset(((GString *)g_hash_table_lookup(scene->saved, "a.ckd"))->str + RECORD_AT(15), 3, 1000);
    expect_after_recovery(scene, 3, 2);

    g_hash_table_remove_all(scene->saved);
    for_each_file(scene, save);
    assert_int_equal(g_hash_table_size(scene->saved), 2); /* log and markers are gone */
}

static void test_a_torn_entry_ends_the_log(void **state)
{
    GString *log = write_until_the_power_fails(*state);

    log->str[log->len - 100] ^= 1;
    expect_after_recovery(*state, 1, 2);
    g_string_truncate(log, log->len - 5000);
    expect_after_recovery(*state, 1, 0);
}

static void expect_refusal(Scene *scene, const char *words)
{
    g_autoptr(GError) error = NULL;

    g_hash_table_foreach(scene->saved, restore, NULL);
    assert_null(recovery_open("b.ckd", STORE_READ, &error));
    assert_non_null(strstr(error->message, words));
}

static void test_no_image_opens_stale(void **state)
{
    Scene *scene = *state;

    write_until_the_power_fails(scene)->str[8] = 2;
    expect_refusal(scene, "format version 2");
    for_each_file(scene, discard);
    g_hash_table_foreach_remove(scene->saved, is_log, NULL);
    expect_refusal(scene, "b.ckd was not closed cleanly");
}

static void test_a_reused_log_replays_only_its_latest_lap(void **state)
{
    Testbed *bed = open_both();

    for (unsigned i = 0; i < 2100; i++) /* just over 8 MiB */
        write_record(&bed->subchannels[0][0], 15 + i % 7, (uint8_t)i);
    /* That track has long left the cache. */
    assert_int_equal(read_record(&bed->subchannels[1][0], 15), 2093 % 256);
    for_each_file(*state, save);
    testbed_free(bed);
    assert_true(((GString *)g_hash_table_find(((Scene *)*state)->saved, is_log, NULL))->len <=
                8 << 20);
    expect_after_recovery(*state, 2093 % 256, 0);
}

static void take_out(Testbed *bed, unsigned volume)
{
    testbed_detach(&bed->subchannels[0][volume]);
    testbed_detach(&bed->subchannels[1][volume]);
    assert_true(dasd_remove_device(bed->devices[volume], NULL));
}

static void put_in(Testbed *bed, unsigned volume, const char *name)
{
    bed->devices[volume] =
        dasd_add_device(bed->unit, recovery_open(name, STORE_WRITE, NULL), true, NULL);
    testbed_attach(bed, 0, volume, &(SubchannelSetup){ 0 });
    testbed_attach(bed, 1, volume, &(SubchannelSetup){ 0 });
}

/* Enough long names to push the entries aside. */
static void pass_strangers_through(Testbed *bed)
{
    for (unsigned i = 0; i < 20; i++) {
        g_autofree char *name = g_strdup_printf("%0200u", i);

        assert_true(recovery_create(name, 1, &(VolumeFormat){ "V", 0 }, NULL, NULL, NULL));
        put_in(bed, 1, name);
        take_out(bed, 1);
        g_remove(name);
    }
}

static void test_a_volume_that_joins_late_is_logged(void **state)
{
    Testbed *bed = open_both();

    write_record(&bed->subchannels[0][1], 16, 1);
    take_out(bed, 1);
    assert_false(g_file_test("b.ckd.dirty", G_FILE_TEST_EXISTS));
    pass_strangers_through(bed);
    save(*state, "a.ckd");
    save(*state, "b.ckd");
    put_in(bed, 1, "b.ckd");
    write_record(&bed->subchannels[0][1], 16, 2);
    write_record(&bed->subchannels[0][0], 15, 3);
    for_each_file(*state, save);
    testbed_free(bed);
    expect_after_recovery(*state, 3, 2);
}

static void test_the_log_leaves_a_folder_with_its_last_volume(void **state)
{
    Testbed *bed;

    assert_int_equal(g_mkdir("sub", 0700), 0);
    assert_true(recovery_create("sub/c.ckd", 3, &(VolumeFormat){ "V", 4096 }, NULL, NULL, NULL));
    bed = open_both();
    take_out(bed, 0);
    take_out(bed, 1);
    put_in(bed, 0, "sub/c.ckd");
    save(*state, "b.ckd");
    put_in(bed, 1, "b.ckd");
    take_out(bed, 0);
    assert_int_equal(g_remove("sub/c.ckd"), 0);
    assert_int_equal(g_rmdir("sub"), 0);
    write_record(&bed->subchannels[0][1], 16, 5);
    for_each_file(*state, save);
    testbed_free(bed);
    expect_after_recovery(*state, 0, 5);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(test_the_log_restores_lost_and_torn_writes),
        TEST(test_a_torn_entry_ends_the_log),
        TEST(test_no_image_opens_stale),
        TEST(test_a_volume_that_joins_late_is_logged),
        TEST(test_the_log_leaves_a_folder_with_its_last_volume),
        TEST(test_a_reused_log_replays_only_its_latest_lap),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
