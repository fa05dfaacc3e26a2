/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Machine XML. machine.rng has the last word on it; the checks here explain better. */
#include <libxml/relaxng.h>
#include <string.h>

#include "iosub/dasd/geometry.h"
#include "vmm/config/limits.h"
#include "vmm/config/readers.h"
#include "vmm/files.h"

#define MACHINE_NAMESPACE "urn:chanvisor:machine:1"
#define DEFAULT_SYSID     0x0001
#define DEFAULT_FCP_CHPID 0x50
#define MACHINE_ELEMENTS  "control-unit channel-path io-processor network " FABRIC_ELEMENTS

static void unit_free(void *data)
{
    UnitConfig *unit = data;

    g_byte_array_unref(unit->chpids);
    g_hash_table_unref(unit->volumes);
    g_ptr_array_unref(unit->groups);
    for (unsigned side = 0; side < REDO_SIDES; side++)
        g_free(unit->log_folders[side]);
    g_free(unit->name);
    g_free(unit);
}

static void volume_free(void *data)
{
    VolumeConfig *volume = data;

    g_ptr_array_unref(volume->disks);
    g_free(volume->name);
    g_free(volume->file);
    g_free(volume);
}

static MachineConfig *machine_new(void)
{
    MachineConfig *machine = g_new0(MachineConfig, 1);

    machine->sysid = DEFAULT_SYSID;
    machine->method = method_find(METHOD_DEFAULT);
    machine->selection = selection_policies;
    machine->units = g_ptr_array_new_with_free_func(unit_free);
    machine->volumes = g_ptr_array_new_with_free_func(volume_free);
    fabric_config_init(&machine->fabric);
    network_config_init(&machine->network);
    return machine;
}

void machine_config_free(MachineConfig *machine)
{
    g_ptr_array_unref(machine->volumes);
    g_ptr_array_unref(machine->units);
    fabric_config_clear(&machine->fabric);
    network_config_clear(&machine->network);
    g_free(machine);
}

static UnitConfig *add_unit(MachineConfig *machine, const char *name, GByteArray *chpids)
{
    UnitConfig *unit = g_new(UnitConfig, 1);

    *unit =
        (UnitConfig){ .name = g_strdup(name),
                      .number = machine->units->len,
                      .chpids = chpids,
                      .volumes = g_hash_table_new(g_str_hash, g_str_equal),
                      .model = DASD_3990_6,
                      .cache_slots = DASD_DEFAULT_CACHE_TRACKS,
                      .groups = g_ptr_array_new_with_free_func((GDestroyNotify)raid_config_free) };
    g_ptr_array_add(machine->units, unit);
    return unit;
}

VolumeConfig *machine_config_add_volume(MachineConfig *machine, UnitConfig *unit, const char *name,
                                        Origin origin)
{
    VolumeConfig *volume = g_new(VolumeConfig, 1);
    const GPtrArray *all = machine->volumes;
    guint number = all->len;

    /* The first of the gaps that dropped ones left, as the array is by number. */
    while (number && ((const VolumeConfig *)all->pdata[number - 1])->number != number - 1)
        number--;
    *volume = (VolumeConfig){ .origin = origin,
                              .name = g_strdup(name),
                              .number = number,
                              .unit = unit,
                              .disks = g_ptr_array_new() };
    g_ptr_array_insert(machine->volumes, (gint)number, volume);
    return volume;
}

void volume_config_drop(VolumeConfig *volume, DiskConfig *disk)
{
    g_ptr_array_remove(volume->disks, disk);
    if (volume->listed_in && !volume->disks->len)
        g_ptr_array_remove(volume->listed_in, volume);
}

MachineConfig *machine_config_default(void)
{
    static const guint8 chpids[] = { 0x40, 0x41, 0x42, 0x43 };
    MachineConfig *machine = machine_new();

    add_unit(machine, "cu0", g_byte_array_append(g_byte_array_new(), chpids, sizeof(chpids)));
    fabric_config_add_channel(machine, DEFAULT_FCP_CHPID);
    fabric_config_add_target(machine, FABRIC_DEFAULT_TARGET);
    return machine;
}

