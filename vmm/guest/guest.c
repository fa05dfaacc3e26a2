/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What an operator does to one guest. */
#include "vmm/guest/internal.h"
#include "vmm/guest/shown.h"

#define SLOW_IPL_US (5 * G_TIME_SPAN_SECOND)

static Guest **link_to(GuestHost *host, const Guest *guest)
{
    Guest **link = &host->first_guest;

    while (*link != guest)
        link = &(*link)->next;
    return link;
}

Guest *guest_new(GuestHost *host, const GuestSetup *setup, GError **error)
{
    const DomainConfig *config = setup->config;
    Guest *guest = g_new(Guest, 1);

    *guest = (Guest){ .host = host, .setup = *setup, .options = config->options, .paused = true };
    pthread_mutex_init(&guest->lock, NULL);
    console_init(&guest->console, config->name, host->console, host->alerts, setup->tap);
    guest->attention = guest_attention_new(guest);
    *link_to(host, NULL) = guest;

    if (guest_build(guest, error) &&
        (!config->console_file || console_copy_to_file(&guest->console, config->console_file,
                                                       config->console_appends, error)))
        return guest;
    g_prefix_error(error, "%s: guest %s: ", config->origin.file, config->name);
    guest_free(guest);
    return NULL;
}

void guest_free(Guest *guest)
{
    guest_destroy(guest);
    guest_tear_down(guest);
    *link_to(guest->host, guest) = guest->next;
    g_source_destroy(guest->attention);
    g_source_unref(guest->attention);
    console_clear(&guest->console);
    pthread_mutex_destroy(&guest->lock);
    g_free(guest);
}

void guest_replan(Guest *guest, const Plan *plan, const PlanGuest *planned)
{
    if (guest->image)
        css_image_lock(guest->image);
    guest->setup.plan = plan;
    guest->setup.planned = planned;
    if (guest->image)
        css_image_unlock(guest->image);
}

void guest_tell(Guest *guest, GuestChange change)
{
    if (guest->host->changed)
        guest->host->changed(guest->host->context, guest, change);
}

static void *load(void *data)
{
    Guest *guest = data;
    g_autoptr(GError) error = NULL;
    CpuEntry entry;

    if (guest->platform->load(guest, &entry, &error)) {
        vm_start_cpu(guest->vm, 0, &entry);
        guest->loaded = true;
        guest_call_attention(guest);
    } else if (error) {
        guest_crash(guest, "%s", error->message);
    }
    return NULL;
}

void guest_become_armed(Guest *guest)
{
    if (guest->has_loader)
        pthread_join(guest->loader, NULL);
    guest->has_loader = false;
    guest->armed = true;
}

void guest_arm(Guest *guest)
{
    int failure;

    if (guest->armed || guest->has_loader || guest_is_ending(guest))
        return;
    if (!guest->setup.config->boot_disk) {
        load(guest);
        guest->armed = guest->loaded;
        return;
    }
    g_source_set_ready_time(guest->attention, g_get_monotonic_time() + SLOW_IPL_US);
    failure = pthread_create(&guest->loader, NULL, load, guest);
    guest->has_loader = !failure;
    if (failure)
        guest_crash(guest, "cannot start a thread for its IPL: %s", g_strerror(failure));
}

void guest_set_paused(Guest *guest, bool paused)
{
    guest->awaits_others = false;
    guest->held = paused;
    if (guest->paused == paused || guest_is_ending(guest))
        return;
    guest->paused = paused;
    vm_set_paused(guest->vm, paused);
    guest_tell(guest, paused ? GUEST_HAS_PAUSED : GUEST_HAS_RESUMED);
}

void guest_resume(Guest *guest)
{
    guest_set_paused(guest, false);
    guests_release(guest->host);
}

bool guest_pause(Guest *guest)
{
    guest_set_paused(guest, true);
    guests_release(guest->host);
    if (guest->ended)
        return true;
    vm_await_standstill(guest->vm);
    return css_image_drain(guest->image, GUEST_DRAIN_MS);
}

void guest_request_shutdown(Guest *guest, bool restart)
{
    if (guest->ended)
        return;
    guest->restart_wanted = restart;
    shown_begin(guest)->requests |= OPERATOR_WANTS_SHUTDOWN;
    shown_commit(guest);
    if (guest->armed && guest->platform->press_power_button)
        guest->platform->press_power_button(guest);
}

bool guest_reset(Guest *guest, GError **error)
{
    g_autoptr(GError) failure = NULL;

    guest_end(guest, (GuestEnding){ .state = GUEST_STOPPED });
    guest_settle(guest);
    guest_tear_down(guest);
    guest->restart_wanted = false;
    guest->restarts++;
    if (!guest_build(guest, &failure)) {
        guest_crash(guest, "it cannot start again: %s", failure->message);
        guest_settle(guest);
        g_propagate_error(error, g_steal_pointer(&failure));
        return false;
    }
    guest_arm(guest);
    vm_set_paused(guest->vm, guest->paused);
    guest_tell(guest, GUEST_HAS_RESTARTED);
    return true;
}

void guest_destroy(Guest *guest)
{
    guest_end(guest, (GuestEnding){ .state = GUEST_STOPPED });
    guest_settle(guest);
    guest->told = true;
    guests_release(guest->host);
}

size_t guest_type(Guest *guest, const char *bytes, size_t length)
{
    size_t taken = console_type(&guest->console, bytes, length);

    if (!taken || guest->ended)
        return taken;
    shown_begin(guest)->inputs++;
    shown_commit(guest);
    if (guest->armed && guest->platform->input_waits)
        guest->platform->input_waits(guest);
    return taken;
}

GuestState guest_state(const Guest *guest)
{
    if (guest->ended)
        return guest->ending.state;
    if (!guest->armed)
        return GUEST_LOADING;
    return guest->paused ? GUEST_PAUSED : GUEST_RUNNING;
}

uint64_t guest_cpu_time(const Guest *guest)
{
    return guest->vm ? vm_cpu_time(guest->vm) : 0;
}

static CpuStates cpu_states(const Guest *guest)
{
    CpuStates states = guest->vm ? vm_cpu_states(guest->vm) : (CpuStates){ 0 };

    if (guest->ended)
        states.operating = 0;
    if (guest_state(guest) == GUEST_CHECKSTOPPED)
        states.checkstopped = cpu_bits(guest->cpu_count);
    return states;
}

void guest_observe(const Guest *guest, GuestReport *report)
{
    report->io_exits = guest->io_exits;
    report->state = guest_state(guest);
    report->restarts = guest->restarts;
    report->options = guest->options;
    report->cpu_count = guest->cpu_count;
    report->cpus = cpu_states(guest);
    if (guest->ended) {
        report->exit_code = guest->ending.exit_code;
        report->crash = g_strdup(guest->ending.cause);
    }
    if (guest->devices)
        devices_observe(guest->devices, report);
}
