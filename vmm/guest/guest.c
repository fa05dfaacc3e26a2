/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/guest/guest.h"

#include <errno.h>
#include <glib-unix.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "handshake/identifier.h"
#include "vmm/guest/ipl.h"

#define STOP_RETRY_US 1000

G_STATIC_ASSERT(CSS_LINE_REPORT == GUEST_LINE_REPORT);

void guest_interrupt(void *context, unsigned line)
{
    const Guest *guest = context;

    guest->vm->engine->interrupt(guest->vm, line);
}

static gboolean on_timer(int timer, GIOCondition condition G_GNUC_UNUSED, void *guest)
{
    uint64_t expirations;

    if (read(timer, &expirations, sizeof(expirations)) > 0)
        guest_interrupt(guest, GUEST_LINE_TIMER);
    return G_SOURCE_CONTINUE;
}

static bool add_timer(Guest *guest, GError **error)
{
    guest->timer = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK);
    if (guest->timer < 0)
        return error_set_errno(error, "cannot make a timer");
    guest->timer_watch = g_unix_fd_add(guest->timer, G_IO_IN, on_timer, guest);
    return true;
}

#ifdef __SANITIZE_THREAD__
void AnnotateBenignRaceSized(const char *file, int line, const void *at, size_t size,
                             const char *why);
#else
#define AnnotateBenignRaceSized(...) ((void)0)
#endif

static bool map_memory(Guest *guest, GError **error)
{
    void *bytes = mmap(NULL, guest->config->memory_size, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

    if (bytes == MAP_FAILED)
        return error_set_errno(error, "cannot map its memory");
    guest->memory = (Storage){ bytes, guest->config->memory_size };
    AnnotateBenignRaceSized(__FILE__, __LINE__, bytes, guest->memory.size,
                            "the guest orders these accesses, in code that is not instrumented");
    return true;
}

static bool add_devices(Guest *guest, unsigned number, GError **error)
{
    DevicesSetup setup = { .io = &guest->host->io,
                           .config = guest->config,
                           .planned = guest->planned,
                           .number = number,
                           .memory = guest->memory,
                           .interrupt = guest_interrupt,
                           .context = guest };

    guest->devices = devices_new(&setup, error);
    guest->image = guest->devices ? devices_image(guest->devices) : NULL;
    return guest->devices != NULL;
}

static bool create_vm(Guest *guest, GError **error)
{
    const GPtrArray *iops = guest->host->io.iops;
    VmSetup setup = { .memory = guest->memory,
                      .lane_count = iops->len,
                      .hypercall = guest_hypercall,
                      .context = guest };

    setup.io_area = css_image_area(guest->image);
    for (guint i = 0; i < iops->len; i++)
        setup.doorbells[i] = iop_doorbell(iops->pdata[i]);
    guest->vm = guest->host->engine->create(&setup, error);
    return guest->vm != NULL;
}

bool guest_init(Guest *guest, GuestHost *host, const DomainConfig *config, unsigned number,
                GError **error)
{
    *guest = (Guest){ .host = host,
                      .config = config,
                      .planned = host->plan->guests->pdata[number],
                      .timer = -1,
                      .console = { .lines = host->console, .name = config->name } };

    if (map_memory(guest, error) && add_devices(guest, number, error) && create_vm(guest, error) &&
        add_timer(guest, error) &&
        (!config->console_file || console_copy_to_file(&guest->console, config->console_file,
                                                       config->console_appends, error)))
        return true;
    g_prefix_error(error, "%s: guest %s: ", config->origin.file, config->name);
    return false;
}

void guest_free(Guest *guest)
{
    if (guest->timer >= 0) {
        g_source_remove(guest->timer_watch);
        close(guest->timer);
    }
    if (guest->vm)
        guest->vm->engine->destroy(guest->vm);
    if (guest->memory.bytes)
        munmap(guest->memory.bytes, guest->memory.size);
    console_close(&guest->console);
    g_clear_error(&guest->crash);
    g_clear_pointer(&guest->devices, devices_free);
    g_free(guest);
}

static void write_boot_info(const Guest *guest, uint32_t ipl_sid)
{
    const DomainConfig *config = guest->config;
    BootInfo info = { .abi_version = GUEST_ABI_VERSION,
                      .flags = guest->vm->boot_flags | (config->composes ? BOOT_PATH_GROUPS : 0),
                      .memory_size = guest->memory.size,
                      .io_area = LAYOUT_IO_AREA,
                      .tsc_khz = guest->vm->tsc_khz,
                      .sysid = guest->host->plan->sysid,
                      .os_type = (uint16_t)config->os_type,
                      .ipl_sid = ipl_sid };

    identifier_digest(config->name, info.cpu_id);
    g_strlcpy(info.name, config->name, sizeof(info.name));
    g_strlcpy(info.command_line, config->command_line, sizeof(info.command_line));
    memcpy(guest->memory.bytes + LAYOUT_BOOT_INFO, &info, sizeof(info));
}

static bool is_stopping(void *guest)
{
    return ((Guest *)guest)->stopping;
}

static bool load(Guest *guest, uint64_t *entry, GError **error)
{
    const DomainConfig *config = guest->config;
    IplSource source = { .give_up = is_stopping, .context = guest };

    if (config->program) {
        program_load(config->program, &guest->memory);
        write_boot_info(guest, 0);
        *entry = config->program->entry;
        return true;
    }
    source.count = devices_subchannels_of(guest->devices, config->boot_disk, source.subchannels);
    if (!ipl_load(&source, &guest->memory, entry, error)) {
        g_prefix_error(error, "IPL from %04x failed: ", config->boot_disk->ccw.devno);
        return false;
    }
    write_boot_info(guest, subchannel_sid(source.subchannels[0]));
    return true;
}

static void *guest_main(void *data)
{
    Guest *guest = data;
    uint64_t entry;

    pthread_setname_np(pthread_self(), "vcpu");
    pthread_rwlock_rdlock(&guest->host->start_gate);
    pthread_rwlock_unlock(&guest->host->start_gate);

    if (load(guest, &entry, &guest->crash))
        guest->vm->engine->run(guest->vm, entry, &guest->crash);
    if (guest->state != GUEST_EXITED)
        guest->state = guest->crash ? GUEST_CRASHED : GUEST_STOPPED;

    console_flush(&guest->console);
    css_image_reset(guest->image);
    guest->ended = true;
    eventfd_write(guest->host->ended, 1);
    return NULL;
}

bool guest_start(Guest *guest, GError **error)
{
    if (!devices_switch_grouping_off(guest->devices, error))
        return false;
    errno = pthread_create(&guest->thread, NULL, guest_main, guest);
    guest->has_thread = errno == 0;
    return guest->has_thread ||
           error_set_errno(error, "cannot start guest %s", guest->config->name);
}

void guest_request_stop(Guest *guest)
{
    guest->stopping = true;
    if (guest->has_thread && !guest->ended)
        guest->vm->engine->stop(guest->vm);
}

void guest_join(Guest *guest)
{
    if (!guest->has_thread)
        return;
    for (; !guest->ended; g_usleep(STOP_RETRY_US))
        guest_request_stop(guest);
    pthread_join(guest->thread, NULL);
    guest->has_thread = false;
}

void guest_observe(Guest *guest, GuestReport *report)
{
    report->io_exits = guest->io_exits;
    report->state = GUEST_RUNNING;
    if (guest->ended) {
        report->state = guest->state;
        report->exit_code = guest->exit_code;
        report->crash = guest->state == GUEST_CRASHED ? g_strdup(guest->crash->message) : NULL;
    }
    devices_observe(guest->devices, report);
}
