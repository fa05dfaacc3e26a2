/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The procedures that change guests. */
#include "vmm/service/client.h"

#define START_FLAGS                                                                                \
    (VIR_DOMAIN_START_PAUSED | VIR_DOMAIN_START_AUTODESTROY | VIR_DOMAIN_START_FORCE_BOOT |        \
     VIR_DOMAIN_START_VALIDATE)
#define AFFECT_FLAGS (VIR_DOMAIN_AFFECT_LIVE | VIR_DOMAIN_AFFECT_CONFIG)

/* They name things that a guest never has here, so there is nothing more to remove or keep. */
#define UNDEFINE_FLAGS                                                                             \
    (VIR_DOMAIN_UNDEFINE_MANAGED_SAVE | VIR_DOMAIN_UNDEFINE_SNAPSHOTS_METADATA |                   \
     VIR_DOMAIN_UNDEFINE_CHECKPOINTS_METADATA | VIR_DOMAIN_UNDEFINE_NVRAM |                        \
     VIR_DOMAIN_UNDEFINE_KEEP_NVRAM)

static bool define(const Call *call, GError **error)
{
    const Domain *domain = domain_define(call->registry, call->text, error);

    if (domain)
        call_put_domain(call->reply, domain);
    return domain != NULL;
}

static bool undefine(const Call *call, GError **error)
{
    return domain_undefine(call->domain, error);
}

static bool set_autostart(const Call *call, GError **error)
{
    return domain_set_autostart(call->domain, call->number, error);
}

static bool reply_started(const Call *call, Domain *domain)
{
    if (call->flags & VIR_DOMAIN_START_AUTODESTROY)
        domain->owner = call->client;
    call_put_domain(call->reply, domain);
    return true;
}

static bool create(const Call *call, GError **error)
{
    Domain *domain =
        domain_create(call->registry, call->text, call->flags & VIR_DOMAIN_START_PAUSED, error);

    return domain && reply_started(call, domain);
}

static bool start(const Call *call, GError **error)
{
    return domain_start(call->domain, call->flags & VIR_DOMAIN_START_PAUSED, error);
}

static bool start_with_flags(const Call *call, GError **error)
{
    return start(call, error) && reply_started(call, call->domain);
}

static bool destroy(const Call *call, GError **error G_GNUC_UNUSED)
{
    domain_destroy(call->domain);
    return true;
}

static bool refuse_in_this_state(const Domain *domain, GError **error)
{
    return service_refuse(error, VIR_ERR_OPERATION_INVALID, "guest %s %s", domain->name,
                          domain->state == VIR_DOMAIN_RUNNING ? "is already running"
                          : domain->state == VIR_DOMAIN_PAUSED
                              ? "is paused; resume it first"
                              : "has crashed; reset or destroy it");
}

static bool suspend(const Call *call, GError **error)
{
    if (call->domain->state == VIR_DOMAIN_CRASHED)
        return refuse_in_this_state(call->domain, error);
    guest_pause(call->domain->guest);
    return true;
}

static bool resume(const Call *call, GError **error)
{
    if (call->domain->state != VIR_DOMAIN_PAUSED)
        return refuse_in_this_state(call->domain, error);
    guest_resume(call->domain->guest);
    return true;
}

static bool ask_to_end(const Domain *domain, bool restart, GError **error)
{
    if (domain->state != VIR_DOMAIN_RUNNING)
        return refuse_in_this_state(domain, error);
    guest_request_shutdown(domain->guest, restart);
    return true;
}

static bool shut_down(const Call *call, GError **error)
{
    return ask_to_end(call->domain, false, error);
}

static bool reboot(const Call *call, GError **error)
{
    return ask_to_end(call->domain, true, error);
}

static bool reset(const Call *call, GError **error)
{
    return guest_reset(call->domain->guest, error);
}

/* Without flags, a change is to the guest as it is now: running, or only defined. */
static bool edit_devices(const Call *call, bool attach, unsigned where, GError **error)
{
    if (!where)
        where = call->domain->guest ? VIR_DOMAIN_AFFECT_LIVE : VIR_DOMAIN_AFFECT_CONFIG;
    if ((where & VIR_DOMAIN_AFFECT_LIVE) && !call->domain->guest)
        return service_refuse(error, VIR_ERR_OPERATION_INVALID,
                              "guest %s is not running; change its definition with --config",
                              call->domain->name);
    return domain_edit_devices(call->domain, &(DeviceEdit){ attach, call->text }, where, error);
}

static bool attach_live(const Call *call, GError **error)
{
    return edit_devices(call, true, VIR_DOMAIN_AFFECT_LIVE, error);
}

static bool detach_live(const Call *call, GError **error)
{
    return edit_devices(call, false, VIR_DOMAIN_AFFECT_LIVE, error);
}

static bool attach(const Call *call, GError **error)
{
    return edit_devices(call, true, call->flags, error);
}

static bool detach(const Call *call, GError **error)
{
    return edit_devices(call, false, call->flags, error);
}

const Procedure command_procedures[] = {
    { 8, "Ds", attach_live, CHANGES, 0 },
    { 9, "D", start, CHANGES, 0 },
    { 10, "sf", create, CHANGES, START_FLAGS },
    { 11, "s", define, CHANGES, 0 },
    { 12, "D", destroy, CHANGES | NEEDS_ACTIVE, 0 },
    { 13, "Ds", detach_live, CHANGES, 0 },
    { 27, "Df", reboot, CHANGES | NEEDS_ACTIVE, VIR_DOMAIN_REBOOT_ACPI_POWER_BTN },
    { 28, "D", resume, CHANGES | NEEDS_ACTIVE, 0 },
    { 29, "Di", set_autostart, CHANGES, 0 },
    { 33, "D", shut_down, CHANGES | NEEDS_ACTIVE, 0 },
    { 34, "D", suspend, CHANGES | NEEDS_ACTIVE, 0 },
    { 35, "D", undefine, CHANGES, 0 },
    { 160, "Dsf", attach, CHANGES, AFFECT_FLAGS },
    { 161, "Dsf", detach, CHANGES, AFFECT_FLAGS },
    { 196, "Df", start_with_flags, CHANGES, START_FLAGS },
    { 231, "Df", undefine, CHANGES, UNDEFINE_FLAGS },
    { 234, "Df", destroy, CHANGES | NEEDS_ACTIVE, VIR_DOMAIN_DESTROY_GRACEFUL },
    { 245, "Df", reset, CHANGES | NEEDS_ACTIVE, 0 },
    { 258, "Df", shut_down, CHANGES | NEEDS_ACTIVE, VIR_DOMAIN_SHUTDOWN_ACPI_POWER_BTN },
    { 350, "sf", define, CHANGES, VIR_DOMAIN_DEFINE_VALIDATE },
    { 0 },
};
