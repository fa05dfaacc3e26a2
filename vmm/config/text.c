/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/config/text.h"

#include <string.h>

#include "vmm/config/readers.h"

void text_clear(DomainText *text)
{
    g_clear_pointer(&text->config, domain_config_free);
    g_clear_pointer(&text->xml, g_free);
    g_clear_pointer(&text->uuid, g_free);
    g_clear_pointer(&text->device, g_free);
}

void text_set_uuid(DomainText *text, const char *uuid)
{
    GString *xml = g_string_new(text->xml);

    g_string_replace(xml, text->uuid, uuid, 1);
    g_free(text->xml);
    g_free(text->uuid);
    text->xml = g_string_free(xml, FALSE);
    text->uuid = g_strdup(uuid);
}

static void write_address(xmlNode *device, const CcwConfig *ccw)
{
    xmlNode *address = xml_child(device, "address");
    g_autofree char *set = g_strdup_printf("0x%x", ccw->ssid);
    g_autofree char *number = g_strdup_printf("0x%04x", ccw->devno);

    if (xml_attribute(address, "devno"))
        return;
    if (!address)
        address = xmlNewChild(device, NULL, (const xmlChar *)"address", NULL);
    xml_set_attribute(address, "type", "ccw");
    xml_set_attribute(address, "cssid", "0xfe");
    xml_set_attribute(address, "ssid", set);
    xml_set_attribute(address, "devno", number);
}

static bool is_adapter(const xmlNode *node)
{
    return xml_is(node, "controller") && xml_attribute_is(node, "type", "scsi");
}

/* `node` is NULL for an adapter that a disk only implies. */
static void write_adapter(xmlNode *devices, xmlNode *node, const AdapterConfig *adapter)
{
    g_autofree char *index = g_strdup_printf("%u", adapter->index);

    if (!node)
        node = xmlNewChild(devices, NULL, (const xmlChar *)"controller", NULL);
    xml_set_attribute(node, "type", "scsi");
    xml_set_attribute(node, "index", index);
    write_address(node, &adapter->ccw);
}

/* Otherwise an assigned address would move when another device comes or goes. */
static void write_addresses(const XmlFile *file, const DomainConfig *domain)
{
    g_autoptr(GHashTable) disks = g_hash_table_new(g_str_hash, g_str_equal);
    xmlNode *devices = xml_child(file->root, "devices");
    guint adapters = 0;

    xml_for_each_child(node, devices) {
        if (xml_is(node, "disk"))
            g_hash_table_insert(disks, (char *)xml_attribute(xml_child(node, "target"), "dev"),
                                node);
        else if (is_adapter(node))
            write_adapter(devices, node, domain->adapters->pdata[adapters++]);
    }
    while (adapters < domain->adapters->len)
        write_adapter(devices, NULL, domain->adapters->pdata[adapters++]);
    for (guint i = 0; i < domain->disks->len; i++) {
        const DiskConfig *disk = domain->disks->pdata[i];

        write_address(g_hash_table_lookup(disks, disk->target), &disk->ccw);
    }
}

static bool is_on_all_adapters(const DomainConfig *domain, const char *name)
{
    g_autofree char *target = g_strndup(name, strcspn(name, "'"));
    const DiskConfig *disk = domain_config_disk(domain, target);

    return disk && disk->scsi && disk->controller < 0;
}

/*
 * libvirt ties each SCSI disk to one controller, and makes up controllers for them. Here a disk
 * without an address is on all adapters, so both are taken out again.
 */
static char *without_invented_addresses(const char *xml, const DomainConfig *domain)
{
    static const char target[] = "      <target dev='";
    const char *devices = g_strrstr(xml, "\n  <devices>\n");
    g_auto(GStrv) lines = g_strsplit(devices ? devices + 1 : "", "\n", -1);
    GString *kept = g_string_new_len(xml, devices ? devices - xml : -1);
    bool invented = false;

    for (char **line = lines; *line; line++) {
        if (g_str_has_prefix(*line, target))
            invented = is_on_all_adapters(domain, *line + strlen(target));
        if (!(invented && g_str_has_prefix(*line, "      <address type='drive' ")) &&
            !g_pattern_match_simple("    <controller type='scsi' */>", *line))
            g_string_append_printf(kept, "\n%s", *line);
    }
    return g_string_free(kept, FALSE);
}

/* A disk would bring the adapter back that it needs. */
static void check_detached(const XmlFile *file, const DomainConfig *domain)
{
    guint written = 0;

    xml_for_each_child(node, xml_child(file->root, "devices"))
        written += is_adapter(node);
    if (written < domain->adapters->len)
        problem(file->problems, (Origin){ 0 }, "disks need this controller; detach them first");
}

bool text_read(Libvirt *libvirt, const TextRequest *request, DomainText *text, Problems *problems)
{
    g_auto(XmlFile) file = { 0 };
    g_autofree char *normal = NULL;

    *text = (DomainText){ 0 };
    if (!xml_open_text(&file, request->label, request->xml, problems) ||
        (request->edit && !(text->device = edit_devices(&file, request->edit))))
        return false;
    text->uuid_given = xml_child(file.root, "uuid") != NULL;
    text->config = domain_config_from(&file, libvirt, true);
    if (!problems_count(problems) && request->edit && !request->edit->attach)
        check_detached(&file, text->config);
    if (problems_count(problems))
        return false;
    write_addresses(&file, text->config);
    /* libvirt's own default is i686. */
    xml_set_attribute(xml_child(xml_child(file.root, "os"), "type"), "arch", "x86_64");
    normal = libvirt_normalise(libvirt, &file, &text->uuid);
    text->xml = normal ? without_invented_addresses(normal, text->config) : NULL;
    return text->xml != NULL;
}
