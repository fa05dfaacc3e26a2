/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Puts a device into a domain's XML, or takes one out. The result is judged like any domain. */
#include <stdlib.h>
#include <string.h>

#include "vmm/config/readers.h"

static uint64_t number_in(const xmlNode *node, const char *name, unsigned base)
{
    const char *value = xml_attribute(node, name);

    return value ? g_ascii_strtoull(value, NULL, base) : 0;
}

/* As libvirt knows it: "vdb", or "scsi0". NULL for a device that cannot come or go. */
static char *name_of(xmlNode *device)
{
    const char *type = xml_attribute(device, "type");

    if (xml_is(device, "disk"))
        return g_strdup(xml_attribute(xml_child(device, "target"), "dev"));
    if (xml_is(device, "controller") && type)
        return g_strdup_printf("%s%" G_GUINT64_FORMAT, type, number_in(device, "index", 10));
    return NULL;
}

static xmlNode *find_device(const XmlFile *domain, const char *name)
{
    xml_for_each_child(device, xml_child(domain->root, "devices")) {
        g_autofree char *its = name_of(device);

        if (g_strcmp0(its, name) == 0)
            return device;
    }
    return NULL;
}

static xmlNode *find_ours(xmlNode *parent, const char *name)
{
    xml_for_each_child(child, parent)
        if (xml_is_in(child, DOMAIN_NAMESPACE) && xml_is(child, name))
            return child;
    return NULL;
}

static xmlNode *child_or_new(xmlNode *parent, const char *name)
{
    xmlNode *child = xml_child(parent, name);

    return child ? child : xmlNewChild(parent, NULL, (const xmlChar *)name, NULL);
}

static xmlNode *our_metadata(const XmlFile *domain)
{
    xmlNode *metadata = child_or_new(domain->root, "metadata");
    xmlNode *guest = find_ours(metadata, "guest");

    if (!guest) {
        guest = xmlNewChild(metadata, NULL, (const xmlChar *)"guest", NULL);
        xmlSetNs(guest, xmlNewNs(guest, (const xmlChar *)DOMAIN_NAMESPACE, (const xmlChar *)"cv"));
    }
    return guest;
}

/* libvirt has no place for a device's paths, so its <cv:device> comes inside it, and moves on. */
static bool move_paths(const XmlFile *domain, const XmlFile *device)
{
    xmlNode *paths = find_ours(device->root, "device");
    const xmlNode *address = xml_child(device->root, "address");
    g_autofree char *devno = NULL;
    g_autofree char *ssid = NULL;

    if (!paths)
        return true;
    if (!xml_attribute(address, "devno")) {
        xml_problem(device, paths,
                    "a device that brings its paths needs an address; add "
                    "<address type='ccw' cssid='0xfe' ssid='0x0' devno='…'/>");
        return false;
    }
    devno = g_strdup_printf("0x%04" G_GINT64_MODIFIER "x", number_in(address, "devno", 0));
    ssid = g_strdup_printf("%" G_GUINT64_FORMAT, number_in(address, "ssid", 0));
    if (!xml_attribute(paths, "devno")) {
        xml_set_attribute(paths, "devno", devno);
        xml_set_attribute(paths, "ssid", ssid);
    }
    xmlAddChild(our_metadata(domain), xmlDocCopyNode(paths, domain->document, 1));
    xml_remove(paths);
    return true;
}

static bool attach(const XmlFile *domain, const XmlFile *device, const char *name)
{
    xmlNode *boot = xml_child(xml_child(domain->root, "os"), "boot");

    if (find_device(domain, name)) {
        xml_problem(device, device->root,
                    "the guest has a %s %s already; detach that one, or name this one otherwise",
                    xml_name(device->root), name);
        return false;
    }
    if (!move_paths(domain, device))
        return false;
    if (boot && xml_child(device->root, "boot"))
        xml_remove(boot); /* libvirt's default, which it will not have beside a boot order */
    xmlAddChild(child_or_new(domain->root, "devices"),
                xmlDocCopyNode(device->root, domain->document, 1));
    return true;
}

static bool detach(const XmlFile *domain, const XmlFile *device, const char *name)
{
    xmlNode *node = find_device(domain, name);
    const xmlNode *address = xml_child(node, "address");

    if (!node) {
        xml_problem(device, device->root, "the guest has no %s %s; dumpxml shows what it has",
                    xml_name(device->root), name);
        return false;
    }
    xml_for_each_child(paths, find_ours(xml_child(domain->root, "metadata"), "guest"))
        if (xml_attribute(address, "devno") && xml_is(paths, "device") &&
            number_in(paths, "devno", 16) == number_in(address, "devno", 0) &&
            number_in(paths, "ssid", 16) == number_in(address, "ssid", 0))
            xml_remove(paths);
    xml_remove(node);
    return true;
}

char *edit_devices(const XmlFile *domain, const DeviceEdit *edit)
{
    g_auto(XmlFile) device = { 0 };
    g_autofree char *name = NULL;

    if (!xml_open_text(&device, domain->path, edit->xml, domain->problems))
        return NULL;
    if (!(name = name_of(device.root))) {
        xml_problem(
            &device, device.root,
            "this <%s> cannot be attached or detached; give a <disk> with <target dev='…'/>, "
            "or a <controller type='…'>",
            xml_name(device.root));
        return NULL;
    }
    return (edit->attach ? attach : detach)(domain, &device, name) ? g_steal_pointer(&name) : NULL;
}
