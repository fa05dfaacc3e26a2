/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The KVM engine. Doorbells are ioeventfds, interruptions go straight to the in-kernel controller,
 * and hlt is the kernel's business, so direct I/O never brings a vCPU back to this process.
 */
#include <cpuid.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/kvm.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "vmm/cpu/kvm_cpu.h"

#define KVM_DEVICE   "/dev/kvm"
#define TSS_ADDRESS  0xfffbd000 /* three pages that Intel's VMX needs for itself */
#define MSI_ID_SHIFT 12

#define CPUID_VMX (1U << 5) /* of leaf 1 */
#define CPUID_SVM (1U << 2) /* of leaf 0x80000001 */

typedef struct {
    int fd;
    int lines[GUEST_LINES]; /* irqfds; a PC has none */
} KvmMachine;

static int open_kvm(GError **error)
{
    int kvm = open(KVM_DEVICE, O_RDWR | O_CLOEXEC);

    if (kvm < 0)
        error_set_errno(error, "cannot open " KVM_DEVICE);
    return kvm;
}

static bool kvm_probe(GError **error)
{
    static const int needed[] = {
        KVM_CAP_IRQCHIP,           KVM_CAP_IOEVENTFD,      KVM_CAP_IRQFD,
        KVM_CAP_IRQ_ROUTING,       KVM_CAP_IMMEDIATE_EXIT, KVM_CAP_SIGNAL_MSI,
        KVM_CAP_TSC_DEADLINE_TIMER
    };
    int kvm = open_kvm(error);
    bool usable = kvm >= 0;

    for (size_t i = 0; usable && i < G_N_ELEMENTS(needed); i++)
        if (ioctl(kvm, KVM_CHECK_EXTENSION, needed[i]) <= 0)
            usable = error_set(error, "this kernel's KVM lacks capability %d", needed[i]);
    if (kvm >= 0)
        close(kvm);
    return usable;
}

static bool host_has(unsigned leaf, unsigned feature)
{
    unsigned eax;
    unsigned ebx;
    unsigned ecx;
    unsigned edx;

    return __get_cpuid(leaf, &eax, &ebx, &ecx, &edx) && (ecx & feature);
}

/* A KVM with neither, such as PVM, interprets ring 0, and gives up minutes into Linux's boot. */
static bool kvm_probe_linux(GError **error)
{
    return host_has(0x1, CPUID_VMX) || host_has(0x80000001, CPUID_SVM) ||
           error_set(error, "Linux needs VT-x or AMD-V, and this host's KVM has neither; run "
                            "under the source tree's scripts/with-kvm");
}

static int machine_fd(const Vm *vm)
{
    return ((const KvmMachine *)vm->machine)->fd;
}

static bool map_memory(const Vm *vm, uint32_t slot, uint64_t address, const Storage *memory)
{
    struct kvm_userspace_memory_region region = { .slot = slot,
                                                  .guest_phys_addr = address,
                                                  .memory_size = memory->size,
                                                  .userspace_addr = (uintptr_t)memory->bytes };

    return ioctl(machine_fd(vm), KVM_SET_USER_MEMORY_REGION, &region) == 0;
}

static bool create_machine(const Vm *vm, int kvm, GError **error)
{
    KvmMachine *machine = vm->machine;

    do
        machine->fd = ioctl(kvm, KVM_CREATE_VM, 0);
    while (machine->fd < 0 && errno == EINTR);

    return (machine->fd >= 0 && map_memory(vm, 0, 0, &vm->setup.memory) &&
            map_memory(vm, 1, LAYOUT_IO_AREA, &vm->setup.io_area) &&
            ioctl(machine->fd, KVM_SET_TSS_ADDR, TSS_ADDRESS) == 0 &&
            ioctl(machine->fd, KVM_CREATE_IRQCHIP, 0) == 0) ||
           error_set_errno(error, "cannot create a KVM machine");
}

static bool connect_doorbells(const Vm *vm, GError **error)
{
    for (unsigned lane = 0; lane < vm->setup.lane_count; lane++) {
        struct kvm_ioeventfd doorbell = {
            .addr = PORT_DOORBELL,
            .len = sizeof(uint32_t),
            .datamatch = lane,
            .fd = vm->setup.doorbells[lane],
            .flags = KVM_IOEVENTFD_FLAG_PIO | KVM_IOEVENTFD_FLAG_DATAMATCH,
        };

        if (ioctl(machine_fd(vm), KVM_IOEVENTFD, &doorbell) < 0)
            return error_set_errno(error, "cannot connect a doorbell");
    }
    return true;
}

static uint32_t msi_address(unsigned cpu)
{
    return LAYOUT_LOCAL_APIC | cpu << MSI_ID_SHIFT;
}

