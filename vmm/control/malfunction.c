/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A vCPU or an IOP fails: that is escalated, or a spare takes over, or the part stays stopped. */
#include <inttypes.h>

#include "vmm/control/table.h"
#include "vmm/guest/shown.h"
#include "vmm/guest/together.h"

#define REGISTERS_A_LINE 4

static bool take_spare(GuestHost *host)
{
    if (host->spares_used == host->machine->spares)
        return false;
    host->spares_used++;
    return true;
}

static void tell_operator(const GuestHost *host, const char *part, unsigned news)
{
    if (news & MALFUNCTION_ALERT)
        operator_tell(&host->alerts, "malfunction alert: %s is checkstopped%s", part,
                      news & MALFUNCTION_SPARED ? ", and a spare has taken over" : "");
    else
        operator_tell(&host->alerts, "a spare has taken over from %s", part);
}

static void tell_of_cpu(const Order *order, unsigned news)
{
    g_autofree char *part =
        g_strdup_printf("vCPU %u of guest %s", order->number, guest_name(order->guest));

    if (!(order->guest->options & RUN_SUPPRESS_ALERTS))
        tell_operator(order->host, part, news);
    shown_tell_malfunction(order->guest, news);
}

/* Until then its vCPUs have no state. */
static bool check_armed(Guest *guest, GError **error)
{
    guest_arm(guest);
    return (guest->armed && guest->vm) ||
           error_set(error, "guest %s has not been loaded", guest_name(guest));
}

static bool cpu_is_checkstopped(const Order *order)
{
    return vm_cpu_states(order->guest->vm).checkstopped & cpu_bit(order->number);
}

static bool fail_cpu(const Order *order, bool spare, GError **error)
{
    unsigned news = cpu_is_checkstopped(order) ? 0 : MALFUNCTION_ALERT;
    bool spared;

    if (!spare)
        vm_checkstop_cpu(order->guest->vm, order->number);
    spared = spare && vm_spare_cpu(order->guest->vm, order->number, error);
    news |= spared ? MALFUNCTION_SPARED : 0;
    if (news)
        tell_of_cpu(order, news);
    return spared == spare;
}

bool order_checkstop_cpu(const Order *order, GError **error)
{
    g_autofree char *cause = g_strdup_printf("escalated from vCPU %u", order->number);

    if (!check_armed(order->guest, error))
        return false;
    if (cpu_is_checkstopped(order))
        return error_set(error, "vCPU %u of guest %s is checkstopped already", order->number,
                         guest_name(order->guest));
    if (!(order->guest->options & RUN_ESCALATE_VCPU))
        return fail_cpu(order, take_spare(order->host), error);
    guest_checkstop(order->guest, cause);
    return true;
}

bool order_spare_cpu(const Order *order, GError **error)
{
    return check_armed(order->guest, error) && fail_cpu(order, true, error);
}

bool order_read_registers(const Order *order, GError **error)
{
    g_auto(GStrv) names = g_strsplit(REGISTER_NAMES, " ", -1);
    Registers registers;

    if (!check_armed(order->guest, error) ||
        !vm_read_registers(order->guest->vm, order->number, &registers, error))
        return false;
    g_string_append_printf(order->reply, "vCPU %u of guest %s%s\n", order->number,
                           guest_name(order->guest), registers.halted ? ", halted" : "");
    for (unsigned i = 0; i < REGISTER_COUNT; i++) {
        bool last = (i + 1) % REGISTERS_A_LINE == 0 || i + 1 == REGISTER_COUNT;

        g_string_append_printf(order->reply, "%6s %016" PRIx64 "%s", names[i], registers.values[i],
                               last ? "\n" : " ");
    }
    return true;
}

static Iop *iop_of(const Order *order)
{
    return order->host->io.iops->pdata[order->number];
}

static bool works_for(const Order *order, const Guest *guest)
{
    return !guest->ended && (css_image_lanes(guest->image) >> order->number & 1);
}

static bool check_iop_operates(const Order *order, GError **error)
{
    return !iop_observe(iop_of(order)).checkstopped ||
           error_set(error,
                     "IOP %u was checkstopped without a spare, and its paths are gone for good",
                     order->number);
}

static bool fail_iop(const Order *order, bool spare, GError **error)
{
    g_autofree char *part = g_strdup_printf("IOP %u", order->number);
    bool spared = spare && iop_spare(iop_of(order), error);
    unsigned news = MALFUNCTION_ALERT | (spared ? MALFUNCTION_SPARED : 0);

    if (!spared)
        css_checkstop_iop(order->host->io.css, iop_of(order));
    tell_operator(order->host, part, news);
    host_for_each_guest(guest, order->host)
        if (works_for(order, guest))
            shown_tell_malfunction(guest, news);
    return spared == spare;
}

bool order_checkstop_iop(const Order *order, GError **error)
{
    g_autofree char *cause = g_strdup_printf("escalated from IOP %u", order->number);

    if (!check_iop_operates(order, error))
        return false;
    host_for_each_guest(guest, order->host)
        if (works_for(order, guest) && (guest->options & RUN_ESCALATE_IOP))
            guest_checkstop(guest, cause);
    return fail_iop(order, take_spare(order->host), error);
}

bool order_spare_iop(const Order *order, GError **error)
{
    return check_iop_operates(order, error) && fail_iop(order, true, error);
}
