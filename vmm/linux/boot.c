/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/linux/boot.h"

#include <asm/e820.h>
#include <string.h>

#define PAGE_SIZE      4096
#define ENTRY_64_AT    0x200
#define UNKNOWN_LOADER 0xff

static void add_range(struct boot_params *params, uint64_t start, uint64_t end, uint32_t type)
{
    params->e820_table[params->e820_entries++] =
        (struct boot_e820_entry){ .addr = start, .size = end - start, .type = type };
}

static void copy_in(const Storage *memory, uint64_t address, GBytes *bytes)
{
    memcpy(memory->bytes + address, g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes));
}

/* As high as the kernel allows. */
static void load_initrd(struct setup_header *header, GBytes *initrd, const Storage *memory)
{
    uint64_t end = MIN(memory->size, header->initrd_addr_max + UINT64_C(1));

    header->ramdisk_size = (uint32_t)g_bytes_get_size(initrd);
    header->ramdisk_image = (uint32_t)((end - header->ramdisk_size) / PAGE_SIZE * PAGE_SIZE);
    copy_in(memory, header->ramdisk_image, initrd);
}

CpuEntry linux_load(const LinuxKernel *kernel, const char *command_line, const Storage *memory)
{
    struct boot_params params = { .hdr = kernel->header, .acpi_rsdp_addr = LAYOUT_ACPI };
    char *words = (char *)memory->bytes + LAYOUT_COMMAND_LINE;

    g_assert(linux_memory_needed(kernel) <= memory->size);
    copy_in(memory, params.hdr.pref_address, kernel->code);
    if (kernel->initrd)
        load_initrd(&params.hdr, kernel->initrd, memory);
    g_strlcpy(g_stpcpy(words, LINUX_COMMAND_LINE), command_line,
              linux_command_line_limit(kernel) + 1);

    params.hdr.type_of_loader = UNKNOWN_LOADER;
    params.hdr.cmd_line_ptr = LAYOUT_COMMAND_LINE;
    add_range(&params, 0, LAYOUT_LOW_FREE, E820_RESERVED);
    add_range(&params, LAYOUT_LOW_FREE, LAYOUT_LOW_END, E820_RAM);
    add_range(&params, LAYOUT_ACPI, GUEST_LOAD_ADDRESS, E820_RESERVED);
    add_range(&params, GUEST_LOAD_ADDRESS, memory->size, E820_RAM);
    memcpy(memory->bytes + LAYOUT_BOOT_PARAMS, &params, sizeof(params));

    return (CpuEntry){ .address = params.hdr.pref_address + ENTRY_64_AT,
                       .stack = LAYOUT_BOOT_PARAMS,
                       .argument = LAYOUT_BOOT_PARAMS };
}
