/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A domain's devices. One that is refused here is removed, so that libvirt does not refuse it too.
 */
#include <stdlib.h>
#include <string.h>

#include "vmm/config/readers.h"

#define FIRST_ASSIGNED_DEVNO 0x0100

void adapter_config_free(AdapterConfig *adapter)
{
    if (adapter->channel)
        g_ptr_array_remove(adapter->channel->adapters, adapter);
    g_free(adapter->label);
    g_free(adapter);
}

bool device_allows(const XmlFile *file, const char *label, const xmlNode *node, const char *name,
                   const char *allowed, const char *advice)
{
    const char *value = xml_attribute(node, name);

    if (!value || words_find(value, allowed) >= 0)
        return true;
    xml_problem(file, node, "%s: chanvisor has no <%s %s='%s'>; %s", label, xml_name(node), name,
                value, advice);
    return false;
}

/* libvirt reads these as C does, so 0190 is neither hex nor decimal. */
static bool read_c_number(const XmlFile *file, const xmlNode *address, const char *label,
                          const char *name, unsigned long max, unsigned long *value)
{
    const char *text = xml_attribute(address, name);
    char *end = NULL;

    *value = text && g_ascii_isdigit(*text) ? strtoul(text, &end, 0) : 0;
    if (!text || (end && !*end && *value <= max))
        return true;
    xml_problem(file, address, "%s: cannot use %s='%s'; write it in hex with 0x, up to 0x%lx",
                label, name, text, max);
    return false;
}

bool ccw_config_read(const XmlFile *file, xmlNode *device, const char *label, CcwConfig *ccw)
{
    const xmlNode *address = xml_child(device, "address");
    unsigned long ssid;
    unsigned long devno;

    if (!read_c_number(file, address, label, "ssid", 3, &ssid) ||
        !read_c_number(file, address, label, "devno", G_MAXUINT16, &devno))
        return false;
    *ccw = (CcwConfig){ .origin = xml_origin(file, device),
                        .label = label,
                        .has_address = xml_attribute(address, "devno") != NULL,
                        .ssid = (uint8_t)ssid,
                        .devno = (uint16_t)devno,
                        .paths_origin = xml_origin(file, device) };
    return true;
}

static bool read_disk(const XmlFile *file, xmlNode *node, DomainConfig *domain)
{
    DiskConfig *disk = disk_config_read(file, node, domain);

    if (disk)
        g_ptr_array_add(disk->scsi ? domain->scsi_disks : domain->disks, disk);
    return disk != NULL;
}

AdapterConfig *domain_config_adapter(const DomainConfig *domain, unsigned index)
{
    for (guint i = 0; i < domain->adapters->len; i++)
        if (((const AdapterConfig *)domain->adapters->pdata[i])->index == index)
            return domain->adapters->pdata[i];
    return NULL;
}

static AdapterConfig *add_adapter(DomainConfig *domain, unsigned index, Origin origin)
{
    AdapterConfig *adapter = g_new0(AdapterConfig, 1);

    adapter->domain = domain;
    adapter->index = index;
    adapter->label = g_strdup_printf("SCSI controller %u", index);
    adapter->ccw = (CcwConfig){ .origin = origin, .label = adapter->label, .paths_origin = origin };
    g_ptr_array_add(domain->adapters, adapter);
    return adapter;
}

/* As in libvirt, one without an index gets the lowest that is free. */
static unsigned controller_index(const XmlFile *file, xmlNode *node, const DomainConfig *domain)
{
    bool given[G_MAXUINT8 + 2] = { false };
    unsigned index = 0;

    if (xml_attribute(node, "index"))
        return xml_number(file, node, "index", 0, G_MAXUINT8, 0);
    xml_for_each_child(other, node->parent)
        if (xml_attribute_is(other, "type", "scsi") && xml_attribute(other, "index"))
            given[MIN(strtoul(xml_attribute(other, "index"), NULL, 10), G_MAXUINT8)] = true;
    while (index <= G_MAXUINT8 && (given[index] || domain_config_adapter(domain, index)))
        index++;
    return index;
}

static bool read_controller(const XmlFile *file, xmlNode *node, DomainConfig *domain)
{
    unsigned index = controller_index(file, node, domain);
    bool twice = domain_config_adapter(domain, index) != NULL;
    AdapterConfig *adapter = add_adapter(domain, index, xml_origin(file, node));

    if (twice)
        xml_problem(file, node, "there is a %s already; change one's index", adapter->label);
    if (!twice &&
        device_allows(file, adapter->label, node, "model", "virtio-scsi auto",
                      "leave the model out, as it is a virtual FCP adapter") &&
        device_allows(file, adapter->label, xml_child(node, "address"), "type", "ccw",
                      "use type='ccw', or leave the address out") &&
        ccw_config_read(file, node, adapter->label, &adapter->ccw))
        return true;
    g_ptr_array_remove(domain->adapters, adapter);
    return false;
}

