/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "tests/fuzz/system.h"

#include <libvirt/libvirt.h>

static bool create(Vm *vm G_GNUC_UNUSED, GError **error G_GNUC_UNUSED)
{
    return true;
}

static void ignore(Vm *vm G_GNUC_UNUSED)
{
}

static RunResult run(Vcpu *cpu G_GNUC_UNUSED, GError **error G_GNUC_UNUSED)
{
    return RUN_HALTED;
}

static bool enter(Vcpu *cpu G_GNUC_UNUSED, const CpuEntry *entry G_GNUC_UNUSED,
                  GError **error G_GNUC_UNUSED)
{
    return true;
}

static bool read_registers(Vcpu *cpu G_GNUC_UNUSED, Registers *registers,
                           GError **error G_GNUC_UNUSED)
{
    *registers = (Registers){ 0 };
    return true;
}

static bool renew(Vcpu *cpu G_GNUC_UNUSED, GError **error G_GNUC_UNUSED)
{
    return true;
}

static void signal_cpu(Vcpu *cpu, unsigned line)
{
    g_assert_cmpuint(cpu->number, <, cpu->vm->setup.cpu_count);
    g_assert_cmpuint(line, <, GUEST_LINES);
}

static void interrupt(Vm *vm, unsigned line)
{
    signal_cpu(&vm->cpus[vm->target], line);
}

const Engine idle_engine = {
    .name = "idle",
    .one_thread = true,
    .create = create,
    .destroy = ignore,
    .run = run,
    .enter = enter,
    .read_registers = read_registers,
    .renew = renew,
    .retarget = ignore,
    .interrupt = interrupt,
    .signal = signal_cpu,
};

bool system_uses_schema;

/* The linker's --wrap puts this between the program and libvirt. */
__typeof__(virDomainDefineXMLFlags) __real_virDomainDefineXMLFlags, __wrap_virDomainDefineXMLFlags;

virDomainPtr __wrap_virDomainDefineXMLFlags(virConnectPtr connection, const char *xml,
                                            unsigned flags)
{
    return __real_virDomainDefineXMLFlags(connection, xml, system_uses_schema ? flags : 0);
}

Libvirt *system_libvirt;

void system_set_up(void)
{
    g_assert_nonnull(system_libvirt = libvirt_open(NULL));
}

void system_write(void)
{
    folder_write_text(
        "machine.xml",
        "<machine xmlns='urn:chanvisor:machine:1'>"
        "<control-unit name='cu0' chpids='40 41 42 43'>"
        "<volume name='SHR001' cylinders='2'/><volume name='V' cylinders='2'/></control-unit>"
        "<fcp-channel chpid='50'/><fcp-channel chpid='51' npiv='yes'/>"
        "<fcp-target name='array0'><lun name='lun0' size='1MiB'/><lun name='lun1' size='1MiB'/>"
        "</fcp-target></machine>");
    folder_write_text(
        "vm1.xml",
        "<domain type='kvm'><name>first</name><memory unit='MiB'>16</memory><vcpu>2</vcpu>"
        "<metadata><cv:guest xmlns:cv='urn:chanvisor:domain:1' program='exerciser'/></metadata>"
        "<os><type>hvm</type></os><devices>"
        "<disk type='volume'><source pool='cu0' volume='SHR001'/>"
        "<target dev='vda' bus='virtio'/><readonly/></disk>"
        "<disk type='volume'><source pool='array0' volume='lun1'/>"
        "<target dev='sda' bus='scsi'/><readonly/></disk></devices></domain>");
}

bool system_verdict(bool done, Problems *problems)
{
    g_assert_true(done == (problems_count(problems) == 0));
    problems_tell(problems, &fuzz_operator);
    return done;
}

SystemConfig *system_load(const SystemRequest *request)
{
    g_autoptr(Problems) problems = problems_new();
    SystemConfig *config = config_load(request, problems);

    system_verdict(config, problems);
    return config;
}
