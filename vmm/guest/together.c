/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/guest/internal.h"

#define DRAIN_RETRY_US 200
#define IDLE_PASSES    2

void guests_start(GuestHost *host)
{
    host_for_each_guest(guest, host) {
        if (guest->paused && !guest->held && !(guest->options & RUN_LEFT_OUT))
            guest->awaits_others = host->starting = true;
        guest_arm(guest);
    }
    guests_release(host);
}

Guest *guests_find_unarmed(GuestHost *host)
{
    host_for_each_guest(guest, host)
        if (guest->awaits_others && !guest->armed && !guest->ended)
            return guest;
    return NULL;
}

void guests_release(GuestHost *host)
{
    if (!host->starting || guests_find_unarmed(host))
        return;
    host->starting = false;
    host_for_each_guest(guest, host)
        if (guest->awaits_others)
            guest_set_paused(guest, false);
}

static Guest *find_busy(GuestHost *host)
{
    host_for_each_guest(guest, host)
        if (guest->paused && !guest->ended && !css_image_drain(guest->image, 0))
            return guest;
    return NULL;
}

Guest *guests_stop(GuestHost *host)
{
    gint64 deadline;
    Guest *busy = NULL;

    host_for_each_guest(guest, host)
        if (!(guest->options & RUN_LEFT_OUT))
            guest_set_paused(guest, true);
    host_for_each_guest(guest, host)
        if (guest->paused && !guest->ended)
            vm_await_standstill(guest->vm);

    /* One guest's release may let another's waiting program begin, so all must be idle at once. */
    deadline = g_get_monotonic_time() + GUEST_DRAIN_MS * G_TIME_SPAN_MILLISECOND;
    for (unsigned idle_passes = 0; idle_passes < IDLE_PASSES; g_usleep(DRAIN_RETRY_US)) {
        busy = find_busy(host);
        idle_passes = busy ? 0 : idle_passes + 1;
        if (busy && g_get_monotonic_time() >= deadline)
            break;
    }
    return busy;
}

/* No guest may run on, to find free what another has held. */
static void settle_ending(GuestHost *host)
{
    host_for_each_guest(guest, host)
        if (guest->vm && guest_is_ending(guest))
            vm_join(guest->vm);
    host_for_each_guest(guest, host)
        if (guest_is_ending(guest))
            guest_settle(guest);
}

void guests_end_stranded(GuestHost *host)
{
    host_for_each_guest(guest, host) {
        if (guest->ended)
            continue;
        if (guest->armed && !vm_cpu_states(guest->vm).operating)
            guest_checkstop(guest, "none of its vCPUs operates");
        else if (guest->paused && !guest->awaits_others)
            guest_end(guest, (GuestEnding){ .state = GUEST_STOPPED });
    }
}

void guests_destroy(GuestHost *host)
{
    host_for_each_guest(guest, host)
        guest_end(guest, (GuestEnding){ .state = GUEST_STOPPED });
    settle_ending(host);
    host_for_each_guest(guest, host)
        guest_destroy(guest);
}

void guests_checkstop(GuestHost *host, const char *cause)
{
    operator_tell(&host->alerts, "machine checkstop: %s", cause);
    host_for_each_guest(guest, host) {
        if (guest_is_ending(guest))
            continue;
        if (guest->options & RUN_DISREGARD_MACHINE)
            operator_tell(&host->alerts, "guest %s disregards it", guest_name(guest));
        else
            guest_end(guest,
                      (GuestEnding){ GUEST_CHECKSTOPPED, .cause = g_strdup("machine checkstop") });
    }
    settle_ending(host);
}

void guest_escalate(Guest *guest)
{
    g_autofree char *cause = g_strdup_printf("escalated from guest %s", guest_name(guest));

    if (guest->options & RUN_ESCALATE_GUEST)
        guests_checkstop(guest->host, cause);
}

void guest_checkstop(Guest *guest, const char *cause)
{
    if (guest_is_ending(guest))
        return;
    guest_end(guest, (GuestEnding){ GUEST_CHECKSTOPPED, .cause = g_strdup(cause) });
    guest_escalate(guest);
    guest_settle(guest);
}
