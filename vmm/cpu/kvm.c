/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The KVM engine. Doorbells are ioeventfds, interruptions are irqfds, and hlt is the kernel's
 * business, so direct I/O never brings a vCPU back to this process.
 */
#include <errno.h>
#include <fcntl.h>
#include <linux/kvm.h>
#include <pthread.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "vmm/cpu/kvm_entry.h"

#define KVM_DEVICE  "/dev/kvm"
#define TSS_ADDRESS 0xfffbd000 /* three pages that Intel's VMX needs for itself */
#define MSI_ADDRESS 0xfee00000 /* APIC 0, fixed delivery */
#define KICK_SIGNAL SIGRTMIN

typedef struct {
    Vm vm;
    int kvm;
    int fd;
    int vcpu;
    int lines[GUEST_LINES];
    struct kvm_run *run;
    size_t run_size;

    pthread_mutex_t lock; /* guards the rest */
    bool running;
    pthread_t thread;
} KvmVm;

static int open_kvm(GError **error)
{
    int kvm = open(KVM_DEVICE, O_RDWR | O_CLOEXEC);

    if (kvm < 0)
        error_set_errno(error, "cannot open " KVM_DEVICE);
    return kvm;
}

static bool kvm_probe(GError **error)
{
    static const int needed[] = { KVM_CAP_IRQCHIP, KVM_CAP_IOEVENTFD, KVM_CAP_IRQFD,
                                  KVM_CAP_IRQ_ROUTING, KVM_CAP_IMMEDIATE_EXIT };
    int kvm = open_kvm(error);
    bool usable = kvm >= 0;

    for (size_t i = 0; usable && i < G_N_ELEMENTS(needed); i++)
        if (ioctl(kvm, KVM_CHECK_EXTENSION, needed[i]) <= 0)
            usable = error_set(error, "this kernel's KVM lacks capability %d", needed[i]);
    if (kvm >= 0)
        close(kvm);
    return usable;
}

static bool map_memory(const KvmVm *kvm, uint32_t slot, uint64_t address, const Storage *memory)
{
    struct kvm_userspace_memory_region region = { .slot = slot,
                                                  .guest_phys_addr = address,
                                                  .memory_size = memory->size,
                                                  .userspace_addr = (uintptr_t)memory->bytes };

    return ioctl(kvm->fd, KVM_SET_USER_MEMORY_REGION, &region) == 0;
}

static bool create_machine(KvmVm *kvm, GError **error)
{
    do
        kvm->fd = ioctl(kvm->kvm, KVM_CREATE_VM, 0);
    while (kvm->fd < 0 && errno == EINTR);

    return (kvm->fd >= 0 && map_memory(kvm, 0, 0, &kvm->vm.setup.memory) &&
            map_memory(kvm, 1, LAYOUT_IO_AREA, &kvm->vm.setup.io_area) &&
            ioctl(kvm->fd, KVM_SET_TSS_ADDR, TSS_ADDRESS) == 0 &&
            ioctl(kvm->fd, KVM_CREATE_IRQCHIP, 0) == 0) ||
           error_set_errno(error, "cannot create a KVM machine");
}

static bool connect_doorbells(const KvmVm *kvm, GError **error)
{
    for (unsigned lane = 0; lane < kvm->vm.setup.lane_count; lane++) {
        struct kvm_ioeventfd doorbell = {
            .addr = PORT_DOORBELL,
            .len = sizeof(uint32_t),
            .datamatch = lane,
            .fd = kvm->vm.setup.doorbells[lane],
            .flags = KVM_IOEVENTFD_FLAG_PIO | KVM_IOEVENTFD_FLAG_DATAMATCH,
        };

        if (ioctl(kvm->fd, KVM_IOEVENTFD, &doorbell) < 0)
            return error_set_errno(error, "cannot connect a doorbell");
    }
    return true;
}

static bool route_lines(const KvmVm *kvm)
{
    g_autofree struct kvm_irq_routing *routes =
        g_malloc0(sizeof(*routes) + GUEST_LINES * sizeof(routes->entries[0]));

    routes->nr = GUEST_LINES;
    for (unsigned line = 0; line < GUEST_LINES; line++)
        routes->entries[line] = (struct kvm_irq_routing_entry){
            .gsi = line,
            .type = KVM_IRQ_ROUTING_MSI,
            .u.msi = { .address_lo = MSI_ADDRESS, .data = GUEST_VECTOR_BASE + line },
        };
    return ioctl(kvm->fd, KVM_SET_GSI_ROUTING, routes) == 0;
}

static bool connect_lines(KvmVm *kvm, GError **error)
{
    bool connected = route_lines(kvm);

    for (unsigned line = 0; connected && line < GUEST_LINES; line++) {
        kvm->lines[line] = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
        connected =
            kvm->lines[line] >= 0 &&
            ioctl(kvm->fd, KVM_IRQFD,
                  &(struct kvm_irqfd){ .fd = (uint32_t)kvm->lines[line], .gsi = line }) == 0;
    }
    return connected || error_set_errno(error, "cannot connect the interruptions");
}

