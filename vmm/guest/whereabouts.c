/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Where a guest stands: enough to tell a loop from stuck I/O, and both from a missed wake-up. */
#include <inttypes.h>

#include "vmm/guest/internal.h"

#define DEVICES_TOLD 8

static void add_cpu(GString *text, Guest *guest, unsigned cpu)
{
    CpuStates states = vm_cpu_states(guest->vm);
    bool checkstopped = states.checkstopped & cpu_bit(cpu);
    g_autoptr(GError) error = NULL;
    Registers registers;

    if (!checkstopped && !(states.operating & cpu_bit(cpu)))
        return;
    g_string_append(text, text->len ? ", " : "");
    if (!vm_read_registers(guest->vm, cpu, &registers, &error))
        g_string_append(text, error->message);
    else
        g_string_append_printf(text, "vCPU %u was %s at rip 0x%" PRIx64, cpu,
                               checkstopped       ? "checkstopped"
                               : registers.halted ? "halted"
                                                  : "executing",
                               registers.values[REGISTER_RIP]);
}

/* NULL if the disk is idle. */
static const char *activity_of(const Guest *guest, const DiskConfig *disk)
{
    Subchannel *subchannels[CSS_PATH_SLOTS];
    unsigned count = devices_subchannels_of(guest->devices, disk, subchannels);
    unsigned control = 0;

    css_image_lock(guest->image);
    for (unsigned i = 0; i < count; i++) {
        Schib schib;

        css_stsch(subchannels[i], &schib);
        control |= from_be16(schib.scsw.control);
    }
    css_image_unlock(guest->image);
    if (control & SCSW_STATUS_PENDING)
        return "status pending";
    return control & SCSW_FUNCTION ? "an operation under way" : NULL;
}

static char *describe_disks(const Guest *guest)
{
    const GPtrArray *disks = guest->setup.config->disks;
    GString *text = g_string_new(NULL);
    unsigned active = 0;

    for (guint i = 0; i < disks->len; i++) {
        const DiskConfig *disk = disks->pdata[i];
        const char *activity = activity_of(guest, disk);

        if (activity && ++active <= DEVICES_TOLD)
            g_string_append_printf(text, "; device %04x had %s", disk->ccw.devno, activity);
    }
    if (active > DEVICES_TOLD)
        g_string_append_printf(text, "; %u more were not idle", active - DEVICES_TOLD);
    return g_string_free(text, FALSE);
}

char *guest_whereabouts(Guest *guest)
{
    g_autofree char *disks = NULL;
    GString *text;

    if (!guest->armed)
        return g_strdup("it was still being loaded");
    disks = describe_disks(guest); /* first, as I/O goes on when the vCPUs stand */
    text = g_string_new(NULL);
    vm_set_paused(guest->vm, true);
    for (unsigned cpu = 0; cpu < guest->cpu_count; cpu++)
        add_cpu(text, guest, cpu);
    vm_set_paused(guest->vm, guest->paused);
    return g_string_free(g_string_append(text, disks), FALSE);
}
