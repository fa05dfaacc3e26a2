/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Any marker and logs. A replay stays within the volume's tracks, and removes only logs. */
#include <glib/gstdio.h>

#include "iosub/dasd/recovery.h"
#include "iosub/dasd/redo_format.h"
#include "tests/fuzz/fuzz.h"

/* If the first byte is odd, the entry gets the length and checksum of its piece. */
static void add_entry(GByteArray *log, Input *input)
{
    bool sealed = input_byte(input) & 1;
    RedoEntry entry;
    Input bytes;

    input_copy(input, &entry, sizeof(entry));
    bytes = input_piece(input);
    if (sealed) {
        entry.length = (uint16_t)bytes.left;
        entry.checksum = redo_checksum(&entry, bytes.at);
    }
    g_byte_array_append(log, (const guint8 *)&entry, sizeof(entry));
    g_byte_array_append(log, bytes.at, (guint)bytes.left);
}

/* A header, the names and the entries. Without a header the file is empty. */
static void write_log(const char *name, Input input)
{
    g_autoptr(GByteArray) log = g_byte_array_new();
    uint8_t start[REDO_NAMES_AT] = { 0 };
    Input names;

    if (input.left) {
        input_copy(&input, start, sizeof(RedoHeader));
        names = input_piece(&input);
        g_byte_array_append(log, start, sizeof(start));
        g_byte_array_append(log, names.at, (guint)names.left);
    }
    while (input.left)
        add_entry(log, &input);
    folder_write(name, (Input){ log->data, log->len });
}

static void try_input(Input *input)
{
    g_autoptr(CkdImage) image = NULL;
    GError *error = NULL;

    folder_empty();
    g_assert_true(image_create("v.ckd", 1, &(VolumeFormat){ "V", 0 }, NULL, NULL, NULL));
    folder_write_text("other", "a file of the user's");
    folder_write("v.ckd.dirty", input_piece(input));
    folder_write("other.dirty", input_piece(input));
    write_log("v.ckd.redo", input_piece(input));
    write_log("second.redo", input_piece(input));

    image = recovery_open("v.ckd", STORE_READ, &error);
    g_assert_true(fuzz_verdict(image, &error) != g_file_test("v.ckd.dirty", G_FILE_TEST_EXISTS));
    g_clear_pointer(&image, image_close);
    g_assert_nonnull(image = image_open("v.ckd", STORE_READ, NULL));
    g_assert_cmpuint(image->cylinders, ==, 1);
    g_assert_no_errno(g_unlink("other"));
}

const FuzzTarget fuzz_target = { .try_input = try_input, .uses_files = true };
