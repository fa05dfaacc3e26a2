/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What every fuzz target has: an input to read, steps to take from it, and a folder. */
#pragma once

#include "iosub/css/storage.h"
#include "iosub/error.h"

/* Past its end it gives zeros. Numbers are big-endian. */
typedef struct {
    const uint8_t *at;
    size_t left;
} Input;

typedef struct {
    void (*try_input)(Input *input);
    void (*set_up)(void); /* once; may be NULL */
    bool uses_files;      /* both then run in a folder of their own, and are confined to it */
} FuzzTarget;

/* Each target's file defines it. */
extern const FuzzTarget fuzz_target;

uint64_t input_number(Input *input, unsigned size);

static inline uint8_t input_byte(Input *input)
{
    return (uint8_t)input_number(input, 1);
}

static inline uint16_t input_u16(Input *input)
{
    return (uint16_t)input_number(input, 2);
}

static inline uint32_t input_u32(Input *input)
{
    return (uint32_t)input_number(input, 4);
}

void input_copy(Input *input, void *to, size_t size);

/* As many bytes as the next two say. */
Input input_piece(Input *input);

/* Takes an offset of four bytes and a piece, and stores in `target` what fits. */
void input_patch(Input *input, Storage target);

/* An allocation of just its size, so that a read past its end is seen. */
GBytes *input_rest(Input *input);

/* A step is a letter and its operands. A table ends with an empty row. */
typedef struct {
    char letter;
    void (*take)(void *context, Input *input);
} Step;

/* Any other byte stands for one of the steps too. */
void fuzz_take_steps(const Step *steps, void *context, Input *input);

/* A call that failed must say why, and one that did not must say nothing. Returns `done`. */
bool fuzz_verdict(bool done, GError **error);

/* It reads each line, and keeps none. */
extern const Operator fuzz_operator;

/* folder.c, for a target that uses files. */
void folder_open(char **arguments);
void folder_run(void (*function)(Input *input), Input *input);
void folder_empty(void);
void folder_write(const char *name, Input contents);
void folder_write_text(const char *name, const char *text);
