/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A group whose drives are damaged, and whose labels and pages are forged with sound checksums.
 * Unless a page was forged, a track that can be read holds what was written to it.
 */
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "iosub/raid/internal.h"
#include "tests/fuzz/fuzz.h"

#define DRIVE_SIZE (1U << 20)
#define TRACKS     4
#define COPY_STEPS 8

static const char *const files[] = { "d0", "d1", "d2", "d3", "d4", NULL };

typedef struct {
    RaidSetup setup;
    RaidGroup *group; /* NULL while it is closed */
    bool forged;
} Shelf;

static RaidGroup *opened(Shelf *shelf)
{
    GError *error = NULL;

    if (!shelf->group)
        shelf->group = raid_open(&shelf->setup, &error);
    fuzz_verdict(shelf->group, &error);
    return shelf->group;
}

/* Closes the group first. Returns -1 if the file is gone. */
static int open_file(Shelf *shelf, unsigned number)
{
    g_clear_pointer(&shelf->group, raid_close);
    return open(files[number % (G_N_ELEMENTS(files) - 1)], O_RDWR | O_CLOEXEC);
}

/* One bit for each file, and then one for each of its labels. */
static void forge_labels(void *shelf, Input *input)
{
    static const off_t places[] = { 0, BLOCK_BYTES, DRIVE_SIZE - LABEL_AREA,
                                    DRIVE_SIZE - LABEL_AREA + BLOCK_BYTES };
    unsigned drives = input_byte(input);
    unsigned copies = input_byte(input);
    const Input change = *input;

    for (unsigned number = 0; files[number]; number++) {
        int fd = open_file(shelf, number);

        for (unsigned copy = 0; copy < G_N_ELEMENTS(places); copy++) {
            Block block = { 0 };
            bool there = pread(fd, &block, sizeof(block), places[copy]) > 0;
            Label label;

            *input = change;
            input_patch(input, (Storage){ block.payload, sizeof(label) });
            memcpy(&label, block.payload, sizeof(label));
            block_seal(&block, label.group, LABEL_ADDRESS);
            if (there && (drives >> number & copies >> copy & 1))
                g_assert_no_errno((int)pwrite(fd, &block, sizeof(block), places[copy]));
        }
        close(fd);
    }
}

static void forge_page(void *context, Input *input)
{
    Shelf *shelf = context;
    RaidGroup *group = opened(shelf);
    uint8_t *page = NULL;

    if (!group)
        return;
    if (change_begin(group, NULL))
        page = page_change(group,
                           group->layout.note_page +
                               input_byte(input) % (group->layout.pages - group->layout.note_page),
                           NULL);
    if (page) {
        input_patch(input, (Storage){ page, BLOCK_PAYLOAD });
        change_commit(group, NULL);
    }
    change_end(group);
    g_clear_pointer(&shelf->group, raid_close);
    shelf->forged = true;
}

static void damage(void *shelf, Input *input)
{
    int fd = open_file(shelf, input_byte(input));
    off_t offset = (off_t)input_number(input, 3) % DRIVE_SIZE;
    Input bytes = input_piece(input);

    if (fd >= 0)
        g_assert_no_errno(bytes.left ? (int)pwrite(fd, bytes.at, bytes.left, offset)
                                     : ftruncate(fd, offset));
    close(fd);
}

static void fill(uint8_t *bytes, uint32_t track)
{
    memset(bytes, (int)track + 1, RAID_TRACK_SIZE);
}

static void write_track(void *shelf, Input *input)
{
    static uint8_t bytes[RAID_TRACK_SIZE];
    RaidWrite write = { input_byte(input) % TRACKS, bytes, false };
    GError *error = NULL;

    fill(bytes, write.track);
    if (opened(shelf))
        fuzz_verdict(raid_write(opened(shelf), &write, 1, &error), &error);
}

static void read_all(void *context, Input *input G_GNUC_UNUSED)
{
    static uint8_t bytes[RAID_TRACK_SIZE];
    static uint8_t wanted[RAID_TRACK_SIZE];
    Shelf *shelf = context;
    RaidGroup *group = opened(shelf);
    g_autoptr(GArray) volumes = NULL;
    GError *error = NULL;

    if (!group)
        return;
    volumes = raid_volumes(group, &error);
    fuzz_verdict(volumes, &error);
    g_free(raid_note(group, NULL));
    raid_observe(group);
    for (uint32_t track = 0; track < TRACKS; track++) {
        bool written = false;

        fill(wanted, track);
        if (fuzz_verdict(raid_read(group, track, bytes, &written, &error), &error) && written)
            g_assert_true(shelf->forged || memcmp(bytes, wanted, sizeof(bytes)) == 0);
    }
}

static void add_volume(void *shelf, Input *input G_GNUC_UNUSED)
{
    RaidVolume volume = { .name = "V", .tracks = TRACKS };
    GError *error = NULL;

    if (opened(shelf))
        fuzz_verdict(raid_add_volumes(opened(shelf), &volume, 1, &error), &error);
}

static void event(void *shelf, Input *input)
{
    unsigned drive = input_byte(input) % (G_N_ELEMENTS(files) - 1);
    unsigned kind = input_byte(input) % (RAID_DRIVE_OVERWRITE + 2);
    RaidGroup *group = opened(shelf);
    GError *error = NULL;

    if (group)
        fuzz_verdict(kind > RAID_DRIVE_OVERWRITE ? raid_start_scrub(group, &error)
                                                 : raid_drive_event(group, drive, kind, &error),
                     &error);
}

static void copy_on(void *shelf, Input *input)
{
    for (unsigned left = input_byte(input) % COPY_STEPS; left && opened(shelf); left--)
        raid_step(opened(shelf));
}

static void try_input(Input *input)
{
    static const Step steps[] = {
        { 'c', copy_on },      { 'd', damage },      { 'e', event },
        { 'l', forge_labels }, { 'p', forge_page },  { 'r', read_all },
        { 'v', add_volume },   { 'w', write_track }, { 0 },
    };
    unsigned drives = 2 + input_byte(input) % 3;
    Shelf shelf = { .setup = { "group", drives == 3 ? 5 : 1, DRIVE_SIZE, drives, files, 2, true,
                               fuzz_operator } };

    folder_empty();
    g_assert_nonnull(opened(&shelf));
    add_volume(&shelf, input);
    shelf.setup.may_create = false;
    fuzz_take_steps(steps, &shelf, input);
    read_all(&shelf, input);
    g_clear_pointer(&shelf.group, raid_close);
}

const FuzzTarget fuzz_target = { .try_input = try_input, .uses_files = true };
