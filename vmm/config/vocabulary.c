/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Which of libvirt's elements chanvisor has. None is dropped in silence unless it is harmless. */
#include <string.h>

#include "vmm/config/readers.h"

typedef struct {
    const char *parent;
    const char *used;     /* read by us, or harmless; libvirt judges what is inside */
    const char *ignored;  /* warned about */
    const char *repeated; /* may occur more than once */
    const char *advice;   /* on anything else */
} Vocabulary;

static const Vocabulary vocabularies[] = {
    { "domain",
      "name uuid title description metadata memory currentMemory vcpu os devices clock "
      "on_poweroff on_reboot on_crash pm resource blkiotune cputune",
      "cpu memtune numatune memoryBacking features seclabel sysinfo", "seclabel", "remove it" },
    { "os", "type kernel initrd cmdline boot", "bootmenu", "boot",
      "remove it, as a guest starts from its <kernel> or a volume, with no firmware" },
    { "devices", "disk console serial emulator controller memballoon", "",
      "disk console serial controller",
      "remove it, as guests have only disks, SCSI controllers and a console" },
    { "disk",
      "driver source target address shareable readonly boot alias backingStore iotune "
      "serial wwn auth",
      "geometry blockio", "", "remove it" },
    { "cputune", "vcpupin",
      "emulatorpin iothreadpin shares period quota global_period global_quota emulator_period "
      "emulator_quota iothread_period iothread_quota vcpusched iothreadsched emulatorsched "
      "cachetune memorytune",
      "vcpupin iothreadpin vcpusched iothreadsched cachetune memorytune", "remove it" },
    { "blkiotune", "weight", "device", "device", "remove it" },
    { "iotune", "total_iops_sec",
      "read_iops_sec write_iops_sec total_bytes_sec read_bytes_sec write_bytes_sec", "",
      "remove it, as the only limit is <total_iops_sec>" },
};

static const Vocabulary *vocabulary_of(const xmlNode *node)
{
    for (size_t i = 0; i < G_N_ELEMENTS(vocabularies); i++)
        if (xml_is(node, vocabularies[i].parent))
            return &vocabularies[i];
    return NULL;
}

static void report_unknown(const XmlFile *file, const xmlNode *node, const Vocabulary *vocabulary)
{
    g_autofree char *known = g_strjoin(" ", vocabulary->used, vocabulary->ignored, NULL);
    g_autofree char *meant = node->ns ? NULL : words_near_miss(xml_name(node), known);
    const char *prefix = node->ns && node->ns->prefix ? (const char *)node->ns->prefix : "";

    if (meant)
        xml_problem(file, node, "unknown element <%s> in <%s>; did you mean <%s>?", xml_name(node),
                    vocabulary->parent, meant);
    else
        xml_problem(file, node, "chanvisor has no <%s%s%s> in <%s>; %s", prefix, *prefix ? ":" : "",
                    xml_name(node), vocabulary->parent, vocabulary->advice);
}

/* Returns whether the element may stay. */
static bool check_element(const XmlFile *file, xmlNode *node, const Vocabulary *vocabulary)
{
    const char *name = xml_name(node);
    bool ignored = words_find(name, vocabulary->ignored) >= 0;

    if (node->ns || (!ignored && words_find(name, vocabulary->used) < 0)) {
        report_unknown(file, node, vocabulary);
        return false;
    }
    if (words_find(name, vocabulary->repeated) < 0 && xml_child(node->parent, name) != node) {
        xml_problem(file, node, "<%s> has a second <%s>; remove one", vocabulary->parent, name);
        return false;
    }
    if (ignored)
        warning(file->problems, xml_origin(file, node), "<%s> has no effect in chanvisor", name);
    return true;
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the vocabularies nest. */
static void check_children(const XmlFile *file, xmlNode *parent)
{
    const Vocabulary *vocabulary = vocabulary_of(parent);

    xml_for_each_child(child, vocabulary ? parent : NULL) {
        if (check_element(file, child, vocabulary))
            check_children(file, child);
        else
            xml_remove(child);
    }
}

void vocabulary_check(const XmlFile *file)
{
    check_children(file, file->root);
}
