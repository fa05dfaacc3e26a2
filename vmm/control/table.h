/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The one table of actions, for --event and for ctl. */
#pragma once

#include "vmm/control/action.h"

/* An action, with what it names looked up. */
typedef struct {
    const Action *action;
    GuestHost *host;
    Guest *guest;
    unsigned number;
    GString *reply;
} Order;

struct ActionRow {
    const char *phrase; /* a word in capitals is one of the operands in action.c */
    bool (*perform)(const Order *order, GError **error);
    bool after_the_end; /* it applies to a guest that has ended, too */
};

/* The last row has no phrase. */
extern const ActionRow action_table[];

/* malfunction.c: the failures of a single vCPU or IOP. */
bool order_checkstop_cpu(const Order *order, GError **error);
bool order_spare_cpu(const Order *order, GError **error);
bool order_read_registers(const Order *order, GError **error);
bool order_checkstop_iop(const Order *order, GError **error);
bool order_spare_iop(const Order *order, GError **error);

/* links.c: faults in the fabric. */
bool order_link_down(const Order *order, GError **error);
bool order_link_up(const Order *order, GError **error);
bool order_link_incident(const Order *order, GError **error);
bool order_target_leave(const Order *order, GError **error);
bool order_target_return(const Order *order, GError **error);

/* storage.c: drives and cache sides. */
bool order_fail_drive(const Order *order, GError **error);
bool order_degrade_drive(const Order *order, GError **error);
bool order_repair_drive(const Order *order, GError **error);
bool order_replace_drive(const Order *order, GError **error);
bool order_overwrite_drive(const Order *order, GError **error);
bool order_scrub(const Order *order, GError **error);
bool order_fail_side(const Order *order, GError **error);
bool order_repair_side(const Order *order, GError **error);
