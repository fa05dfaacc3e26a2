/* SPDX-License-Identifier: GPL-2.0-or-later */
/* chanvisor's own part of a domain's <metadata>, which libvirt does not look at. */
#include <string.h>

#include "vmm/config/readers.h"

#define NO_DEVNO 0x10000

static CcwConfig *find_device(const GPtrArray *ccws, uint32_t ssid, uint32_t devno)
{
    for (guint i = 0; i < ccws->len; i++) {
        CcwConfig *ccw = ccws->pdata[i];

        if (ccw->ssid == ssid && ccw->devno == devno)
            return ccw;
    }
    return NULL;
}

static void read_paths(const XmlFile *file, const xmlNode *node, CcwConfig *ccw)
{
    g_autoptr(GByteArray) chpids = xml_chpids(file, node, "chpids");

    if (chpids->len > CSS_PATH_SLOTS) {
        xml_problem(file, node, "a subchannel has at most %d paths, and %u are listed; remove some",
                    CSS_PATH_SLOTS, chpids->len);
    } else if (ccw && chpids->len) {
        ccw->paths.count = (uint8_t)chpids->len;
        memcpy(ccw->paths.chpids, chpids->data, chpids->len);
        ccw->paths_origin = xml_origin(file, node);
    }
}

static void read_device(const XmlFile *file, xmlNode *node, const GPtrArray *ccws)
{
    uint32_t devno = xml_hex(file, node, "devno", G_MAXUINT16, NO_DEVNO);
    CcwConfig *ccw = find_device(ccws, xml_hex(file, node, "ssid", 3, 0), devno);

    xml_check_attributes(file, node, "devno ssid chpids wwpn");
    if (xml_required(file, node, "devno") && devno != NO_DEVNO && !ccw)
        xml_problem(file, node,
                    "no usable disk or SCSI controller has devno 0x%04x; give one that <address>, "
                    "or remove this <device>",
                    devno);
    if (ccw && ccw->paths.count)
        xml_problem(file, node, "devno 0x%04x has a <device> on line %ld already; remove one",
                    devno, ccw->paths_origin.line);
    xml_for_each_child(child, node)
        warning(
            file->problems, xml_origin(file, child),
            "<%s> inside <device> is ignored; its settings are attributes, such as chpids='40 41'",
            (const char *)child->name);
    if (xml_attribute(node, "chpids"))
        read_paths(file, node, ccw);
    if (ccw && xml_attribute(node, "wwpn"))
        ccw->wwpn = wwpn_read(file, node, "wwpn");
}

static void read_guest(const XmlFile *file, xmlNode *node, DomainConfig *domain)
{
    g_autoptr(GPtrArray) ccws = domain_config_ccws(domain);

    xml_check_attributes(file, node, "program os-type path-groups subchannels run-control");
    domain->options = cpus_read_options(file, node);
    domain->os_type = xml_number(file, node, "os-type", 1, 2, domain->os_type);
    domain->composes = xml_choice(file, node, "path-groups", "no yes", domain->composes);
    domain->subchannel_per_path = xml_choice(file, node, "subchannels", "per-device per-path", 0);
    if (domain->subchannel_per_path && domain->os_type != 1)
        xml_problem(file, node,
                    "only a type 1 guest has a subchannel for each path; add os-type='1', or "
                    "remove 'subchannels'");
    xml_for_each_child(child, node) {
        if (xml_is(child, "device"))
            read_device(file, child, ccws);
        else
            xml_unknown_element(file, child, "device");
    }
}

/* libvirt would drop or keep these without a word, and the guest would run with the defaults. */
static bool is_meant_for_us(const xmlNode *node)
{
    return node->ns ? strstr((const char *)node->ns->href, "chanvisor") != NULL
                    : xml_is(node, "guest");
}

const xmlNode *metadata_read(const XmlFile *file, DomainConfig *domain)
{
    xmlNode *guest = NULL;

    domain->os_type = 2;
    domain->composes = true;
    xml_for_each_child(node, xml_child(file->root, "metadata")) {
        if (!is_meant_for_us(node))
            continue;
        if (!xml_is_in(node, DOMAIN_NAMESPACE))
            xml_problem(file, node, "write this as <cv:guest xmlns:cv='" DOMAIN_NAMESPACE "'>");
        else if (!xml_is(node, "guest"))
            xml_unknown_element(file, node, "guest");
        else if (guest)
            xml_problem(file, node, "<metadata> has a second <guest>; merge the two");
        else
            read_guest(file, guest = node, domain);
    }
    return guest;
}
