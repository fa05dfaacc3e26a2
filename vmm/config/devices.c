/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A domain's devices. One that is refused here is removed, so that libvirt does not refuse it too.
 */
#include <stdlib.h>
#include <string.h>

#include "vmm/config/readers.h"

#define FIRST_ASSIGNED_DEVNO 0x0100
#define DISK_LIMIT           16384

void disk_config_free(DiskConfig *disk)
{
    g_free(disk->label);
    g_free(disk->file);
    g_free(disk->pool);
    g_free(disk->volume_name);
    g_free(disk);
}

/* Is the attribute absent, or one of `allowed`? */
static bool allows(const XmlFile *file, const DiskConfig *disk, const xmlNode *node,
                   const char *name, const char *allowed, const char *advice)
{
    const char *value = xml_attribute(node, name);

    if (!value || words_find(value, allowed) >= 0)
        return true;
    xml_problem(file, node, "%s: chanvisor has no <%s %s='%s'>; %s", disk->label, xml_name(node),
                name, value, advice);
    return false;
}

static bool is_3390(const XmlFile *file, xmlNode *node, const DiskConfig *disk)
{
    bool fits;

    if (!allows(file, disk, node, "device", "disk",
                "remove it, as the only disks are 3390 volumes"))
        return false;
    fits = allows(file, disk, node, "type", "file volume",
                  "use type='file' with a CKD image, or type='volume'");
    fits &= allows(file, disk, xml_child(node, "driver"), "type", "raw",
                   "use type='raw', and an image from 'chanvisor volume create'");
    fits &= allows(file, disk, xml_child(node, "target"), "bus", "virtio",
                   "a 3390 volume has bus='virtio' and a name like dev='vda'");
    fits &= allows(file, disk, xml_child(node, "address"), "type", "ccw",
                   "use type='ccw', or leave the address out");
    return fits;
}

/* The path is made absolute in the tree too, as libvirt's schema takes no other. */
static bool read_source(const XmlFile *file, xmlNode *node, DiskConfig *disk)
{
    xmlNode *source = xml_child(node, "source");
    const char *path;

    if (!source) {
        xml_problem(file, node,
                    "%s has no <source>; add <source file='…'/>, or with type='volume' "
                    "<source pool='…' volume='…'/>",
                    disk->label);
        return false;
    }
    if (xml_attribute_is(node, "type", "volume")) {
        disk->pool = g_strdup(xml_required(file, source, "pool"));
        disk->volume_name = g_strdup(xml_required(file, source, "volume"));
        return disk->pool && disk->volume_name;
    }
    if (!(path = xml_required(file, source, "file")))
        return false;
    disk->file = xml_absolute_path(file, path);
    xmlSetProp(source, (const xmlChar *)"file", (const xmlChar *)disk->file);
    return true;
}

/* libvirt reads these as C does, so 0190 is neither hex nor decimal. */
static bool read_c_number(const XmlFile *file, const xmlNode *address, const DiskConfig *disk,
                          const char *name, unsigned long max, unsigned long *value)
{
    const char *text = xml_attribute(address, name);
    char *end = NULL;

    *value = text && g_ascii_isdigit(*text) ? strtoul(text, &end, 0) : 0;
    if (!text || (end && !*end && *value <= max))
        return true;
    xml_problem(file, address, "%s: cannot use %s='%s'; write it in hex with 0x, up to 0x%lx",
                disk->label, name, text, max);
    return false;
}

static bool read_address(const XmlFile *file, xmlNode *node, DiskConfig *disk)
{
    const xmlNode *address = xml_child(node, "address");
    unsigned long ssid;
    unsigned long devno;

    if (!read_c_number(file, address, disk, "ssid", 3, &ssid) ||
        !read_c_number(file, address, disk, "devno", G_MAXUINT16, &devno))
        return false;
    disk->has_address = xml_attribute(address, "devno") != NULL;
    disk->ssid = (uint8_t)ssid;
    disk->devno = (uint16_t)devno;
    return true;
}

