/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Domain XML. libvirt judges the XML; we read the original, which still has its lines, and check
 * what libvirt leaves to a hypervisor.
 */
#include <string.h>

#include "vmm/config/limits.h"
#include "vmm/config/readers.h"
#include "vmm/cpu/layout.h"

#define PAGE_SIZE 4096

void domain_config_free(DomainConfig *domain)
{
    g_clear_pointer(&domain->program, program_free);
    g_clear_pointer(&domain->kernel, linux_kernel_free);
    g_ptr_array_unref(domain->disks);
    g_ptr_array_unref(domain->adapters);
    g_ptr_array_unref(domain->scsi_disks);
    g_free(domain->name);
    g_free(domain->pins);
    g_free(domain->command_line);
    g_free(domain->console_file);
    g_free(domain);
}

static xmlNode *required_child(const XmlFile *file, xmlNode *parent, const char *name,
                               const char *example)
{
    xmlNode *child = xml_child(parent, name);

    if (parent && !child)
        xml_problem(file, parent, "<%s> has no <%s>; add %s", xml_name(parent), name, example);
    return child;
}

/* A wrong value is put right in the tree, so that libvirt does not stumble over it too. */
static bool expect(const XmlFile *file, xmlNode *node, const char *name, const char *wanted)
{
    const char *value = xml_attribute(node, name);

    if (!value || strcmp(value, wanted) == 0)
        return true;
    xml_problem(file, node, "chanvisor cannot run %s='%s'; write <%s %s='%s'>", name, value,
                xml_name(node), name, wanted);
    xmlSetProp(node, (const xmlChar *)name, (const xmlChar *)wanted);
    return false;
}

/* Is the domain written for this hypervisor at all? */
static bool check_platform(const XmlFile *file)
{
    static const char example[] = "<os><type arch='x86_64' machine='chanvisor'>hvm</type></os>";
    xmlNode *os = required_child(file, file->root, "os", example);
    xmlNode *type = required_child(file, os, "type", example);
    g_autofree char *kind = xml_text(type);
    bool ours = expect(file, file->root, "type", "kvm");

    ours &= expect(file, type, "arch", "x86_64");
    ours &= expect(file, type, "machine", "chanvisor");
    if (kind && strcmp(kind, "hvm") != 0) {
        xml_problem(file, type, "chanvisor cannot run the OS type '%s'; write %s", kind, example);
        xmlNodeSetContent(type, (const xmlChar *)"hvm");
    }
    if (xml_attribute(os, "firmware")) {
        xml_problem(file, os, "chanvisor has no firmware; remove the attribute 'firmware'");
        xmlUnsetProp(os, (const xmlChar *)"firmware");
    }
    return ours;
}

static bool has_control_character(const char *text)
{
    for (; *text; text = g_utf8_next_char(text))
        if (g_unichar_iscntrl(g_utf8_get_char(text)))
            return true;
    return false;
}

static void read_name(const XmlFile *file, DomainConfig *domain)
{
    const xmlNode *node = required_child(file, file->root, "name", "one, like <name>vm1</name>");

    domain->origin = xml_origin(file, node ? node : file->root);
    domain->name = xml_text(node);
    if (domain->name && (!domain->name[strspn(domain->name, ".")] ||
                         strlen(domain->name) >= sizeof(((BootInfo *)0)->name) ||
                         has_control_character(domain->name))) {
        xml_problem(file, node,
                    "a name is 1 to 255 bytes, not only dots, and has no control "
                    "characters; choose another");
        g_clear_pointer(&domain->name, g_free);
    }
}

static void read_command_line(const XmlFile *file, DomainConfig *domain)
{
    const xmlNode *node = xml_child(xml_child(file->root, "os"), "cmdline");
    size_t limit = sizeof(((BootInfo *)0)->command_line) - 1;

    domain->command_line = node ? xml_text(node) : g_strdup("");
    if (strlen(domain->command_line) > limit)
        xml_problem(file, node, "<cmdline> is longer than %zu bytes; shorten it", limit);
}

static const DiskConfig *first_in_boot_order(const DomainConfig *domain)
{
    const DiskConfig *first = NULL;

    for (guint i = 0; i < domain->disks->len; i++) {
        const DiskConfig *disk = domain->disks->pdata[i];

        if (disk->boot_order && (!first || disk->boot_order < first->boot_order))
            first = disk;
    }
    return first;
}

