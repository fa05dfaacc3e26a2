/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A domain's way from start to stop, and the states and events that libvirt has for it. */
#include <string.h>

#include "vmm/service/domain.h"

static void enter(Domain *domain, virDomainState state, int reason)
{
    domain->state = state;
    domain->reason = reason;
}

static void tap_console(void *terminal, const char *bytes, size_t length)
{
    terminal_write(terminal, bytes, length);
}

static bool launch(Domain *domain, const char *xml, bool paused, GError **error)
{
    Registry *registry = domain->registry;
    Terminal *terminal;

    if (domain->guest)
        return service_refuse(error, VIR_ERR_OPERATION_INVALID, "guest %s is already active",
                              domain->name);
    if (!definition_adopt(domain, xml, error))
        return false;
    terminal = terminal_new();
    domain->guest = machine_add_guest(registry->machine, domain->config,
                                      (ConsoleTap){ tap_console, terminal }, error);
    if (!domain->guest) {
        terminal_free(terminal);
        return false;
    }
    g_clear_pointer(&domain->terminal, terminal_free);
    g_clear_pointer(&domain->outcome, g_free);
    domain->terminal = terminal;
    domain->live_xml = g_strdup(xml);
    domain->id = registry->last_id = registry->last_id % G_MAXINT + 1;

    enter(domain, VIR_DOMAIN_RUNNING, VIR_DOMAIN_RUNNING_BOOTED);
    registry_announce(domain, VIR_DOMAIN_EVENT_STARTED, VIR_DOMAIN_EVENT_STARTED_BOOTED);
    guest_arm(domain->guest);
    if (paused)
        domain_follow(domain, GUEST_HAS_PAUSED);
    else
        guest_resume(domain->guest);
    return true;
}

bool domain_start(Domain *domain, bool paused, GError **error)
{
    return launch(domain, domain->xml, paused, error);
}

/* What is left when a guest does not run: its stored definition, or nothing. */
static void fall_back(Domain *domain, const char *from_xml)
{
    if (!domain->xml)
        registry_remove(domain);
    else if (strcmp(domain->xml, from_xml) != 0 && !definition_adopt(domain, domain->xml, NULL))
        registry_set_config(domain, NULL);
}

Domain *domain_create(Registry *registry, const char *xml, bool paused, GError **error)
{
    g_auto(DomainText) text = { 0 };
    Domain *domain;

    if (!definition_judge(registry, xml, &text, &domain, error))
        return NULL;
    if (!domain)
        domain = registry_add(registry, text.config->name, text.uuid);
    if (launch(domain, text.xml, paused, error))
        return domain;
    if (!domain->guest)
        fall_back(domain, text.xml);
    return NULL;
}

static void stop(Domain *domain, virDomainShutoffReason reason, virDomainEventStoppedDetailType how)
{
    g_autofree char *live_xml = g_steal_pointer(&domain->live_xml);

    machine_remove_guest(domain->registry->machine, g_steal_pointer(&domain->guest));
    domain->id = DOMAIN_NO_ID;
    domain->owner = NULL;
    enter(domain, VIR_DOMAIN_SHUTOFF, (int)reason);
    registry_announce(domain, VIR_DOMAIN_EVENT_STOPPED, (int)how);
    fall_back(domain, live_xml);
}

void domain_destroy(Domain *domain)
{
    stop(domain, VIR_DOMAIN_SHUTOFF_DESTROYED, VIR_DOMAIN_EVENT_STOPPED_DESTROYED);
}

/* Nobody may have watched the console, so its last line goes with the exit code. */
static void note_exit(Domain *domain, int code)
{
    g_autofree char *line = terminal_last_line(domain->terminal);

    domain->outcome = g_strdup_printf("exited with code %d%s%s", code, *line ? "; " : "", line);
    if (code)
        operator_tell(&domain->registry->alerts, "guest %s %s", domain->name, domain->outcome);
}

static void follow_ending(Domain *domain)
{
    const GuestEnding *ending = &domain->guest->ending;

    g_clear_pointer(&domain->outcome, g_free);
    if (ending->state == GUEST_STOPPED) {
        domain_destroy(domain);
    } else if (ending->state == GUEST_EXITED && !ending->exit_code) {
        note_exit(domain, 0);
        registry_announce(domain, VIR_DOMAIN_EVENT_SHUTDOWN, VIR_DOMAIN_EVENT_SHUTDOWN_GUEST);
        stop(domain, VIR_DOMAIN_SHUTOFF_SHUTDOWN, VIR_DOMAIN_EVENT_STOPPED_SHUTDOWN);
    } else if (ending->state == GUEST_EXITED) {
        note_exit(domain, ending->exit_code);
        stop(domain, VIR_DOMAIN_SHUTOFF_FAILED, VIR_DOMAIN_EVENT_STOPPED_FAILED);
    } else {
        domain->outcome = g_strjoin(": ", guest_state_name(ending->state), ending->cause, NULL);
        enter(domain, VIR_DOMAIN_CRASHED, VIR_DOMAIN_CRASHED_PANICKED);
        registry_announce(domain, VIR_DOMAIN_EVENT_CRASHED, VIR_DOMAIN_EVENT_CRASHED_PANICKED);
        if (!guest_is_preserved(domain->guest))
            stop(domain, VIR_DOMAIN_SHUTOFF_CRASHED, VIR_DOMAIN_EVENT_STOPPED_CRASHED);
    }
}

static void follow_restart(Domain *domain)
{
    const DomainEvent event = { .id = VIR_DOMAIN_EVENT_ID_REBOOT };

    if (domain->state == VIR_DOMAIN_CRASHED)
        enter(domain, domain->guest->paused ? VIR_DOMAIN_PAUSED : VIR_DOMAIN_RUNNING,
              domain->guest->paused ? VIR_DOMAIN_PAUSED_USER : VIR_DOMAIN_RUNNING_BOOTED);
    domain->registry->happened(domain->registry->context, domain, &event);
}

void domain_follow(Domain *domain, GuestChange change)
{
    if (change == GUEST_HAS_ENDED) {
        follow_ending(domain);
    } else if (change == GUEST_HAS_RESTARTED) {
        follow_restart(domain);
    } else if (change == GUEST_HAS_PAUSED && domain->state == VIR_DOMAIN_RUNNING) {
        enter(domain, VIR_DOMAIN_PAUSED, VIR_DOMAIN_PAUSED_USER);
        registry_announce(domain, VIR_DOMAIN_EVENT_SUSPENDED, VIR_DOMAIN_EVENT_SUSPENDED_PAUSED);
    } else if (change == GUEST_HAS_RESUMED && domain->state == VIR_DOMAIN_PAUSED) {
        enter(domain, VIR_DOMAIN_RUNNING, VIR_DOMAIN_RUNNING_UNPAUSED);
        registry_announce(domain, VIR_DOMAIN_EVENT_RESUMED, VIR_DOMAIN_EVENT_RESUMED_UNPAUSED);
    }
}
