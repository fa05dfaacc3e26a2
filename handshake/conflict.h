/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Finds where a plan would break a control unit's uniqueness rules. */
#pragma once

#include "handshake/plan.h"

/* Adds a conflict for each path that guests would group in both modes. */
void conflict_find_all(Plan *plan);
