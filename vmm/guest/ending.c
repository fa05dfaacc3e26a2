/* SPDX-License-Identifier: GPL-2.0-or-later */
/* How a guest ends: any thread says so, and the main loop sees to the rest. */
#include "vmm/guest/internal.h"

/* A guest that keeps ending so soon is not restarted for ever. */
#define SHORT_LIFE_SECONDS 10
#define SHORT_LIVES_MAX    5

void guest_call_attention(Guest *guest)
{
    g_source_set_ready_time(guest->attention, 0);
}

void guest_end(Guest *guest, GuestEnding ending)
{
    pthread_mutex_lock(&guest->lock);
    if (guest->ending.state == GUEST_RUNNING)
        guest->ending = ending;
    else
        g_free(ending.cause);
    pthread_mutex_unlock(&guest->lock);
    if (guest->vm)
        vm_end(guest->vm);
    guest_call_attention(guest);
}

bool guest_is_ending(Guest *guest)
{
    bool ending;

    pthread_mutex_lock(&guest->lock);
    ending = guest->ending.state != GUEST_RUNNING;
    pthread_mutex_unlock(&guest->lock);
    return ending;
}

void guest_exit(Guest *guest, int code)
{
    guest_end(guest, (GuestEnding){ .state = GUEST_EXITED, .exit_code = code });
}

void guest_reboot(Guest *guest)
{
    guest_end(guest, (GuestEnding){ .state = GUEST_EXITED, .reboots = true });
}

void guest_crash(Guest *guest, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    guest_end(guest, (GuestEnding){ GUEST_CRASHED, .cause = g_strdup_vprintf(format, arguments) });
    va_end(arguments);
}

void guest_crash_cpu(Guest *guest, unsigned cpu, const char *cause)
{
    if (guest->cpu_count > 1)
        guest_crash(guest, "vCPU %u: %s", cpu, cause);
    else
        guest_crash(guest, "%s", cause);
}

/* A crash is told when it happens, since the other guests may go on for long. */
bool guest_settle(Guest *guest)
{
    if (guest->ended)
        return false;
    if (guest->has_loader)
        pthread_join(guest->loader, NULL);
    guest->has_loader = false;
    if (guest->vm)
        vm_join(guest->vm);
    if (guest->image)
        css_image_reset(guest->image);
    console_flush(&guest->console);
    guest->ended = true;
    if (guest->ending.cause)
        operator_tell(&guest->host->alerts, "guest %s %s: %s", guest_name(guest),
                      guest->ending.state == GUEST_CRASHED ? "crashed" : "is checkstopped",
                      guest->ending.cause);
    return true;
}

static bool reboots(const Guest *guest)
{
    return guest->ending.state == GUEST_EXITED && (guest->ending.reboots || guest->restart_wanted);
}

/* What its XML says about the way in which it has ended. One without timers was not fully built. */
static Aftermath aftermath_of(const Guest *guest)
{
    const DomainConfig *config = guest->setup.config;

    if (!guest->timers || guest->ending.state == GUEST_STOPPED)
        return (Aftermath){ 0 };
    if (guest->ending.cause)
        return config->on_crash;
    return reboots(guest) ? config->on_reboot : config->on_poweroff;
}

bool guest_is_preserved(const Guest *guest)
{
    return guest->ended && guest->ending.cause && aftermath_of(guest).preserves;
}

static void dump(Guest *guest)
{
    g_autoptr(GError) error = NULL;
    g_autofree char *path = guest_dump(guest, &error);

    if (path)
        operator_tell(&guest->host->alerts, "guest %s was dumped to %s", guest_name(guest), path);
    else
        operator_tell(&guest->host->alerts, "guest %s was not dumped: %s", guest_name(guest),
                      error->message);
}

static bool may_restart(Guest *guest)
{
    bool soon = g_get_monotonic_time() - guest->built_at < SHORT_LIFE_SECONDS * G_TIME_SPAN_SECOND;

    guest->short_lives = soon && !reboots(guest) ? guest->short_lives + 1 : 0;
    if (guest->short_lives < SHORT_LIVES_MAX)
        return true;
    operator_tell(&guest->host->alerts,
                  "guest %s is not restarted, as it has ended within %d s of its start %d times "
                  "in a row",
                  guest_name(guest), SHORT_LIFE_SECONDS, SHORT_LIVES_MAX);
    return false;
}

static void conclude(Guest *guest)
{
    Aftermath aftermath = aftermath_of(guest);

    if (guest_settle(guest) && guest->ending.cause)
        guest_escalate(guest);
    guest->told = true;
    if (aftermath.dumps)
        dump(guest);
    if (aftermath.restarts && may_restart(guest)) {
        guest_reset(guest, NULL); /* a failure is its next ending */
        return;
    }
    guests_release(guest->host);
    guest_tell(guest, GUEST_HAS_ENDED);
}

static gboolean attend(void *data)
{
    Guest *guest = data;

    if (guest_is_ending(guest)) {
        if (!guest->told)
            conclude(guest);
    } else if (guest->loaded) {
        guest_become_armed(guest);
        guests_release(guest->host);
    } else if (guest->has_loader && guest->awaits_others) {
        operator_tell(
            &guest->host->alerts,
            "guest %s is still loading, and the guests start only together; the run-control "
            "option left-out lets the others go",
            guest_name(guest));
    }
    return G_SOURCE_CONTINUE;
}

static gboolean dispatch(GSource *source, GSourceFunc callback, void *guest)
{
    g_source_set_ready_time(source, -1);
    return callback(guest);
}

GSource *guest_attention_new(Guest *guest)
{
    static GSourceFuncs functions = { .dispatch = dispatch };
    GSource *source = g_source_new(&functions, sizeof(*source));

    g_source_set_callback(source, attend, guest, NULL);
    g_source_attach(source, NULL);
    return source;
}
