/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Finds where a plan would break a control unit's uniqueness rules. */
#pragma once

#include "handshake/plan.h"

/* Adds a conflict for each path that guests of both types would group, at any control unit. */
void conflict_find_mixed_types(Plan *plan);

/* Adds one for each path that would get two identifiers or two modes at a plain control unit. */
void conflict_find_on_plain_units(Plan *plan);
