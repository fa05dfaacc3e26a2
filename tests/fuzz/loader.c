/* SPDX-License-Identifier: GPL-2.0-or-later */
/* An ELF file or a bzImage that is accepted fits the memory that it asks for. So does an initrd. */
#include "tests/fenced.h"
#include "tests/fuzz/fuzz.h"
#include "vmm/cpu/layout.h"
#include "vmm/guest/ipl.h"
#include "vmm/linux/boot.h"

#define PAGE_SIZE 4096

static Storage least_memory(uint64_t needed)
{
    uint64_t size = (MAX(needed, LAYOUT_MIN_MEMORY) + PAGE_SIZE - 1) / PAGE_SIZE * PAGE_SIZE;

    return (Storage){ fenced_new(size), size };
}

static void try_program(GBytes *file)
{
    GError *error = NULL;
    g_autoptr(Program) program = program_new("program", g_bytes_ref(file), &error);
    g_autoptr(CkdImage) volume = NULL;
    Storage memory;

    if (!fuzz_verdict(program, &error))
        return;
    g_assert_cmpuint(program->end, <=, LAYOUT_MAX_MEMORY);
    memory = least_memory(program->end);
    program_load(program, &memory);
    fenced_free(memory.bytes, memory.size);

    folder_empty();
    g_assert_true(image_create("v.ckd", 1, &(VolumeFormat){ "V", 0 }, NULL, NULL, NULL));
    volume = image_open("v.ckd", STORE_WRITE, NULL);
    fuzz_verdict(ipl_install(volume, program, &error), &error);
}

static void try_kernel(GBytes *file, Input initrd)
{
    GError *error = NULL;
    LinuxKernel *kernel = linux_kernel_new("kernel", file, &error);
    Storage memory;

    if (!fuzz_verdict(kernel, &error))
        return;
    if (initrd.left) {
        folder_write("initrd", initrd);
        fuzz_verdict(linux_kernel_read_initrd(kernel, "initrd", &error), &error);
    }
    if (linux_memory_needed(kernel) <= LAYOUT_MAX_MEMORY) {
        memory = least_memory(linux_memory_needed(kernel));
        linux_load(kernel, "a=b", &memory);
        fenced_free(memory.bytes, memory.size);
    }
    linux_kernel_free(kernel);
}

static void try_input(Input *input)
{
    Input initrd = input_piece(input);
    g_autoptr(GBytes) file = input_rest(input);

    if (linux_is_kernel(file))
        try_kernel(file, initrd);
    else
        try_program(file);
}

const FuzzTarget fuzz_target = { .try_input = try_input, .uses_files = true };