static bool read_disk(const XmlFile *file, xmlNode *node, DomainConfig *domain)
{
    const char *target = xml_attribute(xml_child(node, "target"), "dev");
    DiskConfig *disk = g_new0(DiskConfig, 1);

    disk->origin = disk->paths_origin = xml_origin(file, node);
    disk->domain = domain;
    disk->label = g_strjoin(" ", "disk", target, NULL);
    if (!is_3390(file, node, disk) || !read_source(file, node, disk) ||
        !read_address(file, node, disk)) {
        disk_config_free(disk);
        return false;
    }
    disk->shareable = xml_child(node, "shareable") != NULL;
    disk->read_only = xml_child(node, "readonly") != NULL;
    disk->unsafe_cache = xml_attribute_is(xml_child(node, "driver"), "cache", "unsafe");
    disk->iops_limit = tuning_read_limit(file, node);
    disk->boot_order = xml_number(file, xml_child(node, "boot"), "order", 1, G_MAXUINT16, 0);
    g_ptr_array_add(domain->disks, disk);
    return true;
}

static bool read_console(const XmlFile *file, xmlNode *node, DomainConfig *domain)
{
    const char *type = xml_attribute(node, "type");
    const xmlNode *source = xml_child(node, "source");
    const char *path;

    if (!type || words_find(type, "pty stdio") >= 0)
        return true;
    if (strcmp(type, "file") != 0) {
        xml_problem(file, node,
                    "chanvisor has no <%s type='%s'>; use type='pty' for standard output, "
                    "or type='file'",
                    xml_name(node), type);
        return false;
    }
    if (!(path = xml_required(file, source ? source : node, "path")))
        return false;
    g_free(domain->console_file);
    domain->console_file = xml_absolute_path(file, path);
    domain->console_appends = xml_attribute_is(source, "append", "on");
    return true;
}

/* Tools write these elements to say that there is no such device, or to name the bare machine. */
static bool is_placeholder(const XmlFile *file, const xmlNode *node)
{
    const char *kind = xml_attribute(node, "type") ? "type" : "model";
    const char *value = xml_attribute(node, kind);

    if (xml_is(node, "emulator") || xml_attribute_is(node, "model", "none"))
        return true;
    xml_problem(file, node,
                "chanvisor has no <%s %s='%s'>; remove it, as guests have only 3390 "
                "disks and a console",
                xml_name(node), kind, value ? value : "");
    return false;
}

static void *address_key(const DiskConfig *disk)
{
    return GUINT_TO_POINTER((unsigned)disk->ssid << 16 | disk->devno);
}

static void assign_addresses(const DomainConfig *domain, Problems *problems)
{
    g_autoptr(GHashTable) taken = g_hash_table_new(NULL, NULL);
    uint16_t next = FIRST_ASSIGNED_DEVNO;

    for (guint i = 0; i < domain->disks->len; i++) {
        DiskConfig *disk = domain->disks->pdata[i];
        const DiskConfig *twin = g_hash_table_lookup(taken, address_key(disk));

        if (disk->has_address && twin)
            problem(problems, disk->origin,
                    "%s has the same address as %s, devno 0x%04x; change one", disk->label,
                    twin->label, disk->devno);
        else if (disk->has_address)
            g_hash_table_insert(taken, address_key(disk), disk);
    }
    for (guint i = 0; i < domain->disks->len; i++) {
        DiskConfig *disk = domain->disks->pdata[i];

        while (!disk->has_address) {
            disk->devno = next++;
            disk->has_address = !g_hash_table_contains(taken, address_key(disk));
        }
    }
}

static int compare_sets(const void *a, const void *b)
{
    return (*(DiskConfig *const *)a)->ssid - (*(DiskConfig *const *)b)->ssid;
}

static bool read_device(const XmlFile *file, xmlNode *node, DomainConfig *domain)
{
    if (xml_is(node, "disk"))
        return read_disk(file, node, domain);
    if (xml_is(node, "console") || xml_is(node, "serial"))
        return read_console(file, node, domain);
    return is_placeholder(file, node);
}

void devices_read(const XmlFile *file, DomainConfig *domain)
{
    xmlNode *devices = xml_child(file->root, "devices");

    if (xmlChildElementCount(devices) > DISK_LIMIT) {
        xml_problem(file, devices, "a guest has at most %d devices; spread them over more guests",
                    DISK_LIMIT);
        xml_remove(devices);
        return;
    }
    xml_for_each_child(node, devices)
        if (!read_device(file, node, domain))
            xml_remove(node);
    assign_addresses(domain, file->problems);
    g_ptr_array_sort(domain->disks, compare_sets);
}
