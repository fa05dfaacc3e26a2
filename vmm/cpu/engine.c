/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the engines have in common. */
#include "vmm/cpu/engine.h"

#include <inttypes.h>
#include <sched.h>
#include <string.h>
#include <sys/eventfd.h>

const Engine *engine_choose(const char *name, const Operator *notices, GError **error)
{
    static const Engine *const engines[] = { &kvm_engine, &soft_engine };
    g_autoptr(GError) no_kvm = NULL;

    if (strcmp(name, "auto") == 0) {
        if (kvm_engine.probe(&no_kvm))
            return &kvm_engine;
        operator_tell(notices, "using the soft engine (%s)", no_kvm->message);
        name = soft_engine.name;
    }
    for (size_t i = 0; i < G_N_ELEMENTS(engines); i++) {
        if (strcmp(name, engines[i]->name) != 0)
            continue;
        if (engines[i]->probe(&no_kvm))
            return engines[i];
        error_set(error, "%s; use --engine soft, or see 'chanvisor doctor'", no_kvm->message);
        return NULL;
    }
    error_set(error, "unknown engine '%s'; use auto, kvm or soft", name);
    return NULL;
}

/* A wide access reaches a PC's byte-wide ports one by one. */
static bool write_other_port(const VmSetup *setup, uint16_t port, unsigned size, uint32_t value,
                             GError **error)
{
    if (!setup->pc)
        return error_set(error, "a %u-byte write to port 0x%x, where there is no device", size,
                         port);
    for (unsigned i = 0; i < size; i++)
        setup->ops->write_port(setup->context, (uint16_t)(port + i), (uint8_t)(value >> 8 * i));
    return true;
}

bool engine_read_port(Vcpu *cpu, uint16_t port, unsigned size, uint32_t *value, GError **error)
{
    const VmSetup *setup = &cpu->vm->setup;

    if (!setup->pc)
        return error_set(error, "a read of port 0x%x, where there is no device", port);
    *value = 0;
    for (unsigned i = 0; i < size; i++)
        *value |= (uint32_t)setup->ops->read_port(setup->context, (uint16_t)(port + i)) << 8 * i;
    return true;
}

bool engine_write_port(Vcpu *cpu, uint16_t port, unsigned size, uint32_t value, GError **error)
{
    const VmSetup *setup = &cpu->vm->setup;

    switch (size == sizeof(value) ? port : 0) {
    case PORT_HYPERCALL:
        setup->ops->hypercall(setup->context, cpu->number, value);
        return true;
    case PORT_DOORBELL:
        if (value < setup->lane_count)
            eventfd_write(setup->doorbells[value], 1);
        return true;
    case PORT_FENCE:
        __builtin_ia32_mfence();
        return true;
    case PORT_YIELD:
        sched_yield();
        return true;
    default:
        return write_other_port(setup, port, size, value, error);
    }
}

bool engine_report_exception(uint64_t vector, uint64_t address, GError **error)
{
    static const char *const names[] = {
        [0] = "divide error", [3] = "breakpoint",   [6] = "invalid instruction",
        [8] = "double fault", [12] = "stack fault", [13] = "general protection fault",
        [14] = "page fault",
    };
    const char *name = vector < G_N_ELEMENTS(names) ? names[vector] : NULL;

    if (name)
        return error_set(error, "%s at 0x%" PRIx64, name, address);
    return error_set(error, "exception %" PRIu64 " at 0x%" PRIx64, vector, address);
}

bool engine_report_stray_access(uint64_t address, GError **error)
{
    return error_set(error, "an access to 0x%" PRIx64 ", outside its memory", address);
}
