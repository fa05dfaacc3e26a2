/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The state in which a KVM vCPU begins. */
#include <asm/processor-flags.h>
#include <linux/kvm.h>
#include <string.h>
#include <sys/ioctl.h>

#include "vmm/cpu/kvm_cpu.h"

#define CPUID_ENTRIES      256
#define CPUID_TSC_DEADLINE (1U << 24)
#define CPUID_HYPERVISOR   (1U << 31)

#define MSR_MTRR_DEFAULT 0x2ff
#define MTRR_WRITE_BACK  0x806 /* and enabled */

#define EFER_LONG_MODE (1U << 8 | 1U << 10)

#define PAGE_SIZE        4096
#define LARGE_PAGE_SIZE  (UINT64_C(2) << 20)
#define PAGE_WRITABLE    0x03 /* and present */
#define PAGE_LARGE       0x80
#define PAGE_DIRECTORIES 4 /* of 1 GiB each */

#define LINUX_CODE_SEGMENT 0x10
#define DESCRIPTOR_SIZE    8

#define APIC_BASE_X2APIC     (1U << 10)
#define APIC_SPURIOUS        0xf0
#define APIC_SOFTWARE_ENABLE 0x100

/* KVM reports the topology of the host CPU that it was asked on. A vCPU is its own package. */
static void adapt_leaf(struct kvm_cpuid_entry2 *leaf, uint32_t apic_id)
{
    switch (leaf->function) {
    case 0x1:
        leaf->ebx = apic_id << 24 | 1U << 16 | (leaf->ebx & 0xffff);
        leaf->ecx |= CPUID_TSC_DEADLINE | CPUID_HYPERVISOR;
        break;
    case 0x4:
    case 0x8000001d:
        leaf->eax &= 0x3fff; /* no cache is shared */
        break;
    case 0xb:
    case 0x1f:
        leaf->eax = leaf->ebx = 0;
        leaf->ecx = leaf->index;
        leaf->edx = apic_id;
        break;
    case 0x80000008:
        leaf->ecx = 0;
        break;
    case 0x8000001e:
        leaf->eax = apic_id;
        leaf->ebx = leaf->ecx = 0;
        break;
    default:
        break;
    }
}

static bool set_cpuid(int kvm, int vcpu, unsigned number)
{
    g_autofree struct kvm_cpuid2 *cpuid =
        g_malloc0(sizeof(*cpuid) + CPUID_ENTRIES * sizeof(cpuid->entries[0]));

    cpuid->nent = CPUID_ENTRIES;
    if (ioctl(kvm, KVM_GET_SUPPORTED_CPUID, cpuid) < 0)
        return false;
    for (uint32_t i = 0; i < cpuid->nent; i++)
        adapt_leaf(&cpuid->entries[i], number);
    return ioctl(vcpu, KVM_SET_CPUID2, cpuid) == 0;
}

/* Firmware would do this, and without it Linux does not use its page attribute table. */
static bool enable_caching(int vcpu)
{
    g_autofree struct kvm_msrs *msrs = g_malloc0(sizeof(*msrs) + sizeof(msrs->entries[0]));

    msrs->nmsrs = 1;
    msrs->entries[0] = (struct kvm_msr_entry){ .index = MSR_MTRR_DEFAULT, .data = MTRR_WRITE_BACK };
    return ioctl(vcpu, KVM_SET_MSRS, msrs) >= 0;
}

bool kvm_cpu_set_features(const Vcpu *cpu, int kvm, GError **error)
{
    int vcpu = ((const KvmCpu *)cpu->core)->fd;

    return (set_cpuid(kvm, vcpu, cpu->number) && enable_caching(vcpu)) ||
           error_set_errno(error, "cannot give vCPU %u its features", cpu->number);
}

static uint64_t *table_at(const VmSetup *setup, uint64_t address)
{
    return (uint64_t *)(void *)(setup->memory.bytes + address);
}

static void map_range(uint64_t *directories, uint64_t start, uint64_t size)
{
    for (uint64_t address = start; address < start + size; address += LARGE_PAGE_SIZE)
        directories[address / LARGE_PAGE_SIZE] = address | PAGE_LARGE | PAGE_WRITABLE;
}

