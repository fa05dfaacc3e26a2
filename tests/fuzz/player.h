/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The steps of two guests that run whatever channel programs an input gives them. */
#pragma once

#include "tests/fuzz/fuzz.h"
#include "tests/iosub/testbed.h"

typedef struct {
    Testbed *bed;
    CkdImage *images[2];
    Handle *sub; /* that the steps are for */
} Player;

/* In memory, and formatted. */
CkdImage *player_new_volume(void);

/* Two bytes choose the machine. Takes over `first`, the volume that the steps begin with. */
void player_begin(Player *player, CkdImage *first, Input *input);

/* Whatever the two have done, a guest that comes after them must find both volumes free. */
void player_end(Player *player);

/* Steps. */
void player_choose(void *context, Input *input);
void player_store(void *context, Input *input);
void player_fill(void *context, Input *input);
void player_pass(void *context, Input *input);

/* Those, and one that runs a program to its end if that is near. */
extern const Step player_steps[];
