/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The FCP part of the machine XML: channels, targets with their LUNs, and zones. */
#include <string.h>

#include "iosub/scsi/target.h"
#include "vmm/config/readers.h"

#define MEMORY_LUN_SIZE (UINT64_C(64) << 20)
#define LUN_SIZE_LIMIT  (UINT64_C(16) << 40)

static void lun_free(void *data)
{
    LunConfig *lun = data;

    g_ptr_array_unref(lun->disks);
    g_free(lun->name);
    g_free(lun->file);
    g_free(lun);
}

static void target_free(void *data)
{
    TargetConfig *target = data;

    g_ptr_array_unref(target->luns);
    g_free(target->name);
    g_free(target);
}

static void channel_free(void *channel)
{
    g_ptr_array_unref(((ChannelConfig *)channel)->adapters);
    g_free(channel);
}

static void member_free(void *data)
{
    ZoneMember *member = data;

    g_free(member->zone);
    g_free(member->guest);
    g_free(member);
}

void fabric_config_init(FabricConfig *fabric)
{
    fabric->channels = g_ptr_array_new_with_free_func(channel_free);
    fabric->targets = g_ptr_array_new_with_free_func(target_free);
    fabric->zone_members = g_ptr_array_new_with_free_func(member_free);
}

void fabric_config_clear(FabricConfig *fabric)
{
    g_ptr_array_unref(fabric->channels);
    g_ptr_array_unref(fabric->targets);
    g_ptr_array_unref(fabric->zone_members);
}

ChannelConfig *fabric_config_channel(const FabricConfig *fabric, unsigned chpid)
{
    for (guint i = 0; i < fabric->channels->len; i++)
        if (((const ChannelConfig *)fabric->channels->pdata[i])->chpid == chpid)
            return fabric->channels->pdata[i];
    return NULL;
}

TargetConfig *fabric_config_target(const FabricConfig *fabric, const char *name)
{
    for (guint i = 0; i < fabric->targets->len; i++)
        if (strcmp(((const TargetConfig *)fabric->targets->pdata[i])->name, name) == 0)
            return fabric->targets->pdata[i];
    return NULL;
}

LunConfig *target_config_lun(const TargetConfig *target, const char *name)
{
    for (guint i = 0; i < target->luns->len; i++)
        if (strcmp(((const LunConfig *)target->luns->pdata[i])->name, name) == 0)
            return target->luns->pdata[i];
    return NULL;
}

ChannelConfig *fabric_config_add_channel(MachineConfig *machine, uint8_t chpid)
{
    ChannelConfig *channel = g_new0(ChannelConfig, 1);

    channel->chpid = chpid;
    channel->adapters = g_ptr_array_new();
    channel->wwpn = wwpn_derive(machine->sysid, "channel %02x", chpid);
    g_ptr_array_add(machine->fabric.channels, channel);
    return channel;
}

TargetConfig *fabric_config_add_target(MachineConfig *machine, const char *name)
{
    TargetConfig *target = g_new0(TargetConfig, 1);

    target->name = g_strdup(name);
    target->wwpn = wwpn_derive(0, "target %s", name); /* several systems may reach it */
    target->luns = g_ptr_array_new_with_free_func(lun_free);
    g_ptr_array_add(machine->fabric.targets, target);
    return target;
}

LunConfig *target_config_add_lun(TargetConfig *target, const char *name, Origin origin)
{
    LunConfig *lun = g_new(LunConfig, 1);
    guint number = target->luns->len;

    /* The first of the gaps that dropped ones left. */
    while (number && ((const LunConfig *)target->luns->pdata[number - 1])->number != number - 1)
        number--;
    *lun = (LunConfig){ .origin = origin,
                        .name = g_strdup(name),
                        .number = number,
                        .target = target,
                        .disks = g_ptr_array_new() };
    g_ptr_array_insert(target->luns, (gint)number, lun);
    return lun;
}

void lun_config_drop(LunConfig *lun, DiskConfig *disk)
{
    g_ptr_array_remove(lun->disks, disk);
    if (lun->given && !lun->disks->len)
        g_ptr_array_remove(lun->target->luns, lun);
}

static void read_channel(const XmlFile *file, xmlNode *node, MachineConfig *machine)
{
    uint32_t chpid = xml_hex(file, node, "chpid", CSS_CHPIDS - 1, CSS_CHPIDS);
    bool npiv = xml_choice(file, node, "npiv", "no yes", false);
    uint64_t wwpn = wwpn_read(file, node, "wwpn");
    ChannelConfig *channel;

    xml_check_attributes(file, node, "chpid npiv wwpn");
    xml_check_childless(file, node);
    if (!xml_required(file, node, "chpid") || chpid == CSS_CHPIDS)
        return;
    if (fabric_config_channel(&machine->fabric, chpid))
        xml_problem(file, node, "CHPID %02x has two <fcp-channel> elements; remove one", chpid);
    if (machine_config_has_path(machine, (uint8_t)chpid))
        xml_problem(file, node, "CHPID %02x leads to a control unit; choose another", chpid);
    channel = fabric_config_add_channel(machine, (uint8_t)chpid);
    channel->origin = xml_origin(file, node);
    channel->npiv = npiv;
    channel->wwpn = wwpn ? wwpn : channel->wwpn;
}