/* As in libvirt, <kernel> outranks the boot order. Returns whether anything was named. */
static bool read_program(const XmlFile *file, const xmlNode *guest, bool may_open,
                         DomainConfig *domain)
{
    xmlNode *os = xml_child(file->root, "os");
    bool has_kernel = kernel_read(file, may_open, domain);
    const char *shipped = xml_attribute(guest, "program");
    g_autoptr(GError) error = NULL;

    domain->boot_disk = has_kernel ? NULL : first_in_boot_order(domain);
    if (shipped && (has_kernel || domain->boot_disk))
        warning(file->problems, xml_origin(file, guest), "program='%s' has no effect beside %s",
                shipped, has_kernel ? "<kernel>" : "<boot order>");
    else if (shipped)
        domain->program = program_shipped(shipped, &error);
    if (error)
        xml_problem(file, guest, "%s", error->message);

    if (!has_kernel && !shipped && !domain->boot_disk && domain->disks->len &&
        xml_attribute_is(xml_child(os, "boot"), "dev", "hd"))
        domain->boot_disk = domain->disks->pdata[0];
    return has_kernel || shipped || domain->boot_disk;
}

static uint64_t memory_needed(const DomainConfig *domain)
{
    if (domain->kernel)
        return linux_memory_needed(domain->kernel);
    return MAX(LAYOUT_MIN_MEMORY, domain->program ? domain->program->end : 0);
}

static void check_memory(const XmlFile *file, DomainConfig *domain)
{
    const xmlNode *node = xml_child(file->root, "memory");
    uint64_t needed = memory_needed(domain);

    domain->memory_size = (domain->memory_size + PAGE_SIZE - 1) / PAGE_SIZE * PAGE_SIZE;
    if (node && domain->memory_size && domain->memory_size < needed)
        xml_problem(file, node,
                    "%" G_GUINT64_FORMAT " KiB of memory is too little; write at least "
                    "<memory unit='MiB'>%" G_GUINT64_FORMAT "</memory>",
                    domain->memory_size >> 10, ((needed - 1) >> 20) + 1);
    if (node && domain->memory_size > LAYOUT_MAX_MEMORY)
        xml_problem(file, node, "a guest has at most 3 GiB of memory; lower <memory>");
}

static void read_domain(const XmlFile *file, Libvirt *libvirt, bool to_run, DomainConfig *domain)
{
    unsigned before = problems_count(file->problems);
    bool ours;

    vocabulary_check(file);
    ours = check_platform(file);
    read_name(file, domain);
    required_child(file, file->root, "memory", "<memory unit='MiB'>16</memory>");
    cpus_read(file, domain);
    cpus_read_aftermaths(file, domain);
    read_command_line(file, domain);
    domain->weight = tuning_read_weight(file);
    devices_read(file, domain);
    if (!read_program(file, metadata_read(file, domain), ours, domain) && to_run)
        xml_problem(
            file, file->root,
            "the guest has nothing to run; give it a <kernel>, a disk with <boot order='1'/>, "
            "or in <metadata> <cv:guest xmlns:cv='urn:chanvisor:domain:1' program='exerciser'/>");
    domain->memory_size = libvirt_check(libvirt, file, problems_count(file->problems) > before);
    check_memory(file, domain);

    /* The files that another hypervisor's domain names are not ours to open. */
    if (!ours) {
        g_ptr_array_set_size(domain->disks, 0);
        g_ptr_array_set_size(domain->scsi_disks, 0);
    }
}

DomainConfig *domain_config_from(const XmlFile *file, Libvirt *libvirt, bool to_run)
{
    DomainConfig *domain;

    if (!xml_is(file->root, "domain")) {
        xml_problem(file, file->root, "a guest's file holds a <domain>, and this is a <%s>%s",
                    xml_name(file->root),
                    xml_is(file->root, "machine") ? "; pass it with --machine" : "");
        return NULL;
    }
    if (!limits_check_domain(file))
        return NULL;
    domain = g_new0(DomainConfig, 1);
    domain->disks = g_ptr_array_new_with_free_func((GDestroyNotify)disk_config_free);
    domain->adapters = g_ptr_array_new_with_free_func((GDestroyNotify)adapter_config_free);
    domain->scsi_disks = g_ptr_array_new_with_free_func((GDestroyNotify)disk_config_free);
    read_domain(file, libvirt, to_run, domain);
    return domain;
}

DomainConfig *domain_config_read(const char *path, Libvirt *libvirt, bool to_run,
                                 Problems *problems)
{
    g_auto(XmlFile) file = { 0 };

    return xml_open(&file, path, problems) ? domain_config_from(&file, libvirt, to_run) : NULL;
}
