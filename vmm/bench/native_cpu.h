/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The engine behind native.h. */
#pragma once

#include "vmm/cpu/engine.h"

/* The first guest that is made on the engine after this call runs `program`. */
const Engine *native_engine_for(int (*program)(void *context), void *context);
