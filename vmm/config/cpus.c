/* SPDX-License-Identifier: GPL-2.0-or-later */
/* vCPUs and IOPs: how many, where they run, and what happens when a domain's stop. */
#include <string.h>

#include "handshake/abi/boot.h"
#include "vmm/config/readers.h"

static void read_cpuset(const XmlFile *file, const xmlNode *node, cpu_set_t *set)
{
    const char *text = xml_attribute(node, "cpuset");

    if (text && !parse_cpuset(text, set))
        xml_problem(file, node, "cpuset='%s' names no host CPUs; write it like '0-3,^2,6'", text);
}

static unsigned read_count(const XmlFile *file, const xmlNode *node)
{
    g_autofree char *text = xml_text(node);
    guint64 count = 1;

    if (text && !g_ascii_string_to_unsigned(text, 10, 1, GUEST_CPUS_MAX, &count, NULL))
        xml_problem(file, node, "a guest has 1 to %d vCPUs, not '%s'; change <vcpu>",
                    GUEST_CPUS_MAX, text);
    return (unsigned)count;
}

/* libvirt would drop a pin for a vCPU that is not there, without a word. */
static void read_pin(const XmlFile *file, const xmlNode *node, unsigned count, cpu_set_t *pins)
{
    uint32_t cpu = xml_number(file, node, "vcpu", 0, count - 1, count);

    if (cpu < count)
        read_cpuset(file, node, &pins[cpu]);
}

void cpus_read(const XmlFile *file, DomainConfig *domain)
{
    const xmlNode *vcpu = xml_child(file->root, "vcpu");
    unsigned count = read_count(file, vcpu);

    domain->cpu_count = xml_number(file, vcpu, "current", 1, count, count);
    domain->pins = g_new0(cpu_set_t, count);
    read_cpuset(file, vcpu, &domain->pins[0]);
    for (unsigned cpu = 1; cpu < count; cpu++)
        domain->pins[cpu] = domain->pins[0];
    xml_for_each_child(node, xml_child(file->root, "cputune"))
        if (xml_is(node, "vcpupin"))
            read_pin(file, node, count, domain->pins);
}

void cpus_read_iops(const XmlFile *file, MachineConfig *machine)
{
    unsigned limit = xml_number(file, file->root, "io-processors", 1, IO_LANES, 0);

    machine->iop_limit = limit;
    xml_for_each_child(node, file->root) {
        uint32_t number;

        if (!xml_is(node, "io-processor"))
            continue;
        xml_check_attributes(file, node, "number cpuset");
        number = xml_number(file, node, "number", 0, (limit ? limit : IO_LANES) - 1, IO_LANES);
        if (!xml_required(file, node, "number") || !xml_required(file, node, "cpuset") ||
            number == IO_LANES)
            continue;
        if (CPU_COUNT(&machine->iop_pins[number]))
            xml_problem(file, node, "I/O processor %u is pinned twice; remove one", number);
        read_cpuset(file, node, &machine->iop_pins[number]);
    }
}

/* libvirt judges the word. */
static Aftermath read_aftermath(const XmlFile *file, const char *name, const char *usual)
{
    const xmlNode *node = xml_child(file->root, name);
    g_autofree char *word = node ? xml_text(node) : g_strdup(usual);

    if (strcmp(word, "rename-restart") == 0)
        warning(file->problems, xml_origin(file, node),
                "<%s> restarts the guest under its own name", name);
    return (Aftermath){ .restarts = g_str_has_suffix(word, "restart"),
                        .preserves = strcmp(word, "preserve") == 0,
                        .dumps = g_str_has_prefix(word, "coredump") };
}

void cpus_read_aftermaths(const XmlFile *file, DomainConfig *domain)
{
    domain->on_poweroff = read_aftermath(file, "on_poweroff", "destroy");
    domain->on_reboot = read_aftermath(file, "on_reboot", "restart");
    domain->on_crash = read_aftermath(file, "on_crash", "destroy");
}

unsigned cpus_read_options(const XmlFile *file, const xmlNode *guest)
{
    const char *text = xml_attribute(guest, "run-control");
    g_auto(GStrv) words = g_strsplit_set(text ? text : "", " \t\r\n,", -1);
    unsigned options = 0;

    for (char **word = words; *word; word++) {
        int option = words_find(*word, RUN_OPTION_NAMES);
        g_autofree char *advice = NULL;

        if (option >= 0)
            options |= 1U << option;
        else if (**word)
            xml_problem(file, guest, "run-control has no option '%s'; %s", *word,
                        advice = words_suggest(*word, RUN_OPTION_NAMES));
    }
    return options;
}
