/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The timers of HYPERCALL_TIMER, which the main loop watches. */
#include <glib-unix.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "vmm/guest/internal.h"

struct GuestTimer {
    Vm *vm;
    unsigned cpu;
    int fd;
    guint watch; /* 0: it was never made */
};

/* Reading fails only if the vCPU has set the timer again, which replaces this expiry. */
static gboolean on_expiry(int fd, GIOCondition condition G_GNUC_UNUSED, void *data)
{
    const GuestTimer *timer = data;
    uint64_t expirations;

    if (read(fd, &expirations, sizeof(expirations)) > 0)
        vm_signal(timer->vm, timer->cpu, GUEST_LINE_TIMER);
    return G_SOURCE_CONTINUE;
}

bool guest_add_timers(Guest *guest, GError **error)
{
    guest->timers = g_new0(GuestTimer, guest->cpu_count);
    for (unsigned cpu = 0; cpu < guest->cpu_count; cpu++) {
        GuestTimer *timer = &guest->timers[cpu];
        int fd = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK);

        if (fd < 0)
            return error_set_errno(error, "cannot make a timer");
        *timer = (GuestTimer){ guest->vm, cpu, fd, g_unix_fd_add(fd, G_IO_IN, on_expiry, timer) };
    }
    return true;
}

void guest_remove_timers(Guest *guest)
{
    for (unsigned cpu = 0; guest->timers && cpu < guest->cpu_count; cpu++) {
        if (guest->timers[cpu].watch) {
            g_source_remove(guest->timers[cpu].watch);
            close(guest->timers[cpu].fd);
        }
    }
    g_clear_pointer(&guest->timers, g_free);
}

void guest_set_timer(const Guest *guest, unsigned cpu, uint64_t nanoseconds)
{
    struct itimerspec time = { .it_value = { (time_t)(nanoseconds / NS_A_SECOND),
                                             (long)(nanoseconds % NS_A_SECOND) } };

    timerfd_settime(guest->timers[cpu].fd, 0, &time, NULL);
}
