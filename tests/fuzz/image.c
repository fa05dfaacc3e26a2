/* SPDX-License-Identifier: GPL-2.0-or-later */
/* CKD files with any headers, sizes and tracks; and channel programs on what they hold. */
#include <fcntl.h>
#include <unistd.h>

#include "iosub/dasd/recovery.h"
#include "tests/fuzz/player.h"
#include "vmm/guest/ipl.h"

#define HEADER_SIZE   512
#define FILES_MAX     3
#define TRACKS_A_FILE 3 /* that hold anything */

/* Its header, its size in cylinders and in further bytes, and how its first tracks begin. */
static void write_file(unsigned number, Input *input)
{
    g_autofree char *name = g_strdup_printf("v_%u.ckd", number);
    off_t size = HEADER_SIZE + (off_t)input_number(input, 3) % 70000 * ECKD_HEADS * TRACK_SLOT_SIZE;
    int fd;

    size += (int16_t)input_u16(input);
    folder_write(name, input_piece(input));
    g_assert_no_errno(fd = open(name, O_WRONLY | O_CLOEXEC));
    for (unsigned i = input_byte(input) % (2 * TRACKS_A_FILE + 1); i; i--) {
        off_t at = HEADER_SIZE + input_u32(input) % (TRACKS_A_FILE * TRACK_SLOT_SIZE);
        Input piece = input_piece(input);

        g_assert_no_errno((int)pwrite(fd, piece.at, piece.left, at));
    }
    g_assert_no_errno(ftruncate(fd, MAX(size, 0)));
    close(fd);
}

static void look_at(Track *track)
{
    if (track_examine(track))
        return;
    g_assert_cmpuint(track->end + TRACK_END_SIZE, <=, TRACK_SLOT_SIZE);
    track_cells_before(track, track->end);
    if (track->number == 0) {
        g_free(track_volser(track));
        ipl_is_installed(track);
    }
}

/* In memory, where no thread stands between the tracks and the commands. */
static CkdImage *copy_first_tracks(CkdImage *image)
{
    static Track track;
    CkdImage *copy = player_new_volume();

    track.number = image->cylinders * ECKD_HEADS - 1;
    g_assert_true(image_read(image, &track, NULL));
    for (track.number = 0; track.number < TRACKS_A_FILE; track.number++) {
        g_assert_true(image_read(image, &track, NULL));
        g_assert_true(image_write(copy, track.number, 0, track.bytes, TRACK_SLOT_SIZE, NULL));
        look_at(&track);
    }
    return copy;
}

static void try_input(Input *input)
{
    unsigned files = 1 + input_byte(input) % FILES_MAX;
    g_autoptr(CkdImage) image = NULL;
    GError *error = NULL;
    Player player;

    folder_empty();
    for (unsigned number = 1; number <= files; number++)
        write_file(number, input);
    image = recovery_open("v_1.ckd", STORE_READ, &error);
    if (!fuzz_verdict(image, &error))
        return;
    player_begin(&player, copy_first_tracks(image), input);
    fuzz_take_steps(player_steps, &player, input);
    player_end(&player);
}

const FuzzTarget fuzz_target = { .try_input = try_input, .uses_files = true };
