/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the two handshakes tell a guest. Both read the same plan, so they always agree. */
#pragma once

#include "handshake/abi/hypercall.h"
#include "handshake/plan.h"

void answer_paths(const Plan *plan, const PlanGuest *guest, PathInfo paths[PLAN_CHPIDS]);

/* The caller adds the DEVICE_ flags. */
SubchannelInfo answer_subchannel(const PlanSubchannel *sub);
