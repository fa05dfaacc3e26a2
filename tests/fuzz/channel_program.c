/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Any channel programs leave each track sound, and a read-only volume as it was. */
#include "tests/fuzz/player.h"

static void check_tracks(CkdImage *image, bool read_only)
{
    static Track track;

    for (track.number = 0; track.number < image->cylinders * ECKD_HEADS; track.number++) {
        if (!image->written[track.number])
            continue;
        g_assert_false(read_only);
        g_assert_true(image_read(image, &track, NULL));
        g_assert_cmpstr(track_examine(&track), ==, NULL);
    }
}

static void try_input(Input *input)
{
    Player player;

    player_begin(&player, player_new_volume(), input);
    fuzz_take_steps(player_steps, &player, input);
    check_tracks(player.images[0], player.bed->setup.read_only);
    check_tracks(player.images[1], player.bed->setup.read_only);
    player_end(&player);
}

const FuzzTarget fuzz_target = { .try_input = try_input };