static void write_page_tables(const VmSetup *setup)
{
    const uint64_t pointers = LAYOUT_PAGE_TABLES + PAGE_SIZE;
    const uint64_t directories = pointers + PAGE_SIZE;

    memset(table_at(setup, LAYOUT_PAGE_TABLES), 0, (size_t)(2 + PAGE_DIRECTORIES) * PAGE_SIZE);
    *table_at(setup, LAYOUT_PAGE_TABLES) = pointers | PAGE_WRITABLE;
    for (uint64_t i = 0; i < PAGE_DIRECTORIES; i++)
        table_at(setup, pointers)[i] = (directories + i * PAGE_SIZE) | PAGE_WRITABLE;
    map_range(table_at(setup, directories), 0, setup->memory.size);
    map_range(table_at(setup, directories), LAYOUT_IO_AREA, setup->io_area.size);
}

/* The data segment follows it. */
static uint16_t code_segment(const VmSetup *setup)
{
    return setup->pc ? LINUX_CODE_SEGMENT : GUEST_CODE_SEGMENT;
}

/* Returning from an interrupt loads both segments again, so they must be in memory too. */
static void write_descriptors(const VmSetup *setup)
{
    static const uint64_t segments[] = { 0x00af9b000000ffff, 0x00cf93000000ffff };

    *table_at(setup, LAYOUT_GDT) = 0;
    memcpy(table_at(setup, LAYOUT_GDT + code_segment(setup)), segments, sizeof(segments));
}

static void set_segments(struct kvm_sregs *sregs, const VmSetup *setup)
{
    const struct kvm_segment flat = { .limit = UINT32_MAX, .present = 1, .s = 1, .g = 1 };
    uint16_t code = code_segment(setup);

    sregs->gdt = (struct kvm_dtable){ .base = LAYOUT_GDT,
                                      .limit = (uint16_t)(code + 2 * DESCRIPTOR_SIZE - 1) };
    sregs->idt = (struct kvm_dtable){ 0 };
    sregs->cs = sregs->ds = flat;
    sregs->cs.selector = code;
    sregs->cs.type = 0xb; /* execute, read, accessed */
    sregs->cs.l = 1;
    sregs->ds.selector = (uint16_t)(code + DESCRIPTOR_SIZE);
    sregs->ds.type = 0x3; /* read, write, accessed */
    sregs->ds.db = 1;
    sregs->es = sregs->fs = sregs->gs = sregs->ss = sregs->ds;
}

static bool set_system_registers(int vcpu, const VmSetup *setup)
{
    struct kvm_sregs sregs;

    if (ioctl(vcpu, KVM_GET_SREGS, &sregs) < 0)
        return false;
    set_segments(&sregs, setup);
    sregs.cr0 = X86_CR0_PE | X86_CR0_MP | X86_CR0_ET | X86_CR0_NE | X86_CR0_PG;
    sregs.cr3 = LAYOUT_PAGE_TABLES;
    sregs.cr4 = X86_CR4_PAE | X86_CR4_OSFXSR | X86_CR4_OSXMMEXCPT;
    sregs.efer = EFER_LONG_MODE;
    sregs.apic_base |= setup->pc ? 0 : APIC_BASE_X2APIC;
    return ioctl(vcpu, KVM_SET_SREGS, &sregs) == 0;
}

static bool enable_apic(int vcpu)
{
    const uint32_t spurious = APIC_SOFTWARE_ENABLE | 0xff;
    struct kvm_lapic_state apic;

    if (ioctl(vcpu, KVM_GET_LAPIC, &apic) < 0)
        return false;
    memcpy(apic.regs + APIC_SPURIOUS, &spurious, sizeof(spurious));
    return ioctl(vcpu, KVM_SET_LAPIC, &apic) == 0;
}

bool kvm_cpu_enter(Vcpu *cpu, const CpuEntry *entry, GError **error)
{
    Vm *vm = cpu->vm;
    int vcpu = ((const KvmCpu *)cpu->core)->fd;
    struct kvm_regs regs = { .rip = entry->address,
                             .rsp = entry->stack,
                             .rdi = vm->setup.pc ? 0 : entry->argument,
                             .rsi = vm->setup.pc ? entry->argument : 0,
                             .rflags = X86_EFLAGS_FIXED };

    /* Not before the first entry, as loading from a volume may use this memory. */
    if (!vm->entered) {
        write_descriptors(&vm->setup);
        write_page_tables(&vm->setup);
    }
    return (set_system_registers(vcpu, &vm->setup) && (vm->setup.pc || enable_apic(vcpu)) &&
            ioctl(vcpu, KVM_SET_REGS, &regs) == 0 &&
            ioctl(vcpu, KVM_SET_MP_STATE, &(struct kvm_mp_state){ KVM_MP_STATE_RUNNABLE }) == 0) ||
           error_set_errno(error, "cannot put vCPU %u into long mode", cpu->number);
}
