/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One KVM vCPU. The functions that take a Vcpu are the engine's. */
#pragma once

#include "vmm/cpu/engine.h"

typedef struct {
    int fd;
    struct kvm_run *run;
    size_t run_size;
} KvmCpu;

/* `kvm` is /dev/kvm, and `machine` the VM. Call kvm_cpu_destroy() even if this fails. */
bool kvm_cpu_create(Vcpu *cpu, int kvm, int machine, GError **error);
void kvm_cpu_destroy(Vcpu *cpu);

RunResult kvm_cpu_run(Vcpu *cpu, GError **error);
void kvm_cpu_kick(Vcpu *cpu);
bool kvm_cpu_read_registers(Vcpu *cpu, Registers *registers, GError **error);

/* kvm_entry.c: gives a new vCPU the host's features, and an identity of its own. */
bool kvm_cpu_set_features(const Vcpu *cpu, int kvm, GError **error);

/* Puts it into the state that handshake/abi/boot.h, or Linux's 64-bit boot protocol, promises. */
bool kvm_cpu_enter(Vcpu *cpu, const CpuEntry *entry, GError **error);