static bool create_vcpu(KvmVm *kvm, GError **error)
{
    int size = ioctl(kvm->kvm, KVM_GET_VCPU_MMAP_SIZE, 0);
    int tsc_khz;
    void *run;

    kvm->vcpu = size < 0 ? -1 : ioctl(kvm->fd, KVM_CREATE_VCPU, 0);
    if (kvm->vcpu < 0)
        return error_set_errno(error, "cannot create a vCPU");
    run = mmap(NULL, (size_t)size, PROT_READ | PROT_WRITE, MAP_SHARED, kvm->vcpu, 0);
    if (run == MAP_FAILED)
        return error_set_errno(error, "cannot map a vCPU");
    kvm->run = run;
    kvm->run_size = (size_t)size;
    tsc_khz = ioctl(kvm->vcpu, KVM_GET_TSC_KHZ, 0);
    kvm->vm.tsc_khz = (uint32_t)MAX(tsc_khz, 0);
    return kvm_set_cpuid(kvm->kvm, kvm->vcpu, error);
}

static void close_if_open(int fd)
{
    if (fd >= 0)
        close(fd);
}

static void kvm_destroy(Vm *vm)
{
    KvmVm *kvm = (KvmVm *)vm;

    if (kvm->run)
        munmap(kvm->run, kvm->run_size);
    close_if_open(kvm->vcpu);
    close_if_open(kvm->fd);
    close_if_open(kvm->kvm);
    for (unsigned line = 0; line < GUEST_LINES; line++)
        close_if_open(kvm->lines[line]);
    pthread_mutex_destroy(&kvm->lock);
    g_free(kvm);
}

/* The signal's only job is to interrupt KVM_RUN. */
static void on_kick(int number G_GNUC_UNUSED)
{
}

static Vm *kvm_create(const VmSetup *setup, GError **error)
{
    KvmVm *kvm = g_new0(KvmVm, 1);

    kvm->vm = (Vm){ .engine = &kvm_engine, .setup = *setup };
    kvm->fd = kvm->vcpu = -1;
    for (unsigned line = 0; line < GUEST_LINES; line++)
        kvm->lines[line] = -1;
    pthread_mutex_init(&kvm->lock, NULL);
    sigaction(KICK_SIGNAL, &(struct sigaction){ .sa_handler = on_kick, .sa_flags = SA_RESTART },
              NULL);

    kvm->kvm = open_kvm(error);
    if (kvm->kvm >= 0 && create_machine(kvm, error) && connect_doorbells(kvm, error) &&
        connect_lines(kvm, error) && create_vcpu(kvm, error))
        return &kvm->vm;
    kvm_destroy(&kvm->vm);
    return NULL;
}

static bool handle_port(KvmVm *kvm, GError **error)
{
    const struct kvm_run *run = kvm->run;
    const uint32_t *values = (const void *)((const char *)run + run->io.data_offset);

    if (run->io.direction == KVM_EXIT_IO_IN)
        return error_set(error, "a read of port 0x%x, where there is no device", run->io.port);
    for (uint32_t i = 0; i < run->io.count; i++)
        if (!engine_write_port(&kvm->vm, run->io.port, run->io.size, values[i], error))
            return false;
    return true;
}

/* Enters the guest once. Returns false to end the run. */
static bool run_once(KvmVm *kvm, GError **error)
{
    if (ioctl(kvm->vcpu, KVM_RUN, 0) < 0) {
        if (errno != EINTR && errno != EAGAIN)
            return error_set_errno(error, "KVM cannot run it");
        return !__atomic_load_n(&kvm->run->immediate_exit, __ATOMIC_RELAXED);
    }
    switch (kvm->run->exit_reason) {
    case KVM_EXIT_IO:
        return handle_port(kvm, error);
    case KVM_EXIT_MMIO:
        return engine_report_stray_access(kvm->run->mmio.phys_addr, error);
    case KVM_EXIT_SHUTDOWN:
        return error_set(error, "a triple fault: an exception that it could not handle");
    default:
        return error_set(error, "KVM cannot go on with it (exit reason %u)", kvm->run->exit_reason);
    }
}

static void set_running(KvmVm *kvm, bool running)
{
    pthread_mutex_lock(&kvm->lock);
    kvm->thread = pthread_self();
    kvm->running = running;
    pthread_mutex_unlock(&kvm->lock);
}

static bool kvm_run(Vm *vm, uint64_t entry, GError **error)
{
    KvmVm *kvm = (KvmVm *)vm;
    GError *crash = NULL;

    if (!kvm_enter_long_mode(kvm->vcpu, &vm->setup, entry, error))
        return false;
    set_running(kvm, true);
    while (run_once(kvm, &crash))
        ;
    set_running(kvm, false);
    if (crash)
        g_propagate_error(error, crash);
    return !crash;
}

static void kvm_interrupt(Vm *vm, unsigned line)
{
    eventfd_write(((KvmVm *)vm)->lines[line], 1);
}

static void kvm_stop(Vm *vm)
{
    KvmVm *kvm = (KvmVm *)vm;

    __atomic_store_n(&kvm->run->immediate_exit, 1, __ATOMIC_RELAXED);
    pthread_mutex_lock(&kvm->lock);
    if (kvm->running)
        pthread_kill(kvm->thread, KICK_SIGNAL);
    pthread_mutex_unlock(&kvm->lock);
}

const Engine kvm_engine = {
    .name = "kvm",
    .probe = kvm_probe,
    .create = kvm_create,
    .destroy = kvm_destroy,
    .run = kvm_run,
    .interrupt = kvm_interrupt,
    .stop = kvm_stop,
};