UnitConfig *machine_config_find_unit(const MachineConfig *machine, const char *name)
{
    for (guint i = 0; i < machine->units->len; i++) {
        UnitConfig *unit = machine->units->pdata[i];

        if (strcmp(unit->name, name) == 0)
            return unit;
    }
    return NULL;
}

static void read_volume(const XmlFile *file, xmlNode *node, MachineConfig *machine,
                        UnitConfig *unit)
{
    const char *name = xml_required(file, node, "name");
    g_autofree char *path = network_read_place(file, node, &machine->network, "cylinders");
    uint32_t cylinders = xml_number(file, node, "cylinders", 1, GEOMETRY_MAX_CYLINDERS,
                                    path ? 0 : disk_models[0].cylinders);
    VolumeConfig *volume = name ? g_hash_table_lookup(unit->volumes, name) : NULL;

    xml_check_attributes(file, node, "name file url cylinders raid-group bind");
    xml_check_childless(file, node);
    if (volume)
        xml_problem(file, node, "the volume name '%s' is used on line %ld already; rename one",
                    name, volume->origin.line);
    if (volume || !name)
        return;
    volume = machine_config_add_volume(machine, unit, name, xml_origin(file, node));
    volume->file = g_steal_pointer(&path);
    g_hash_table_insert(unit->volumes, volume->name, volume);
    volume->cylinders = cylinders;
    storage_read_volume(file, node, volume);
}

static void read_unit(const XmlFile *file, xmlNode *node, MachineConfig *machine)
{
    const char *name = xml_required(file, node, "name");
    const UnitConfig *twin = name ? machine_config_find_unit(machine, name) : NULL;
    UnitConfig *unit = add_unit(machine, name ? name : "", xml_chpids(file, node, "chpids"));
    int timing;

    xml_check_attributes(file, node, "name chpids model timing plain");
    if (twin)
        xml_problem(file, node,
                    "the control-unit name '%s' is used on line %ld already; rename one", name,
                    twin->origin.line);
    unit->origin = xml_origin(file, node);
    unit->plain = xml_choice(file, node, "plain", "no yes", false);
    unit->model = (DasdModel)xml_choice(file, node, "model", CONFIG_UNIT_MODELS, DASD_3990_6);
    timing = xml_choice(file, node, "timing", "none " DRIVE_TIMING_NAMES, 0);
    unit->timing = timing ? &drive_timings[timing - 1] : NULL;
    storage_read(file, node, unit);
    xml_for_each_child(child, node) {
        if (xml_is(child, "volume"))
            read_volume(file, child, machine, unit);
        else if (words_find(xml_name(child), STORAGE_ELEMENTS) < 0)
            xml_unknown_element(file, child, "volume " STORAGE_ELEMENTS);
    }
}

bool machine_config_has_path(const MachineConfig *machine, uint8_t chpid)
{
    for (guint i = 0; i < machine->units->len; i++) {
        const GByteArray *chpids = ((const UnitConfig *)machine->units->pdata[i])->chpids;

        if (chpids->len && memchr(chpids->data, chpid, chpids->len))
            return true;
    }
    return false;
}

static void read_channel_path(const XmlFile *file, const xmlNode *node, MachineConfig *machine,
                              bool described[CSS_CHPIDS])
{
    uint32_t chpid = xml_hex(file, node, "chpid", CSS_CHPIDS - 1, CSS_CHPIDS);
    int type = xml_choice(file, node, "type", CHANNEL_TYPE_NAMES, CHANNEL_BLOCK_MULTIPLEXER);

    xml_check_attributes(file, node, "chpid type");
    if (!xml_required(file, node, "chpid") || chpid == CSS_CHPIDS)
        return;
    if (described[chpid])
        xml_problem(file, node, "CHPID %02x has two <channel-path> elements; remove one", chpid);
    if (!machine_config_has_path(machine, (uint8_t)chpid))
        xml_problem(file, node, "no control unit is on CHPID %02x; add it to one's chpids", chpid);
    described[chpid] = true;
    machine->channel_types[chpid] = (ChannelType)type;
}