static void read_lun(const XmlFile *file, xmlNode *node, const MachineConfig *machine,
                     TargetConfig *target)
{
    const char *name = xml_required(file, node, "name");
    g_autofree char *path = network_read_place(file, node, &machine->network, "size");
    uint64_t size =
        xml_size(file, node, "size", SCSI_BLOCK_SIZE, LUN_SIZE_LIMIT, path ? 0 : MEMORY_LUN_SIZE);
    LunConfig *lun = name ? target_config_lun(target, name) : NULL;

    xml_check_attributes(file, node, "name file url size");
    xml_check_childless(file, node);
    if (lun)
        xml_problem(file, node, "the LUN name '%s' is used on line %ld already; rename one", name,
                    lun->origin.line);
    if (lun || !name)
        return;
    lun = target_config_add_lun(target, name, xml_origin(file, node));
    lun->file = g_steal_pointer(&path);
    lun->size = size;
}

static void read_target(const XmlFile *file, xmlNode *node, MachineConfig *machine)
{
    const char *name = xml_required(file, node, "name");
    const TargetConfig *twin = name ? fabric_config_target(&machine->fabric, name) : NULL;
    TargetConfig *target = fabric_config_add_target(machine, name ? name : "");
    uint64_t wwpn = wwpn_read(file, node, "wwpn");

    xml_check_attributes(file, node, "name wwpn");
    if (twin)
        xml_problem(file, node, "the target name '%s' is used on line %ld already; rename one",
                    name, twin->origin.line);
    target->origin = xml_origin(file, node);
    target->wwpn = wwpn ? wwpn : target->wwpn;
    if (xmlChildElementCount(node) > SCSI_MAX_LUNS) {
        xml_problem(file, node, "a target has at most %d LUNs; spread them over more targets",
                    SCSI_MAX_LUNS);
        return;
    }
    xml_for_each_child(child, node) {
        if (xml_is(child, "lun"))
            read_lun(file, child, machine, target);
        else
            xml_unknown_element(file, child, "lun");
    }
}

/* 0 if it names no port. */
static uint64_t read_member_port(const XmlFile *file, const xmlNode *node,
                                 const FabricConfig *fabric)
{
    uint32_t chpid = xml_hex(file, node, "channel", CSS_CHPIDS - 1, CSS_CHPIDS);
    const ChannelConfig *channel = fabric_config_channel(fabric, chpid);
    const char *name = xml_attribute(node, "target");
    const TargetConfig *target = name ? fabric_config_target(fabric, name) : NULL;

    if (chpid < CSS_CHPIDS && !channel)
        xml_problem(file, node, "there is no FCP channel %02x; add it, or correct this", chpid);
    if (name && !target)
        xml_problem(file, node, "there is no target '%s'; add it, or correct this", name);
    if (channel || target)
        return channel ? channel->wwpn : target->wwpn;
    return wwpn_read(file, node, "wwpn");
}

static void read_member(const XmlFile *file, xmlNode *node, const char *zone, FabricConfig *fabric)
{
    ZoneMember *member = g_new(ZoneMember, 1);

    xml_check_attributes(file, node, "channel target guest wwpn");
    xml_check_childless(file, node);
    if (!node->properties || node->properties->next)
        xml_problem(file, node, "a <member> needs exactly one of: channel, target, guest, wwpn");
    *member = (ZoneMember){ g_strdup(zone), read_member_port(file, node, fabric),
                            g_strdup(xml_attribute(node, "guest")) };
    g_ptr_array_add(fabric->zone_members, member);
}

static void read_zone(const XmlFile *file, xmlNode *node, FabricConfig *fabric)
{
    const char *name = xml_required(file, node, "name");

    xml_check_attributes(file, node, "name");
    if (!xmlFirstElementChild(node))
        xml_problem(file, node, "the zone is empty; add a <member>, or remove it");
    xml_for_each_child(child, node) {
        if (xml_is(child, "member"))
            read_member(file, child, name, fabric);
        else
            xml_unknown_element(file, child, "member");
    }
}

void fabric_config_read(const XmlFile *file, MachineConfig *machine)
{
    xml_for_each_child(child, file->root) {
        if (xml_is(child, "fcp-channel"))
            read_channel(file, child, machine);
        else if (xml_is(child, "fcp-target"))
            read_target(file, child, machine);
    }
    if (machine->fabric.channels->len && !machine->fabric.targets->len)
        fabric_config_add_target(machine, FABRIC_DEFAULT_TARGET);
    xml_for_each_child(child, file->root)
        if (xml_is(child, "zone"))
            read_zone(file, child, &machine->fabric);
}
