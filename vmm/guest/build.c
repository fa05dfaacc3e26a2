/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Puts a guest's memory, subchannels and vCPUs together, and takes them apart. */
#include <sys/mman.h>

#include "vmm/guest/internal.h"
#include "vmm/guest/pc.h"
#include "vmm/guest/shown.h"

#define HUGE_PAGE_SIZE ((size_t)2 << 20)

G_STATIC_ASSERT(CSS_LINE_REPORT == GUEST_LINE_REPORT);

#ifdef __SANITIZE_THREAD__
void AnnotateBenignRaceSized(const char *file, int line, const void *at, size_t size,
                             const char *why);
#else
#define AnnotateBenignRaceSized(...) ((void)0)
#endif

static const Platform *platform_of(const DomainConfig *config)
{
    return config->kernel ? &pc_platform : &freestanding_platform;
}

/* KVM gives a guest huge pages only if they are aligned in this process too. */
static uint8_t *map_aligned(size_t size)
{
    uint8_t *bytes = mmap(NULL, size + HUGE_PAGE_SIZE, PROT_READ | PROT_WRITE,
                          MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    size_t before = -(uintptr_t)bytes % HUGE_PAGE_SIZE;

    if (bytes == MAP_FAILED)
        return NULL;
    if (before)
        munmap(bytes, before);
    munmap(bytes + before + size, HUGE_PAGE_SIZE - before);
    return bytes + before;
}

static bool map_memory(Guest *guest, GError **error)
{
    uint64_t size = guest->setup.config->memory_size;
    uint8_t *bytes = map_aligned(size);

    if (!bytes)
        return error_set_errno(error, "cannot map its memory");
    if (guest->platform->pc) /* Linux uses all of its memory; the small guests touch little */
        madvise(bytes, size, MADV_HUGEPAGE);
    guest->memory = (Storage){ bytes, size };
    AnnotateBenignRaceSized(__FILE__, __LINE__, bytes, size,
                            "the guest orders these accesses, in code that is not instrumented");
    return true;
}

static void on_interruption(void *context, unsigned line)
{
    vm_interrupt(((Guest *)context)->vm, line);
}

static bool add_devices(Guest *guest, GError **error)
{
    DevicesSetup setup = { .io = &guest->host->io,
                           .config = guest->setup.config,
                           .planned = guest->setup.planned,
                           .adapters_simulated = guest->setup.plan->adapters_simulated,
                           .number = guest->setup.number,
                           .memory = guest->memory,
                           .interrupt = on_interruption,
                           .context = guest };

    guest->devices = devices_new(&setup, error);
    guest->image = guest->devices ? devices_image(guest->devices) : NULL;
    return guest->devices != NULL;
}

static void on_crash(void *guest, unsigned cpu, const char *cause)
{
    guest_crash_cpu(guest, cpu, cause);
}

static uint8_t on_port_read(void *context, uint16_t port)
{
    Guest *guest = context;

    return guest->platform->read_port(guest, port);
}

static void on_port_write(void *context, uint16_t port, uint8_t value)
{
    Guest *guest = context;

    guest->platform->write_port(guest, port, value);
}

static bool add_cpus(Guest *guest, GError **error)
{
    static const VmOps ops = { guest_hypercall, on_crash, on_port_read, on_port_write };
    const GPtrArray *iops = guest->host->io.iops;
    VmSetup setup = { .memory = guest->memory,
                      .io_area = css_image_area(guest->image),
                      .lane_count = iops->len,
                      .cpu_count = guest->cpu_count,
                      .pins = guest->setup.config->pins,
                      .pc = guest->platform->pc,
                      .ops = &ops,
                      .context = guest };

    for (guint i = 0; i < iops->len; i++)
        setup.doorbells[i] = iop_doorbell(iops->pdata[i]);
    guest->vm = vm_new(guest->host->engine, &setup, error);
    return guest->vm != NULL;
}

bool guest_build(Guest *guest, GError **error)
{
    guest->platform = platform_of(guest->setup.config);
    if (guest->platform->pc && !guest->host->engine->probe_linux(error))
        return false;
    guest->cpu_count = guest->setup.config->cpu_count;
    guest->built_at = g_get_monotonic_time();
    if (!map_memory(guest, error) || !add_devices(guest, error) || !add_cpus(guest, error))
        return false;
    shown_reset(guest);
    return guest_add_timers(guest, error) && devices_switch_grouping_off(guest->devices, error);
}

void guest_tear_down(Guest *guest)
{
    if (guest->board)
        guest->platform->unload(guest);
    guest_remove_timers(guest);
    g_clear_pointer(&guest->vm, vm_free);
    g_clear_pointer(&guest->devices, devices_free);
    if (guest->memory.bytes)
        munmap(guest->memory.bytes, guest->memory.size);
    g_free(guest->ending.cause);

    guest->memory = (Storage){ 0 };
    guest->image = NULL;
    guest->board = NULL;
    guest->watched = NULL;
    guest->ending = (GuestEnding){ .state = GUEST_RUNNING };
    guest->loaded = guest->armed = guest->ended = guest->told = false;
}
