/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/control/table.h"

#include "vmm/guest/shown.h"
#include "vmm/guest/together.h"

#define INJECTED "ordered by the operator"

static bool fail_path(const Order *order, GError **error G_GNUC_UNUSED)
{
    css_set_path_working(order->host->io.css, (uint8_t)order->number, false);
    return true;
}

static bool repair_path(const Order *order, GError **error)
{
    css_set_path_working(order->host->io.css, (uint8_t)order->number, true);
    return css_path_is_working(order->host->io.css, (uint8_t)order->number) ||
           error_set(error, "path %02x stays failed, as its IOP is checkstopped", order->number);
}

static bool start_machine(const Order *order, GError **error G_GNUC_UNUSED)
{
    const Guest *unarmed;

    host_for_each_guest(guest, order->host)
        guest->held = false;
    guests_start(order->host);
    if ((unarmed = guests_find_unarmed(order->host)))
        g_string_append_printf(order->reply, "the guests start once %s is armed\n",
                               guest_name(unarmed));
    return true;
}

static bool refuse_unfinished_io(const Guest *guest, GError **error)
{
    return error_set(error,
                     "guest %s is paused, but its I/O is still under way after %d ms; a "
                     "checkstop would end that",
                     guest_name(guest), GUEST_DRAIN_MS);
}

static bool stop_machine(const Order *order, GError **error)
{
    const Guest *busy = guests_stop(order->host);

    return !busy || refuse_unfinished_io(busy, error);
}

static bool checkstop_machine(const Order *order, GError **error G_GNUC_UNUSED)
{
    guests_checkstop(order->host, INJECTED);
    return true;
}

static bool start_guest(const Order *order, GError **error G_GNUC_UNUSED)
{
    guest_arm(order->guest);
    guest_resume(order->guest);
    return true;
}

static bool stop_guest(const Order *order, GError **error)
{
    return guest_pause(order->guest) || refuse_unfinished_io(order->guest, error);
}

static bool shut_guest_down(const Order *order, GError **error G_GNUC_UNUSED)
{
    guest_request_shutdown(order->guest, false);
    return true;
}

static bool reset_guest(const Order *order, GError **error)
{
    return guest_reset(order->guest, error);
}

static bool checkstop_guest(const Order *order, GError **error G_GNUC_UNUSED)
{
    guest_checkstop(order->guest, INJECTED);
    return true;
}

static bool set_option(const Order *order, GError **error G_GNUC_UNUSED)
{
    order->guest->options |= order->number;
    if (order->number == RUN_LEFT_OUT) {
        order->guest->awaits_others = false;
        guests_release(order->host);
    }
    return true;
}

static bool clear_option(const Order *order, GError **error G_GNUC_UNUSED)
{
    order->guest->options &= ~order->number;
    if (order->number == RUN_SUPPRESS_ALERTS)
        shown_tell_malfunction(order->guest, 0);
    return true;
}

const ActionRow action_table[] = {
    { "status", .perform = NULL },
    { "path CHPID fail", .perform = fail_path },
    { "path CHPID repair", .perform = repair_path },
    { "link CHANNEL down", .perform = order_link_down },
    { "link CHANNEL up", .perform = order_link_up },
    { "link CHANNEL incident", .perform = order_link_incident },
    { "target TARGET leave", .perform = order_target_leave },
    { "target TARGET return", .perform = order_target_return },
    { "machine start", .perform = start_machine },
    { "machine stop", .perform = stop_machine },
    { "machine checkstop", .perform = checkstop_machine },
    { "guest GUEST start", .perform = start_guest },
    { "guest GUEST stop", .perform = stop_guest },
    { "guest GUEST shutdown", .perform = shut_guest_down },
    { "guest GUEST reset", .perform = reset_guest },
    { "guest GUEST checkstop", .perform = checkstop_guest },
    { "guest GUEST set OPTION", .perform = set_option },
    { "guest GUEST clear OPTION", .perform = clear_option },
    { "vcpu GUEST VCPU checkstop", .perform = order_checkstop_cpu },
    { "vcpu GUEST VCPU spare", .perform = order_spare_cpu },
    { "vcpu GUEST VCPU registers", .perform = order_read_registers, .after_the_end = true },
    { "iop IOP checkstop", .perform = order_checkstop_iop },
    { "iop IOP spare", .perform = order_spare_iop },
    { "drive DRIVE fail", .perform = order_fail_drive },
    { "drive DRIVE degrade", .perform = order_degrade_drive },
    { "drive DRIVE repair", .perform = order_repair_drive },
    { "drive DRIVE replace", .perform = order_replace_drive },
    { "drive DRIVE overwrite", .perform = order_overwrite_drive },
    { "raid-group GROUP scrub", .perform = order_scrub },
    { "cache UNIT SIDE fail", .perform = order_fail_side },
    { "cache UNIT SIDE repair", .perform = order_repair_side },
    { 0 },
};
