/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The soft engine: Unicorn, for hosts without KVM. It is no security boundary. An interruption ends
 * a hlt and enters no handler, which is all that the guest ABI promises.
 */
#include <pthread.h>
#include <stdatomic.h>
#include <unicorn/unicorn.h>

#include "vmm/cpu/engine.h"

#define EXCEPTION_INVALID_INSTRUCTION 6
#define NOWHERE                       UINT64_MAX /* an end address that is never reached */

typedef struct {
    Vm vm;
    uc_engine *uc;
    bool ended; /* by a hook */
    GError *crash;

    pthread_mutex_t lock; /* for waiting on the two flags */
    pthread_cond_t changed;
    atomic_bool interrupted;
    atomic_bool stopping;
} SoftVm;

static bool soft_probe(GError **error)
{
    return uc_arch_supported(UC_ARCH_X86) || error_set(error, "this Unicorn cannot run x86");
}

static uint64_t read_rip(const SoftVm *soft)
{
    uint64_t rip = 0;

    uc_reg_read(soft->uc, UC_X86_REG_RIP, &rip);
    return rip;
}

/* Unicorn may run on to the end of the block, so each hook first looks whether it is too late. */
static void end_run(SoftVm *soft)
{
    soft->ended = true;
    uc_emu_stop(soft->uc);
}

static void on_port_write(uc_engine *uc G_GNUC_UNUSED, uint32_t port, int size, uint32_t value,
                          void *data)
{
    SoftVm *soft = data;

    if (!soft->ended &&
        !engine_write_port(&soft->vm, (uint16_t)port, (unsigned)size, value, &soft->crash))
        end_run(soft);
}

static uint32_t on_port_read(uc_engine *uc G_GNUC_UNUSED, uint32_t port, int size G_GNUC_UNUSED,
                             void *data)
{
    SoftVm *soft = data;

    if (!soft->ended)
        error_set(&soft->crash, "a read of port 0x%x, where there is no device", port);
    end_run(soft);
    return 0;
}

static void on_exception(uc_engine *uc G_GNUC_UNUSED, uint32_t vector, void *data)
{
    SoftVm *soft = data;

    if (!soft->ended)
        engine_report_exception(vector, read_rip(soft), &soft->crash);
    end_run(soft);
}

static bool on_stray_access(uc_engine *uc G_GNUC_UNUSED, uc_mem_type type G_GNUC_UNUSED,
                            uint64_t address, int size G_GNUC_UNUSED, int64_t value G_GNUC_UNUSED,
                            void *data)
{
    SoftVm *soft = data;

    if (!soft->ended)
        engine_report_stray_access(address, &soft->crash);
    soft->ended = true;
    return false;
}

static uc_err set_up(SoftVm *soft)
{
    const VmSetup *setup = &soft->vm.setup;
    uc_hook hook;
    uc_err failure;

    if ((failure = uc_open(UC_ARCH_X86, UC_MODE_64, &soft->uc)) ||
        (failure =
             uc_mem_map_ptr(soft->uc, 0, setup->memory.size, UC_PROT_ALL, setup->memory.bytes)) ||
        (failure = uc_mem_map_ptr(soft->uc, LAYOUT_IO_AREA, setup->io_area.size,
                                  UC_PROT_READ | UC_PROT_WRITE, setup->io_area.bytes)) ||
        (failure = uc_hook_add(soft->uc, &hook, UC_HOOK_INSN, on_port_write, soft, 1, 0,
                               UC_X86_INS_OUT)) ||
        (failure =
             uc_hook_add(soft->uc, &hook, UC_HOOK_INSN, on_port_read, soft, 1, 0, UC_X86_INS_IN)) ||
        (failure = uc_hook_add(soft->uc, &hook, UC_HOOK_INTR, on_exception, soft, 1, 0)))
        return failure;
    return uc_hook_add(soft->uc, &hook, UC_HOOK_MEM_UNMAPPED, on_stray_access, soft, 1, 0);
}

static void soft_destroy(Vm *vm)
{
    SoftVm *soft = (SoftVm *)vm;

    if (soft->uc)
        uc_close(soft->uc);
    pthread_mutex_destroy(&soft->lock);
    pthread_cond_destroy(&soft->changed);
    g_free(soft);
}

static Vm *soft_create(const VmSetup *setup, GError **error)
{
    SoftVm *soft = g_new0(SoftVm, 1);
    uc_err failure;

    soft->vm = (Vm){ .engine = &soft_engine, .setup = *setup, .boot_flags = BOOT_SOFT_CPU };
    pthread_mutex_init(&soft->lock, NULL);
    pthread_cond_init(&soft->changed, NULL);
    failure = set_up(soft);
    if (!failure)
        return &soft->vm;
    error_set(error, "cannot set up Unicorn: %s", uc_strerror(failure));
    soft_destroy(&soft->vm);
    return NULL;
}

static void halt(SoftVm *soft)
{
    pthread_mutex_lock(&soft->lock);
    while (!atomic_exchange(&soft->interrupted, false) && !soft->stopping)
        pthread_cond_wait(&soft->changed, &soft->lock);
    pthread_mutex_unlock(&soft->lock);
}

static bool soft_run(Vm *vm, uint64_t entry, GError **error)
{
    SoftVm *soft = (SoftVm *)vm;
    uint64_t stack = LAYOUT_STACK_TOP;
    uint64_t boot_info = LAYOUT_BOOT_INFO;
    uc_err failure = UC_ERR_OK;

    uc_reg_write(soft->uc, UC_X86_REG_RSP, &stack);
    uc_reg_write(soft->uc, UC_X86_REG_RDI, &boot_info);
    for (uint64_t rip = entry; !soft->stopping; rip = read_rip(soft)) {
        failure = uc_emu_start(soft->uc, rip, NOWHERE, 0, 0);
        if (failure || soft->ended)
            break;
        halt(soft);
    }

    if (soft->crash) {
        g_propagate_error(error, g_steal_pointer(&soft->crash));
        return false;
    }
    if (!failure || soft->ended)
        return true;
    if (failure == UC_ERR_INSN_INVALID)
        return engine_report_exception(EXCEPTION_INVALID_INSTRUCTION, read_rip(soft), error);
    return error_set(error, "%s", uc_strerror(failure));
}

static void raise_flag(SoftVm *soft, atomic_bool *flag)
{
    if (atomic_exchange(flag, true))
        return;
    /* Whoever waits has now either seen the flag or begun to wait. */
    pthread_mutex_lock(&soft->lock);
    pthread_mutex_unlock(&soft->lock);
    pthread_cond_signal(&soft->changed);
}

static void soft_interrupt(Vm *vm, unsigned line G_GNUC_UNUSED)
{
    raise_flag((SoftVm *)vm, &((SoftVm *)vm)->interrupted);
}

static void soft_stop(Vm *vm)
{
    SoftVm *soft = (SoftVm *)vm;

    raise_flag(soft, &soft->stopping);
    uc_emu_stop(soft->uc);
}

const Engine soft_engine = {
    .name = "soft",
    .probe = soft_probe,
    .create = soft_create,
    .destroy = soft_destroy,
    .run = soft_run,
    .interrupt = soft_interrupt,
    .stop = soft_stop,
};
