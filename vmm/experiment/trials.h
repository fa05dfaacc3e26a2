/* SPDX-License-Identifier: GPL-2.0-or-later */
/* All the trials of a sweep. They share nothing, so each core runs some. */
#pragma once

#include "vmm/experiment/sweep.h"
#include "vmm/experiment/trial.h"

/* Returns one for each point; the caller frees them. `progress` is called on this thread. */
Trial *trials_run(const Sweep *sweep, uint32_t seed, Progress progress, void *context,
                  GError **error);