static struct kvm_irq_routing_entry route_of(const Vm *vm, unsigned line)
{
    return (struct kvm_irq_routing_entry){
        .gsi = line,
        .type = KVM_IRQ_ROUTING_MSI,
        .u.msi = { .address_lo = msi_address(vm->target), .data = GUEST_VECTOR_BASE + line },
    };
}

static bool route_lines(const Vm *vm)
{
    g_autofree struct kvm_irq_routing *routes =
        g_malloc0(sizeof(*routes) + GUEST_LINES * sizeof(routes->entries[0]));

    routes->nr = GUEST_LINES;
    for (unsigned line = 0; line < GUEST_LINES; line++)
        routes->entries[line] = route_of(vm, line);
    return ioctl(machine_fd(vm), KVM_SET_GSI_ROUTING, routes) == 0;
}

static bool connect_lines(const Vm *vm, GError **error)
{
    KvmMachine *machine = vm->machine;
    bool connected = route_lines(vm);

    for (unsigned line = 0; connected && line < GUEST_LINES; line++) {
        int fd = machine->lines[line] = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);

        connected = fd >= 0 && ioctl(machine->fd, KVM_IRQFD,
                                     &(struct kvm_irqfd){ .fd = (uint32_t)fd, .gsi = line }) == 0;
    }
    return connected || error_set_errno(error, "cannot connect the interruptions");
}

static bool kvm_create(Vm *vm, GError **error)
{
    KvmMachine *machine = vm->machine = g_new(KvmMachine, 1);
    int kvm = open_kvm(error);
    bool created;

    machine->fd = -1;
    for (unsigned line = 0; line < GUEST_LINES; line++)
        machine->lines[line] = -1;
    if (kvm < 0)
        return false;
    created = create_machine(vm, kvm, error) && connect_doorbells(vm, error) &&
              (vm->setup.pc || connect_lines(vm, error));
    for (unsigned i = 0; created && i < vm->setup.cpu_count; i++)
        created = kvm_cpu_create(&vm->cpus[i], kvm, machine->fd, error);
    close(kvm);
    return created;
}

static void kvm_destroy(Vm *vm)
{
    KvmMachine *machine = vm->machine;

    for (unsigned i = 0; i < vm->setup.cpu_count; i++)
        kvm_cpu_destroy(&vm->cpus[i]);
    if (machine->fd >= 0)
        close(machine->fd);
    for (unsigned line = 0; line < GUEST_LINES; line++)
        if (machine->lines[line] >= 0)
            close(machine->lines[line]);
    g_free(machine);
}

static void kvm_set_pin(Vm *vm, unsigned pin, bool level)
{
    ioctl(machine_fd(vm), KVM_IRQ_LINE, &(struct kvm_irq_level){ .irq = pin, .level = level });
}

/*
 * An irqfd would reach the I/O APIC only by way of a kernel worker. Low comes before high, so that
 * an edge follows even if two threads do this at once.
 */
static void pulse_pin(Vm *vm, unsigned line)
{
    kvm_set_pin(vm, PC_FIRST_LINE_PIN + line, false);
    kvm_set_pin(vm, PC_FIRST_LINE_PIN + line, true);
}

static void kvm_interrupt(Vm *vm, unsigned line)
{
    if (vm->setup.pc)
        pulse_pin(vm, line);
    else
        eventfd_write(((KvmMachine *)vm->machine)->lines[line], 1);
}

/* On a PC it is for the guest to say which vCPU takes a line. */
static void kvm_signal(Vcpu *cpu, unsigned line)
{
    struct kvm_msi msi = { .address_lo = msi_address(cpu->number),
                           .data = GUEST_VECTOR_BASE + line };

    if (cpu->vm->setup.pc)
        pulse_pin(cpu->vm, line);
    else
        ioctl(machine_fd(cpu->vm), KVM_SIGNAL_MSI, &msi);
}

static void kvm_retarget(Vm *vm)
{
    if (vm->setup.pc)
        return;
    route_lines(vm);
    for (unsigned line = 0; line <= GUEST_LINE_REPORT; line++)
        kvm_interrupt(vm, line);
}

const Engine kvm_engine = {
    .name = "kvm",
    .probe = kvm_probe,
    .probe_linux = kvm_probe_linux,
    .create = kvm_create,
    .destroy = kvm_destroy,
    .run = kvm_cpu_run,
    .enter = kvm_cpu_enter,
    .read_registers = kvm_cpu_read_registers,
    .kick = kvm_cpu_kick,
    .retarget = kvm_retarget,
    .interrupt = kvm_interrupt,
    .signal = kvm_signal,
    .set_pin = kvm_set_pin,
};
