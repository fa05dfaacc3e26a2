/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The machine of handshake/abi/boot.h. Its guest comes from an ELF file or off a volume. */
#include <string.h>

#include "handshake/identifier.h"
#include "vmm/guest/internal.h"
#include "vmm/guest/ipl.h"

void guest_write_boot_info(const Guest *guest, uint32_t ipl_sid)
{
    const DomainConfig *config = guest->setup.config;
    BootInfo info = { .abi_version = GUEST_ABI_VERSION,
                      .flags = config->composes ? BOOT_PATH_GROUPS : 0,
                      .memory_size = guest->memory.size,
                      .io_area = LAYOUT_IO_AREA,
                      .sysid = guest->host->machine->sysid,
                      .os_type = (uint16_t)config->os_type,
                      .ipl_sid = ipl_sid,
                      .cpu_count = guest->cpu_count };

    vm_describe(guest->vm, &info);
    identifier_digest(config->name, info.cpu_id);
    g_strlcpy(info.name, config->name, sizeof(info.name));
    g_strlcpy(info.command_line, config->command_line, sizeof(info.command_line));
    memcpy(guest->memory.bytes + LAYOUT_BOOT_INFO, &info, sizeof(info));
}

static bool is_ending(void *guest)
{
    return guest_is_ending(guest);
}

static bool load_from_volume(Guest *guest, uint64_t *address, GError **error)
{
    const DiskConfig *disk = guest->setup.config->boot_disk;
    IplSource source = { .give_up = is_ending, .context = guest };

    source.count = devices_subchannels_of(guest->devices, disk, source.subchannels);
    if (!ipl_load(&source, &guest->memory, address, error)) {
        g_prefix_error(error, "IPL from %04x failed: ", disk->ccw.devno);
        return false;
    }
    guest_write_boot_info(guest, subchannel_sid(source.subchannels[0]));
    return true;
}

static bool load(Guest *guest, CpuEntry *entry, GError **error)
{
    const Program *program = guest->setup.config->program;

    *entry = (CpuEntry){ .stack = LAYOUT_STACK_TOP, .argument = LAYOUT_BOOT_INFO };
    if (!program)
        return load_from_volume(guest, &entry->address, error);
    program_load(program, &guest->memory);
    guest_write_boot_info(guest, 0);
    entry->address = program->entry;
    return true;
}

const Platform freestanding_platform = { .load = load };
