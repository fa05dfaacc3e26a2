/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/cpu/kvm_cpu.h"

#include <errno.h>
#include <linux/kvm.h>
#include <signal.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#define KICK_SIGNAL SIGRTMIN

/* The signal's only job is to interrupt KVM_RUN. */
static void on_kick(int number G_GNUC_UNUSED)
{
}

bool kvm_cpu_create(Vcpu *cpu, int kvm, int machine, GError **error)
{
    KvmCpu *core = cpu->core = g_new0(KvmCpu, 1);
    int size = ioctl(kvm, KVM_GET_VCPU_MMAP_SIZE, 0);
    int tsc_khz;
    void *run;

    sigaction(KICK_SIGNAL, &(struct sigaction){ .sa_handler = on_kick, .sa_flags = SA_RESTART },
              NULL);
    core->fd = size < 0 ? -1 : ioctl(machine, KVM_CREATE_VCPU, (unsigned long)cpu->number);
    if (core->fd < 0)
        return error_set_errno(error, "cannot create vCPU %u", cpu->number);
    run = mmap(NULL, (size_t)size, PROT_READ | PROT_WRITE, MAP_SHARED, core->fd, 0);
    if (run == MAP_FAILED)
        return error_set_errno(error, "cannot map vCPU %u", cpu->number);
    core->run = run;
    core->run_size = (size_t)size;
    tsc_khz = ioctl(core->fd, KVM_GET_TSC_KHZ, 0);
    cpu->vm->tsc_khz = (uint32_t)MAX(tsc_khz, 0);
    return kvm_cpu_set_features(cpu, kvm, error);
}

void kvm_cpu_destroy(Vcpu *cpu)
{
    KvmCpu *core = cpu->core;

    if (core && core->run)
        munmap(core->run, core->run_size);
    if (core && core->fd >= 0)
        close(core->fd);
    g_free(core);
}

static bool handle_port(Vcpu *cpu, struct kvm_run *run, GError **error)
{
    uint8_t *data = (uint8_t *)run + run->io.data_offset;

    for (uint32_t i = 0; i < run->io.count; i++, data += run->io.size) {
        uint32_t value = 0;

        memcpy(&value, data, run->io.size);
        if (run->io.direction == KVM_EXIT_IO_OUT
                ? !engine_write_port(cpu, run->io.port, run->io.size, value, error)
                : !engine_read_port(cpu, run->io.port, run->io.size, &value, error))
            return false;
        memcpy(data, &value, run->io.size);
    }
    return true;
}

static unsigned long long read_rip(const Vcpu *cpu)
{
    struct kvm_regs regs = { 0 };

    ioctl(((const KvmCpu *)cpu->core)->fd, KVM_GET_REGS, &regs);
    return regs.rip;
}

static bool handle_exit(Vcpu *cpu, struct kvm_run *run, GError **error)
{
    switch (run->exit_reason) {
    case KVM_EXIT_IO:
        return handle_port(cpu, run, error);
    case KVM_EXIT_MMIO: /* on a PC, probing is no mistake: an empty bus reads as ones */
        memset(run->mmio.data, 0xff, sizeof(run->mmio.data));
        return cpu->vm->setup.pc || engine_report_stray_access(run->mmio.phys_addr, error);
    case KVM_EXIT_SHUTDOWN:
        return error_set(error, "a triple fault: an exception that it could not handle");
    case KVM_EXIT_INTERNAL_ERROR:
        return error_set(error, "KVM cannot execute its instruction at 0x%llx (internal error %u)",
                         read_rip(cpu), run->internal.suberror);
    default:
        return error_set(error, "KVM cannot go on with it (exit reason %u)", run->exit_reason);
    }
}

static void set_immediate_exit(const KvmCpu *core, bool immediate)
{
    __atomic_store_n(&core->run->immediate_exit, immediate, __ATOMIC_SEQ_CST);
}

/* It leaves only by way of KVM_RUN, which first completes the instruction that made an exit. */
RunResult kvm_cpu_run(Vcpu *cpu, GError **error)
{
    const KvmCpu *core = cpu->core;

    set_immediate_exit(core, false);
    if (cpu->leave)
        return RUN_LEFT;
    for (;;) {
        if (ioctl(core->fd, KVM_RUN, 0) == 0) {
            if (!handle_exit(cpu, core->run, error))
                return RUN_CRASHED;
        } else if (errno != EINTR && errno != EAGAIN) {
            error_set_errno(error, "KVM cannot run it");
            return RUN_CRASHED;
        } else if (cpu->leave) {
            ioctl(core->fd, KVM_KVMCLOCK_CTRL, 0); /* or Linux takes the pause for a lockup */
            return RUN_LEFT;
        }
    }
}

void kvm_cpu_kick(Vcpu *cpu)
{
    set_immediate_exit(cpu->core, true);
    pthread_kill(cpu->processor->thread, KICK_SIGNAL);
}

bool kvm_cpu_read_registers(Vcpu *cpu, Registers *registers, GError **error)
{
    const KvmCpu *core = cpu->core;
    struct kvm_regs r;
    struct kvm_sregs s;
    struct kvm_mp_state state;

    if (ioctl(core->fd, KVM_GET_REGS, &r) < 0 || ioctl(core->fd, KVM_GET_SREGS, &s) < 0 ||
        ioctl(core->fd, KVM_GET_MP_STATE, &state) < 0)
        return error_set_errno(error, "cannot read the registers of vCPU %u", cpu->number);
    *registers = (Registers){ { r.rax, r.rbx,    r.rcx, r.rdx, r.rsi, r.rdi, r.rsp, r.rbp,
                                r.r8,  r.r9,     r.r10, r.r11, r.r12, r.r13, r.r14, r.r15,
                                r.rip, r.rflags, s.cr0, s.cr2, s.cr3, s.cr4 },
                              .halted = state.mp_state == KVM_MP_STATE_HALTED };
    return true;
}
