/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "tests/fuzz/fuzz.h"

#include <string.h>

#define STEPS_MAX 400

/* libFuzzer's entry points, which have no header for C. */
int LLVMFuzzerInitialize(const int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static Input take(Input *input, size_t size)
{
    Input taken = { input->at, MIN(size, input->left) };

    input->at += taken.left;
    input->left -= taken.left;
    return taken;
}

void input_copy(Input *input, void *to, size_t size)
{
    Input taken = take(input, size);

    memcpy(memset(to, 0, size), taken.at, taken.left);
}

uint64_t input_number(Input *input, unsigned size)
{
    Input taken = take(input, size);
    uint64_t number = 0;

    for (size_t i = 0; i < size; i++)
        number = number << 8 | (i < taken.left ? taken.at[i] : 0);
    return number;
}

Input input_piece(Input *input)
{
    return take(input, input_u16(input));
}

void input_patch(Input *input, Storage target)
{
    uint64_t offset = input_u32(input) % target.size;
    Input piece = input_piece(input);

    memcpy(target.bytes + offset, piece.at, MIN(piece.left, target.size - offset));
}

GBytes *input_rest(Input *input)
{
    Input rest = take(input, input->left);

    return g_bytes_new(rest.at, rest.left);
}

static const Step *step_for(const Step *steps, uint8_t letter)
{
    unsigned count = 0;

    do {
        if (steps[count].letter == (char)letter)
            return &steps[count];
    } while (steps[++count].take);
    return &steps[letter % count];
}

void fuzz_take_steps(const Step *steps, void *context, Input *input)
{
    for (unsigned taken = 0; input->left && taken < STEPS_MAX; taken++)
        step_for(steps, input_byte(input))->take(context, input);
}

bool fuzz_verdict(bool done, GError **error)
{
    g_assert_true(done ? !*error : *error && *(*error)->message);
    g_clear_error(error);
    return done;
}

static void read_line(void *context G_GNUC_UNUSED, const char *line)
{
    g_assert_cmpuint(strlen(line), >, 0);
}

const Operator fuzz_operator = { read_line, NULL };

static void set_up(Input *input G_GNUC_UNUSED)
{
    if (fuzz_target.set_up)
        fuzz_target.set_up();
}

static void run(void (*function)(Input *input), Input input)
{
    if (fuzz_target.uses_files)
        folder_run(function, &input);
    else
        function(&input);
}

int LLVMFuzzerInitialize(const int *argc G_GNUC_UNUSED, char ***argv)
{
    g_log_set_always_fatal(G_LOG_LEVEL_CRITICAL | G_LOG_LEVEL_WARNING);
    g_setenv("CMOCKA_TEST_ABORT", "1", true); /* the rigs' assertions, outside a test */
    if (fuzz_target.uses_files)
        folder_open(*argv + 1);
    run(set_up, (Input){ 0 });
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    run(fuzz_target.try_input, (Input){ size ? data : (const uint8_t *)"", size });
    return 0;
}