/* As in libvirt, a disk implies the controller that it needs. */
static void imply_adapters(DomainConfig *domain)
{
    for (guint i = 0; i < domain->scsi_disks->len; i++) {
        const DiskConfig *disk = domain->scsi_disks->pdata[i];

        if (disk->controller < 0 ? !domain->adapters->len
                                 : !domain_config_adapter(domain, (unsigned)disk->controller))
            add_adapter(domain, (unsigned)MAX(disk->controller, 0), disk->origin);
    }
}

static bool read_console(const XmlFile *file, xmlNode *node, DomainConfig *domain)
{
    const char *type = xml_attribute(node, "type");
    xmlNode *source = xml_child(node, "source");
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
    xml_set_attribute(source, "path", domain->console_file);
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
                "chanvisor has no <%s %s='%s'>; remove it, as guests have only disks, "
                "SCSI controllers and a console",
                xml_name(node), kind, value ? value : "");
    return false;
}

guint domain_config_disk_count(const DomainConfig *domain)
{
    return domain->disks->len + domain->scsi_disks->len;
}

DiskConfig *domain_config_disk_at(const DomainConfig *domain, guint index)
{
    const GPtrArray *first = domain->disks;

    return index < first->len ? first->pdata[index] : domain->scsi_disks->pdata[index - first->len];
}

DiskConfig *domain_config_disk(const DomainConfig *domain, const char *target)
{
    for (guint i = 0; i < domain_config_disk_count(domain); i++)
        if (strcmp(domain_config_disk_at(domain, i)->target, target) == 0)
            return domain_config_disk_at(domain, i);
    return NULL;
}

GPtrArray *domain_config_ccws(const DomainConfig *domain)
{
    GPtrArray *ccws = g_ptr_array_new();

    for (guint i = 0; i < domain->disks->len; i++)
        g_ptr_array_add(ccws, &((DiskConfig *)domain->disks->pdata[i])->ccw);
    for (guint i = 0; i < domain->adapters->len; i++)
        g_ptr_array_add(ccws, &((AdapterConfig *)domain->adapters->pdata[i])->ccw);
    return ccws;
}

static void *address_key(const CcwConfig *ccw)
{
    return GUINT_TO_POINTER((unsigned)ccw->ssid << 16 | ccw->devno);
}

static void assign_addresses(const DomainConfig *domain, Problems *problems)
{
    g_autoptr(GHashTable) taken = g_hash_table_new(NULL, NULL);
    g_autoptr(GPtrArray) ccws = domain_config_ccws(domain);
    uint16_t next = FIRST_ASSIGNED_DEVNO;

    for (guint i = 0; i < ccws->len; i++) {
        CcwConfig *ccw = ccws->pdata[i];
        const CcwConfig *twin = g_hash_table_lookup(taken, address_key(ccw));

        if (ccw->has_address && twin)
            problem(problems, ccw->origin,
                    "%s has the same address as %s, devno 0x%04x; change one", ccw->label,
                    twin->label, ccw->devno);
        else if (ccw->has_address)
            g_hash_table_insert(taken, address_key(ccw), ccw);
    }
    for (guint i = 0; i < ccws->len; i++) {
        CcwConfig *ccw = ccws->pdata[i];

        while (!ccw->has_address) {
            ccw->devno = next++;
            ccw->has_address = !g_hash_table_contains(taken, address_key(ccw));
        }
    }
}

static int compare_sets(const void *a, const void *b)
{
    return (*(DiskConfig *const *)a)->ccw.ssid - (*(DiskConfig *const *)b)->ccw.ssid;
}

static bool read_device(const XmlFile *file, xmlNode *node, DomainConfig *domain)
{
    if (xml_is(node, "disk"))
        return read_disk(file, node, domain);
    if (xml_is(node, "controller") && xml_attribute_is(node, "type", "scsi"))
        return read_controller(file, node, domain);
    if (xml_is(node, "console") || xml_is(node, "serial"))
        return read_console(file, node, domain);
    return is_placeholder(file, node);
}

void devices_read(const XmlFile *file, DomainConfig *domain)
{
    xmlNode *devices = xml_child(file->root, "devices");

    xml_for_each_child(node, devices)
        if (!read_device(file, node, domain))
            xml_remove(node);
    imply_adapters(domain);
    assign_addresses(domain, file->problems);
    g_ptr_array_sort(domain->disks, compare_sets);
}
