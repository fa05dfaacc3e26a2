/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Puts a new KVM vCPU into the state that handshake/abi/boot.h promises. */
#pragma once

#include "vmm/cpu/engine.h"

/* Gives the vCPU the host's CPU features. */
bool kvm_set_cpuid(int kvm, int vcpu, GError **error);

/* Writes the descriptor and page tables into guest memory, and sets the registers and the APIC. */
bool kvm_enter_long_mode(int vcpu, const VmSetup *setup, uint64_t entry, GError **error);
