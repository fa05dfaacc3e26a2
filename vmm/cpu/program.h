/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A guest program: a static x86-64 ELF file, checked and ready to load. */
#pragma once

#include "iosub/css/storage.h"
#include "iosub/error.h"

#define PROGRAM_SIZE_LIMIT (256U << 20)

typedef struct {
    uint64_t address;
    const uint8_t *bytes;
    size_t size; /* the zeros that may follow need no loading */
} Segment;

typedef struct {
    GBytes *file;
    GArray *segments;
    uint64_t entry;
    uint64_t end; /* the memory it needs */
} Program;

/* Takes over `file`. `name` is for messages. */
Program *program_new(const char *name, GBytes *file, GError **error);
Program *program_from_file(const char *path, GError **error);

/* One of those shipped inside chanvisor. An unknown name is refused with the known ones. */
Program *program_shipped(const char *name, GError **error);

void program_free(Program *program);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Program, program_free)

/* `memory` must be zeroed, and reach to program->end. */
void program_load(const Program *program, const Storage *memory);
