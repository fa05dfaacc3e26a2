/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The soft engine: Unicorn, for hosts without KVM. It is no security boundary. An interruption ends
 * a hlt and enters no handler, which is all that the guest ABI promises.
 *
 * Each vCPU has a Unicorn of its own. They take turns, as Unicorn's locked instructions are not
 * atomic against other threads.
 */
#include <sys/mman.h>
#include <unicorn/unicorn.h>

#include "vmm/cpu/engine.h"
#include "vmm/cpu/seats.h"

#define EXCEPTION_INVALID_INSTRUCTION 6
#define NOWHERE                       UINT64_MAX    /* an end address that is never reached */
#define UNICORN_SPACE                 (1088U << 20) /* its buffer for code, and some more */
#define BLOCKS_A_TURN                 4096

typedef struct {
    Vcpu *cpu;
    uc_engine *uc;
    uint64_t blocks_left; /* of its turn */
    uint64_t left_at;     /* the block before which it was stopped, or NOWHERE */
    GError *crash;
    Ticket ticket;
} Core;

static bool soft_probe(GError **error)
{
    return uc_arch_supported(UC_ARCH_X86) || error_set(error, "this Unicorn cannot run x86");
}

static uint64_t read_rip(const Core *core)
{
    uint64_t rip = 0;

    uc_reg_read(core->uc, UC_X86_REG_RIP, &rip);
    return rip;
}

/* Stopped anywhere else, or by another thread, Unicorn forgets how much of a block it has run. */
static void on_block(uc_engine *uc, uint64_t address, uint32_t size G_GNUC_UNUSED, void *data)
{
    Core *core = data;

    if (core->blocks_left && !atomic_load_explicit(&core->cpu->leave, memory_order_relaxed)) {
        core->blocks_left--;
        return;
    }
    core->left_at = address;
    uc_emu_stop(uc);
}

/* Unicorn may run on to the end of the block, so each hook first looks whether it is too late. */
static void on_port_write(uc_engine *uc, uint32_t port, int size, uint32_t value, void *data)
{
    Core *core = data;

    if (core->crash ||
        !engine_write_port(core->cpu, (uint16_t)port, (unsigned)size, value, &core->crash))
        uc_emu_stop(uc);
    else if (port == PORT_YIELD && core->cpu->processor->cpu_count > 1)
        core->blocks_left = 0;
}

static uint32_t on_port_read(uc_engine *uc, uint32_t port, int size, void *data)
{
    Core *core = data;
    uint32_t value = 0;

    if (core->crash ||
        !engine_read_port(core->cpu, (uint16_t)port, (unsigned)size, &value, &core->crash))
        uc_emu_stop(uc);
    return value;
}

static void on_exception(uc_engine *uc, uint32_t vector, void *data)
{
    Core *core = data;

    if (!core->crash)
        engine_report_exception(vector, read_rip(core), &core->crash);
    uc_emu_stop(uc);
}

static bool on_stray_access(uc_engine *uc G_GNUC_UNUSED, uc_mem_type type G_GNUC_UNUSED,
                            uint64_t address, int size G_GNUC_UNUSED, int64_t value G_GNUC_UNUSED,
                            void *data)
{
    Core *core = data;

    if (!core->crash)
        engine_report_stray_access(address, &core->crash);
    return false;
}

static uc_err set_up(Core *core)
{
    const VmSetup *setup = &core->cpu->vm->setup;
    uc_hook hook;
    uc_err failure;

    if ((failure = uc_open(UC_ARCH_X86, UC_MODE_64, &core->uc)) ||
        (failure =
             uc_mem_map_ptr(core->uc, 0, setup->memory.size, UC_PROT_ALL, setup->memory.bytes)) ||
        (failure = uc_mem_map_ptr(core->uc, LAYOUT_IO_AREA, setup->io_area.size,
                                  UC_PROT_READ | UC_PROT_WRITE, setup->io_area.bytes)) ||
        (failure = uc_hook_add(core->uc, &hook, UC_HOOK_BLOCK, on_block, core, 1, 0)) ||
        (failure = uc_hook_add(core->uc, &hook, UC_HOOK_INSN, on_port_write, core, 1, 0,
                               UC_X86_INS_OUT)) ||
        (failure =
             uc_hook_add(core->uc, &hook, UC_HOOK_INSN, on_port_read, core, 1, 0, UC_X86_INS_IN)) ||
        (failure = uc_hook_add(core->uc, &hook, UC_HOOK_INTR, on_exception, core, 1, 0)))
        return failure;
    return uc_hook_add(core->uc, &hook, UC_HOOK_MEM_UNMAPPED, on_stray_access, core, 1, 0);
}

static void core_free(Core *core)
{
    if (core && core->uc)
        uc_close(core->uc);
    g_free(core);
}

