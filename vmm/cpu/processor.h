/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The threads of a Vm. */
#pragma once

#include "vmm/cpu/engine.h"

/* Both without the lock. Retiring waits for the thread, if there is one. */
bool processor_start(Processor *processor, GError **error);
void processor_retire(Processor *processor);

/* Under the lock. */
uint64_t processor_cpu_time(const Processor *processor);

/* Under the lock: gives a newly started vCPU its registers. */
bool vcpu_load_entry(Vcpu *cpu, GError **error);
