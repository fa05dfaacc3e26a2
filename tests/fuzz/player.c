/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "tests/fuzz/player.h"

#include <string.h>

#define MEMORY_SIZE     (16U << 20) /* as a script has */
#define CYLINDERS       3
#define PROGRAM_PASSES  24
#define CLEARING_PASSES 100

enum {
    MODEL_6 = 0x01,
    SIMULATED = 0x02,
    READ_ONLY = 0x04,
    TIMED = 0x08,
    TRACED = 0x10,
    CAPPED = 0x20,
    EXTENSION_SHIFT = 6,
};

CkdImage *player_new_volume(void)
{
    return image_new_in_memory("v", CYLINDERS, &(VolumeFormat){ "V", 4096 }, NULL);
}

/* Counts on from the first row, and round again at the empty one. */
#define ROW_OF(table, number, row)                                                                 \
    for (unsigned left = (number); left; left--)                                                   \
    (row) = (table)[(row) + 1].name ? (row) + 1 : 0

void player_begin(Player *player, CkdImage *first, Input *input)
{
    unsigned flags = input_byte(input);
    unsigned policies = input_byte(input);
    TestbedSetup setup = {
        .type = (policies & 3) % (CHANNEL_SELECTOR + 1),
        .images = player->images,
        .timing = flags & TIMED ? drive_timings : NULL,
        .starts_a_second = flags & CAPPED ? 100 : 0,
        .model = flags & MODEL_6 ? DASD_3990_6 : DASD_3990_2,
        .extension = flags >> EXTENSION_SHIFT,
        .simulated = flags & SIMULATED,
        .read_only = flags & READ_ONLY,
        .memory_size = MEMORY_SIZE,
        .trace = flags & TRACED ? fuzz_operator : (Operator){ 0 },
    };

    ROW_OF(selection_policies, policies >> 2 & 7, setup.selection);
    ROW_OF(sharing_policies, policies >> 5, setup.sharing);
    *player = (Player){ .images = { first, player_new_volume() } };
    player->bed = testbed_new(&setup);
    player->sub = &player->bed->subchannels[0][0];
}

void player_end(Player *player)
{
    Testbed *bed = player->bed;

    css_set_path_working(bed->css, 0x40, true);
    css_set_path_working(bed->css, 0x41, true);
    bed->setup.simulated = false;
    testbed_replace_guest(bed, 0);
    testbed_replace_guest(bed, 1);
    for (unsigned volume = 0; volume < 2; volume++) {
        Irb irb = run(&bed->subchannels[1][volume], CHAIN(command_into_data(0x07, 6)));

        g_assert_cmphex(irb.scsw.device_status, ==, 0x0c);
    }
    testbed_free(bed);
}

void player_choose(void *context, Input *input)
{
    Player *player = context;
    unsigned choice = input_byte(input);

    player->sub = &player->bed->subchannels[choice & 1][choice >> 1 & 1];
}

void player_store(void *context, Input *input)
{
    input_patch(input, (Storage){ ((Player *)context)->sub->memory, MEMORY_SIZE });
}

void player_fill(void *context, Input *input)
{
    uint32_t address = input_u32(input) % MEMORY_SIZE;
    uint32_t length = input_u16(input);

    memset(((Player *)context)->sub->memory + address, input_byte(input),
           MIN(length, MEMORY_SIZE - address));
}

/* Returns whether there is more to come. */
static bool advance(Testbed *bed)
{
    if (iop_run_pass(bed->iop))
        return true;
    if (iop_next_due(bed->iop) == TIME_NEVER)
        return false;
    bed->clock.time = iop_next_due(bed->iop);
    return true;
}

void player_pass(void *context, Input *input G_GNUC_UNUSED)
{
    advance(((Player *)context)->bed);
}

static bool has_ended(const Handle *sub, unsigned passes)
{
    Irb irb = { 0 };

    for (; passes && advance(sub->bed); passes--)
        if (css_simulate_tsch(sub->sch, &irb) == CSS_CC_OK &&
            !scsw_is_intermediate(from_be16(irb.scsw.control)))
            return true;
    return false;
}

static bool is_in_use(const Handle *sub)
{
    Schib schib;

    css_stsch(sub->sch, &schib);
    return from_be16(schib.scsw.control) != 0;
}

/* One that does not end is left to run beside the other guest's. A clear must end it. */
static void run_program(void *context, Input *input)
{
    const Handle *sub = ((Player *)context)->sub;
    Orb orb;

    input_copy(input, &orb, sizeof(orb));
    if (is_in_use(sub)) {
        g_assert_cmpint(css_simulate_csch(sub->sch), ==, CSS_CC_OK);
        g_assert_true(has_ended(sub, CLEARING_PASSES));
    }
    if (css_simulate_ssch(sub->sch, &orb) == CSS_CC_OK)
        has_ended(sub, PROGRAM_PASSES);
}

const Step player_steps[] = {
    { 'c', player_choose }, { 'f', player_fill },  { 'p', player_pass },
    { 'r', run_program },   { 's', player_store }, { 0 },
};
