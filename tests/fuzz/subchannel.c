/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Guests write anything into their I/O areas, between any instructions and path faults. */
#include "tests/fuzz/player.h"

static Handle *subchannel_of(void *player)
{
    return ((Player *)player)->sub;
}

static void write_block(void *context, Input *input)
{
    input_patch(input,
                (Storage){ (uint8_t *)subchannel_of(context)->block, sizeof(SubchannelBlock) });
}

static void write_area(void *context, Input *input)
{
    input_patch(input, (Storage){ (uint8_t *)subchannel_of(context)->area,
                                  offsetof(IoArea, lanes) + sizeof(IoLane) });
}

static void hint(const Handle *sub, uint16_t number)
{
    IoLane *lane = sub->area->lanes;

    hint_push(&lane->signals, &lane->position.signals, number);
}

static void give_hints(void *context, Input *input)
{
    uint16_t number = input_u16(input);

    for (unsigned count = input_u16(input) % (2 * HINT_RING_SLOTS); count; count--)
        hint(subchannel_of(context), number);
}

/* Whatever the state of the subchannel. */
static void signal_function(void *context, Input *input)
{
    const Handle *sub = subchannel_of(context);
    uint32_t sequence = io_word_sequence(sub->block->request.word) + 1;

    sub->block->request.word = io_word(sequence, 0, input_u16(input));
    hint(sub, (uint16_t)subchannel_sid(sub->sch));
}

/* The instructions are the guest's own code here, and would stray within its memory. */
static Subchannel *for_instruction(void *context)
{
    const Handle *sub = subchannel_of(context);

    sub->block->setup.lane = 0;
    return sub->sch;
}

static void start_subchannel(void *context, Input *input)
{
    Orb orb;

    input_copy(input, &orb, sizeof(orb));
    css_simulate_ssch(for_instruction(context), &orb);
}

static CssCc test_subchannel(Subchannel *sch)
{
    return css_simulate_tsch(sch, &(Irb){ 0 });
}

static CssCc test_pending_interruption(Subchannel *sch)
{
    return css_simulate_tpi(sch, 0, &(InterruptionCode){ 0 });
}

static void execute(void *context, Input *input)
{
    static CssCc (*const instructions[])(Subchannel *) = {
        test_subchannel,   css_simulate_hsch, css_simulate_csch,         css_simulate_rsch,
        css_simulate_siga, css_xsch,          test_pending_interruption,
    };

    instructions[input_byte(input) % G_N_ELEMENTS(instructions)](for_instruction(context));
}

static void modify_subchannel(void *context, Input *input)
{
    Subchannel *sch = subchannel_of(context)->sch;
    Schib schib;

    css_stsch(sch, &schib);
    input_patch(input, (Storage){ (uint8_t *)&schib, sizeof(schib) });
    css_msch(sch, &schib);
}

static void change_path(void *context, Input *input)
{
    unsigned choice = input_byte(input);

    css_set_path_working(((Player *)context)->bed->css, 0x40 | (choice & 1), choice & 2);
}

static void take_report(void *context, Input *input G_GNUC_UNUSED)
{
    css_stcrw(subchannel_of(context)->image, &(uint32_t){ 0 });
}

static void try_input(Input *input)
{
    static const Step steps[] = {
        { 'a', write_area },
        { 'b', write_block },
        { 'c', player_choose },
        { 'g', signal_function },
        { 'h', give_hints },
        { 'i', execute },
        { 'm', modify_subchannel },
        { 'p', player_pass },
        { 'r', start_subchannel },
        { 's', player_store },
        { 'w', take_report },
        { 'x', change_path },
        { 0 },
    };
    Player player;

    player_begin(&player, player_new_volume(), input);
    fuzz_take_steps(steps, &player, input);
    player_end(&player);
}

const FuzzTarget fuzz_target = { .try_input = try_input };
