/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/linux/kernel.h"

#include <isa-l/crc.h>
#include <string.h>

#include "vmm/cpu/layout.h"
#include "vmm/files.h"
#include "vmm/linux/initrd.h"

#define HEADER_AT       offsetof(struct boot_params, hdr)
#define SECTOR_SIZE     512
#define PARAGRAPH_SIZE  16
#define OLDEST_PROTOCOL 0x20c /* the first to announce a 64-bit entry */

#define INITRD_SIZE_LIMIT (1U << 30)
#define WORKING_MEMORY    (UINT64_C(32) << 20)

/* Signing for Secure Boot fills in two fields of the PE header, after the checksum was made. */
#define PE_POINTER_AT      0x3c
#define PE_CHECKSUM_AT     0x58
#define PE_CERTIFICATES_AT 0xa8

bool linux_is_kernel(GBytes *file)
{
    const void *magic = g_bytes_get_region(file, 1, offsetof(struct boot_params, hdr.header), 4);

    return magic && memcmp(magic, "HdrS", 4) == 0;
}

static void undo_signing(uint8_t *setup, size_t size)
{
    uint32_t pe;

    memcpy(&pe, setup + PE_POINTER_AT, sizeof(pe));
    if (pe > size - PE_CERTIFICATES_AT - sizeof(uint64_t) || memcmp(setup + pe, "PE\0", 4) != 0)
        return;
    memset(setup + pe + PE_CHECKSUM_AT, 0, sizeof(uint32_t));
    memset(setup + pe + PE_CERTIFICATES_AT, 0, sizeof(uint64_t));
}

/* The image ends with its CRC-32, or with zeros if it was built without one. */
static bool checksum_holds(const uint8_t *image, size_t setup_size, size_t code_size)
{
    g_autofree uint8_t *setup = g_memdup2(image, setup_size);
    const uint8_t *code = image + setup_size;

    undo_signing(setup, setup_size);
    return memcmp(code + code_size - 4, "\0\0\0", 4) == 0 ||
           crc32_gzip_refl(crc32_gzip_refl(0, setup, setup_size), code, code_size) == UINT32_MAX;
}

static bool fits_the_machine(const struct setup_header *header, size_t code_size)
{
    return code_size > SECTOR_SIZE && code_size <= header->init_size &&
           header->pref_address >= GUEST_LOAD_ADDRESS &&
           header->pref_address <= header->initrd_addr_max &&
           header->pref_address + header->init_size <= LAYOUT_MAX_MEMORY &&
           header->cmdline_size >= sizeof(LINUX_COMMAND_LINE);
}

static bool parse(LinuxKernel *kernel, GBytes *file, GError **error)
{
    struct setup_header *header = &kernel->header;
    gsize size;
    const uint8_t *image = g_bytes_get_data(file, &size);
    size_t setup_size;
    size_t code_size;

    if (size < HEADER_AT + sizeof(*header))
        return error_set(error, "it is cut off in its header; fetch it again");
    memcpy(header, image + HEADER_AT, sizeof(*header));
    if (header->version < OLDEST_PROTOCOL || !(header->xloadflags & XLF_KERNEL_64))
        return error_set(error, "it has no 64-bit entry; use Linux 3.8 or later for x86-64");

    setup_size = ((size_t)(header->setup_sects ? header->setup_sects : 4) + 1) * SECTOR_SIZE;
    code_size = (size_t)header->syssize * PARAGRAPH_SIZE;
    if (size < setup_size + code_size)
        return error_set(error, "it is cut off after %zu of %zu bytes; fetch it again", size,
                         setup_size + code_size);
    if (!fits_the_machine(header, code_size))
        return error_set(error, "its header is damaged; fetch it again");
    if (!checksum_holds(image, setup_size, code_size))
        return error_set(error, "it is damaged, as its checksum shows; fetch it again");
    kernel->code = g_bytes_new_from_bytes(file, setup_size, code_size);
    return true;
}

LinuxKernel *linux_kernel_new(const char *name, GBytes *file, GError **error)
{
    LinuxKernel *kernel = g_new0(LinuxKernel, 1);

    if (parse(kernel, file, error))
        return kernel;
    g_prefix_error(error, "cannot boot the Linux kernel %s: ", name);
    linux_kernel_free(kernel);
    return NULL;
}

void linux_kernel_free(LinuxKernel *kernel)
{
    g_bytes_unref(kernel->code);
    g_bytes_unref(kernel->initrd);
    g_free(kernel);
}

static bool check_initrd(LinuxKernel *kernel, GBytes *initrd, GError **error)
{
    const struct setup_header *header = &kernel->header;

    if (header->pref_address + header->init_size + g_bytes_get_size(initrd) >
        header->initrd_addr_max)
        return error_set(error, "it is larger than this kernel can take");
    return initrd_check(initrd, &kernel->unpacked, error);
}

bool linux_kernel_read_initrd(LinuxKernel *kernel, const char *path, GError **error)
{
    g_autoptr(GBytes) initrd = files_read(path, INITRD_SIZE_LIMIT, error);
    g_autoptr(GError) cause = NULL;

    if (!initrd)
        return false;
    if (!check_initrd(kernel, initrd, &cause))
        return error_set(error, "cannot use the initrd %s: %s; build it again", path,
                         cause->message);
    kernel->initrd = g_steal_pointer(&initrd);
    return true;
}

/* The initrd is unpacked into a tmpfs, which may take only half of the free memory. */
uint64_t linux_memory_needed(const LinuxKernel *kernel)
{
    return kernel->header.pref_address + kernel->header.init_size + WORKING_MEMORY +
           (kernel->initrd ? g_bytes_get_size(kernel->initrd) : 0) + 2 * kernel->unpacked;
}

size_t linux_command_line_limit(const LinuxKernel *kernel)
{
    return MIN(kernel->header.cmdline_size, LAYOUT_LOW_FREE - LAYOUT_COMMAND_LINE - 1) -
           strlen(LINUX_COMMAND_LINE);
}