/* Without it, Unicorn would end the process. */
static bool has_address_space(GError **error)
{
    void *space = mmap(NULL, UNICORN_SPACE, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

    return (space != MAP_FAILED && munmap(space, UNICORN_SPACE) == 0) ||
           error_set(error, "there is no address space for the 1 GiB that each vCPU reserves on "
                            "the soft engine; see 'chanvisor doctor'");
}

static Core *core_new(Vcpu *cpu, GError **error)
{
    Core *core;
    uc_err failure;

    if (!has_address_space(error))
        return NULL;
    core = g_new0(Core, 1);
    core->cpu = cpu;
    failure = set_up(core);
    if (!failure)
        return core;
    error_set(error, "cannot set up Unicorn: %s", uc_strerror(failure));
    core_free(core);
    return NULL;
}

static bool soft_create(Vm *vm, GError **error)
{
    vm->boot_flags = BOOT_SOFT_CPU;
    for (unsigned i = 0; i < vm->setup.cpu_count; i++)
        if (!(vm->cpus[i].core = core_new(&vm->cpus[i], error)))
            return false;
    return true;
}

static void soft_destroy(Vm *vm)
{
    for (unsigned i = 0; i < vm->setup.cpu_count; i++)
        core_free(vm->cpus[i].core);
}

static RunResult soft_run(Vcpu *cpu, GError **error)
{
    Core *core = cpu->core;
    uc_err failure;

    core->blocks_left = BLOCKS_A_TURN;
    core->left_at = NOWHERE;
    seat_take(&core->ticket);
    failure = uc_emu_start(core->uc, read_rip(core), NOWHERE, 0, 0);
    seat_give_back(&core->ticket);
    if (core->left_at != NOWHERE)
        uc_reg_write(core->uc, UC_X86_REG_RIP, &core->left_at);

    if (core->crash)
        g_propagate_error(error, g_steal_pointer(&core->crash));
    else if (failure == UC_ERR_INSN_INVALID)
        engine_report_exception(EXCEPTION_INVALID_INSTRUCTION, read_rip(core), error);
    else if (failure)
        error_set(error, "%s", uc_strerror(failure));
    else if (core->left_at == NOWHERE)
        return RUN_HALTED;
    else
        return RUN_LEFT;
    return RUN_CRASHED;
}

static bool soft_enter(Vcpu *cpu, const CpuEntry *entry, GError **error G_GNUC_UNUSED)
{
    const Core *core = cpu->core;

    uc_reg_write(core->uc, UC_X86_REG_RIP, &entry->address);
    uc_reg_write(core->uc, UC_X86_REG_RSP, &entry->stack);
    uc_reg_write(core->uc, UC_X86_REG_RDI, &entry->argument);
    return true;
}

static bool soft_read_registers(Vcpu *cpu, Registers *registers, GError **error G_GNUC_UNUSED)
{
    static const int names[REGISTER_COUNT] = {
        UC_X86_REG_RAX, UC_X86_REG_RBX, UC_X86_REG_RCX,    UC_X86_REG_RDX, UC_X86_REG_RSI,
        UC_X86_REG_RDI, UC_X86_REG_RSP, UC_X86_REG_RBP,    UC_X86_REG_R8,  UC_X86_REG_R9,
        UC_X86_REG_R10, UC_X86_REG_R11, UC_X86_REG_R12,    UC_X86_REG_R13, UC_X86_REG_R14,
        UC_X86_REG_R15, UC_X86_REG_RIP, UC_X86_REG_EFLAGS, UC_X86_REG_CR0, UC_X86_REG_CR2,
        UC_X86_REG_CR3, UC_X86_REG_CR4,
    };
    const Core *core = cpu->core;

    *registers = (Registers){ .halted = cpu->halted };
    for (unsigned i = 0; i < REGISTER_COUNT; i++)
        uc_reg_read(core->uc, names[i], &registers->values[i]);
    return true;
}

static uc_err copy_state(const Core *from, const Core *to)
{
    uc_context *state;
    uc_err failure = uc_context_alloc(from->uc, &state);

    if (failure)
        return failure;
    if (!(failure = uc_context_save(from->uc, state)))
        failure = uc_context_restore(to->uc, state);
    uc_context_free(state);
    return failure;
}

static bool soft_renew(Vcpu *cpu, GError **error)
{
    Core *spare = core_new(cpu, error);
    uc_err failure;

    if (!spare)
        return false;
    failure = copy_state(cpu->core, spare);
    if (failure) {
        core_free(spare);
        return error_set(error, "cannot copy the vCPU's state: %s", uc_strerror(failure));
    }
    core_free(cpu->core);
    cpu->core = spare;
    return true;
}

static void soft_signal(Vcpu *cpu, unsigned line G_GNUC_UNUSED)
{
    vcpu_wake(cpu);
}

static void soft_interrupt(Vm *vm, unsigned line)
{
    soft_signal(&vm->cpus[atomic_load(&vm->target)], line);
}

static void soft_retarget(Vm *vm)
{
    vm->cpus[atomic_load(&vm->target)].interrupted = true;
}

static bool soft_probe_linux(GError **error)
{
    return error_set(error, "Linux needs the kvm engine; use --engine kvm, under the source tree's "
                            "scripts/with-kvm if this host has no /dev/kvm");
}

const Engine soft_engine = {
    .name = "soft",
    .one_thread = true,
    .probe = soft_probe,
    .probe_linux = soft_probe_linux,
    .create = soft_create,
    .destroy = soft_destroy,
    .run = soft_run,
    .enter = soft_enter,
    .read_registers = soft_read_registers,
    .renew = soft_renew,
    .retarget = soft_retarget,
    .interrupt = soft_interrupt,
    .signal = soft_signal,
};
