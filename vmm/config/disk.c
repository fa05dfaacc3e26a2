/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A domain's <disk>: a 3390 volume, or with bus='scsi' a LUN. */
#include <string.h>

#include "iosub/scsi/target.h"
#include "vmm/config/readers.h"

void disk_config_free(DiskConfig *disk)
{
    if (disk->volume)
        volume_config_drop(disk->volume, disk);
    if (disk->lun)
        lun_config_drop(disk->lun, disk);
    g_free(disk->target);
    g_free(disk->label);
    g_free(disk->secret);
    g_free(disk->file);
    g_free(disk->pool);
    g_free(disk->volume_name);
    g_free(disk->serial);
    g_free(disk);
}

static bool is_offered(const XmlFile *file, xmlNode *node, const DiskConfig *disk)
{
    const char *label = disk->label;
    bool fits;

    if (!device_allows(file, label, node, "device", "disk",
                       "remove it, as the only disks are 3390 volumes and SCSI disks"))
        return false;
    fits = device_allows(file, label, node, "type", "file volume network",
                         disk->scsi ? "use type='file' with a raw image, 'volume' or 'network'"
                                    : "use type='file' with a CKD image, 'volume' or 'network'");
    fits &=
        device_allows(file, label, xml_child(node, "driver"), "type", "raw",
                      disk->scsi ? "use type='raw', and an image from 'qemu-img convert -O raw'"
                                 : "use type='raw', and an image from 'chanvisor volume create'");
    fits &= device_allows(file, label, xml_child(node, "target"), "bus", "virtio scsi",
                          "a 3390 volume has bus='virtio' and a name like dev='vda', and a LUN "
                          "bus='scsi' and a name like dev='sda'");
    fits &=
        device_allows(file, label, xml_child(node, "address"), "type", disk->scsi ? "drive" : "ccw",
                      disk->scsi ? "use type='drive', or leave the address out"
                                 : "use type='ccw', or leave the address out");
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
    if (xml_attribute_is(node, "type", "network"))
        return network_read_source(file, source, disk);
    if (xml_attribute_is(node, "type", "volume")) {
        disk->pool = g_strdup(xml_required(file, source, "pool"));
        disk->volume_name = g_strdup(xml_required(file, source, "volume"));
        return disk->pool && disk->volume_name;
    }
    if (!(path = xml_required(file, source, "file")))
        return false;
    disk->file = xml_absolute_path(file, path);
    xml_set_attribute(source, "file", disk->file);
    return true;
}

static void warn_of(const XmlFile *file, xmlNode *node, const DiskConfig *disk, const char *useless)
{
    xml_for_each_child(child, node)
        if (words_find(xml_name(child), useless) >= 0)
            warning(file->problems, xml_origin(file, child), "%s: <%s> has no effect on a %s",
                    disk->label, xml_name(child), disk->scsi ? "SCSI disk" : "3390");
}

static bool read_3390(const XmlFile *file, xmlNode *node, DiskConfig *disk)
{
    warn_of(file, node, disk, "serial wwn");
    disk->iops_limit = tuning_read_limit(file, node);
    disk->boot_order = xml_number(file, xml_child(node, "boot"), "order", 1, G_MAXUINT16, 0);
    return ccw_config_read(file, node, disk->label, &disk->ccw);
}

/* libvirt checks the form of <wwn> and the characters of <serial>. */
static bool read_scsi(const XmlFile *file, xmlNode *node, DiskConfig *disk)
{
    const xmlNode *address = xml_child(node, "address");
    g_autofree char *wwn = xml_text(xml_child(node, "wwn"));

    warn_of(file, node, disk, "iotune boot");
    disk->controller =
        address ? (int)xml_number(file, address, "controller", 0, G_MAXUINT8, 0) : -1;
    disk->wwn = wwn ? g_ascii_strtoull(wwn, NULL, 16) : 0;
    disk->serial = xml_text(xml_child(node, "serial"));
    if (!disk->serial || (strlen(disk->serial) <= SCSI_MAX_SERIAL && g_str_is_ascii(disk->serial)))
        return true;
    xml_problem(file, node, "%s: a <serial> is at most %d ASCII characters; shorten it",
                disk->label, SCSI_MAX_SERIAL);
    return false;
}

/* As in libvirt, a missing bus follows from the name. */
static bool is_scsi(const xmlNode *target)
{
    const char *name = xml_attribute(target, "dev");

    if (xml_attribute(target, "bus"))
        return xml_attribute_is(target, "bus", "scsi");
    return name && g_str_has_prefix(name, "sd");
}

DiskConfig *disk_config_read(const XmlFile *file, xmlNode *node, DomainConfig *domain)
{
    const xmlNode *target = xml_child(node, "target");
    DiskConfig *disk = g_new(DiskConfig, 1);

    *disk = (DiskConfig){
        .origin = xml_origin(file, node),
        .domain = domain,
        .target = g_strdup(xml_attribute(target, "dev")),
        .label = g_strjoin(" ", "disk", xml_attribute(target, "dev"), NULL),
        .shareable = xml_child(node, "shareable") != NULL,
        .read_only = xml_child(node, "readonly") != NULL,
        .unsafe_cache = xml_attribute_is(xml_child(node, "driver"), "cache", "unsafe"),
        .scsi = is_scsi(target),
    };
    if (!is_offered(file, node, disk) || !read_source(file, node, disk) ||
        !(disk->scsi ? read_scsi : read_3390)(file, node, disk))
        g_clear_pointer(&disk, disk_config_free);
    return disk;
}