static void read_method(const XmlFile *file, MachineConfig *machine)
{
    const char *name = xml_attribute(file->root, "method");
    g_autofree char *known = method_list_names(", ");

    if (name && method_find(name))
        machine->method = method_find(name);
    else if (name)
        xml_problem(file, file->root, "there is no method '%s'; use one of: %s", name, known);
}

static void read_machine(const XmlFile *file, MachineConfig *machine)
{
    bool described[CSS_CHPIDS] = { 0 };

    if (!xml_is_in(file->root, MACHINE_NAMESPACE))
        xml_problem(file, file->root, "<machine> needs xmlns='" MACHINE_NAMESPACE "'");
    xml_check_attributes(file, file->root, "sysid spares method selection sharing io-processors");
    machine->spares = xml_number(file, file->root, "spares", 0, G_MAXUINT16, 0);
    machine->sysid = (uint16_t)xml_hex(file, file->root, "sysid", G_MAXUINT16, DEFAULT_SYSID);
    read_method(file, machine);
    tuning_read_policies(file, machine);
    cpus_read_iops(file, machine);
    network_config_read(file, &machine->network);
    xml_for_each_child(child, file->root) {
        if (xml_is(child, "control-unit"))
            read_unit(file, child, machine);
        else if (words_find(xml_name(child), MACHINE_ELEMENTS) < 0)
            xml_unknown_element(file, child, MACHINE_ELEMENTS);
    }
    xml_for_each_child(child, file->root)
        if (xml_is(child, "channel-path"))
            read_channel_path(file, child, machine, described);
    storage_check(machine, file->problems);
    fabric_config_read(file, machine);
}

typedef struct {
    const XmlFile *file;
    bool failed;
} Validation;

static void on_schema_error(void *data, xmlErrorPtr error)
{
    Validation *validation = data;
    const xmlNode *node = error->node ? error->node : validation->file->root;

    /* libxml2's own words name the patterns that it tried, not what the user did. */
    if (!validation->failed)
        xml_problem(validation->file, node,
                    "<%s> does not fit the machine schema; look in and around it for stray text, "
                    "or an element of another namespace",
                    xml_name(node->type == XML_ELEMENT_NODE ? node : node->parent));
    validation->failed = true;
}

static void validate(const XmlFile *file)
{
    g_autoptr(GBytes) text = files_shipped("schemas", "machine.rng");
    xmlRelaxNGParserCtxt *parser =
        xmlRelaxNGNewMemParserCtxt(g_bytes_get_data(text, NULL), (int)g_bytes_get_size(text));
    xmlRelaxNG *schema = xmlRelaxNGParse(parser);
    xmlRelaxNGValidCtxt *validator = xmlRelaxNGNewValidCtxt(schema);
    Validation validation = { file, false };

    g_assert(schema);
    xmlRelaxNGSetValidStructuredErrors(validator, on_schema_error, &validation);
    if (xmlRelaxNGValidateDoc(validator, file->document) != 0)
        on_schema_error(&validation, &(xmlError){ 0 });
    xmlRelaxNGFreeValidCtxt(validator);
    xmlRelaxNGFree(schema);
    xmlRelaxNGFreeParserCtxt(parser);
}

MachineConfig *machine_config_read(const char *path, Problems *problems)
{
    unsigned before = problems_count(problems);
    g_auto(XmlFile) file = { 0 };
    MachineConfig *machine;

    if (!xml_open(&file, path, problems))
        return NULL;
    if (!xml_is(file.root, "machine")) {
        xml_problem(&file, file.root, "--machine needs a <machine>, and this is a <%s>",
                    xml_name(file.root));
        return NULL;
    }
    if (!limits_check_machine(&file))
        return NULL;
    machine = machine_new();
    read_machine(&file, machine);
    if (problems_count(problems) == before)
        validate(&file);
    return machine;
}
