/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/cpu/kvm_entry.h"

#include <asm/processor-flags.h>
#include <linux/kvm.h>
#include <string.h>
#include <sys/ioctl.h>

#define CPUID_ENTRIES 256

#define EFER_LONG_MODE (1U << 8 | 1U << 10)

#define PAGE_SIZE        4096
#define LARGE_PAGE_SIZE  (UINT64_C(2) << 20)
#define PAGE_WRITABLE    0x03 /* and present */
#define PAGE_LARGE       0x80
#define PAGE_DIRECTORIES 4 /* of 1 GiB each */

#define DATA_SEGMENT (GUEST_CODE_SEGMENT + 8)

#define APIC_BASE_X2APIC     (1U << 10)
#define APIC_SPURIOUS        0xf0
#define APIC_SOFTWARE_ENABLE 0x100

bool kvm_set_cpuid(int kvm, int vcpu, GError **error)
{
    g_autofree struct kvm_cpuid2 *cpuid =
        g_malloc0(sizeof(*cpuid) + CPUID_ENTRIES * sizeof(cpuid->entries[0]));

    cpuid->nent = CPUID_ENTRIES;
    return (ioctl(kvm, KVM_GET_SUPPORTED_CPUID, cpuid) == 0 &&
            ioctl(vcpu, KVM_SET_CPUID2, cpuid) == 0) ||
           error_set_errno(error, "cannot give the vCPU its features");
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

/* Returning from an interrupt loads both segments again, so they must be in memory too. */
static void set_segments(struct kvm_sregs *sregs, const VmSetup *setup)
{
    static const uint64_t gdt[] = { 0, 0x00af9b000000ffff, 0x00cf93000000ffff };
    const struct kvm_segment flat = { .limit = UINT32_MAX, .present = 1, .s = 1, .g = 1 };

    memcpy(table_at(setup, LAYOUT_GDT), gdt, sizeof(gdt));
    sregs->gdt = (struct kvm_dtable){ .base = LAYOUT_GDT, .limit = sizeof(gdt) - 1 };
    sregs->idt = (struct kvm_dtable){ 0 };
    sregs->cs = sregs->ds = flat;
    sregs->cs.selector = GUEST_CODE_SEGMENT;
    sregs->cs.type = 0xb; /* execute, read, accessed */
    sregs->cs.l = 1;
    sregs->ds.selector = DATA_SEGMENT;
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
    write_page_tables(setup);
    sregs.cr0 = X86_CR0_PE | X86_CR0_MP | X86_CR0_ET | X86_CR0_NE | X86_CR0_PG;
    sregs.cr3 = LAYOUT_PAGE_TABLES;
    sregs.cr4 = X86_CR4_PAE | X86_CR4_OSFXSR | X86_CR4_OSXMMEXCPT;
    sregs.efer = EFER_LONG_MODE;
    sregs.apic_base |= APIC_BASE_X2APIC;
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

bool kvm_enter_long_mode(int vcpu, const VmSetup *setup, uint64_t entry, GError **error)
{
    struct kvm_regs regs = {
        .rip = entry, .rsp = LAYOUT_STACK_TOP, .rdi = LAYOUT_BOOT_INFO, .rflags = X86_EFLAGS_FIXED
    };

    return (set_system_registers(vcpu, setup) && enable_apic(vcpu) &&
            ioctl(vcpu, KVM_SET_REGS, &regs) == 0) ||
           error_set_errno(error, "cannot put the vCPU into long mode");
}
