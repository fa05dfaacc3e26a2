/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The commands by which a control unit and its devices describe themselves. */
#include <string.h>

#include "iosub/dasd/ebcdic.h"
#include "iosub/dasd/geometry.h"
#include "iosub/dasd/internal.h"

#define TYPE_3990 0x3990
#define TYPE_3390 0x3390

#define NED_SIZE           32
#define CONFIGURATION_SIZE 256
#define NODE_DATA_SIZE     96
#define DEVICES_A_UNIT     32 /* as Sense Subsystem Status reports it */

typedef struct {
    uint8_t model;
    uint8_t type_code;
    uint8_t cache_facilities;
    unsigned ciw_count;
} UnitModel;

static const UnitModel unit_models[] = {
    [DASD_3990_2] = { .model = 0xc2, .type_code = 0x10, .ciw_count = 1 },
    [DASD_3990_6] = { .model = 0xe9, .type_code = 0x15, .cache_facilities = 0x10, .ciw_count = 3 },
};

/* The commands to read configuration data, set the interface identifier and read the node's. */
static const uint8_t ciws[][CIW_SIZE] = {
    { 0x40, ECKD_READ_CONFIGURATION, CONFIGURATION_SIZE >> 8, 0 },
    { 0x41, ECKD_PERFORM_SUBSYSTEM_FUNCTION, 0, 4 },
    { 0x42, ECKD_READ_SUBSYSTEM_DATA, 0, NODE_DATA_SIZE },
};

static const uint8_t extension_ciws[][CIW_SIZE] = {
    [PG_DEVICE_MODES] = { CIW_EXTENSIONS, 0, 0, EXTENSION_DEVICE_MODES },
    [PG_GROUPING_SWITCH] = { CIW_EXTENSIONS, CCW_SWITCH_GROUPING, 0, EXTENSION_GROUPING_SWITCH },
    [PG_VM_TABLE] = { CIW_EXTENSIONS, 0, 0, EXTENSION_VM_TABLE },
};

static const UnitModel *unit_model(const DasdDevice *device)
{
    return &unit_models[device->unit->setup.model];
}

static const DiskModel *disk_model(const DasdDevice *device)
{
    return geometry_model_for(device->volume.image->cylinders);
}

static uint16_t subsystem_id(const DasdDevice *device)
{
    return (uint16_t)((device->unit->setup.number + 1U) << 8 | device->address >> 8);
}

static void store_types(uint8_t *bytes, const DasdDevice *device)
{
    store_be16(bytes, TYPE_3990);
    bytes[2] = unit_model(device)->model;
    store_be16(bytes + 3, TYPE_3390);
    bytes[5] = disk_model(device)->model;
}

/* Returns how many bytes it stored: none for a plain control unit. */
static size_t store_extension(uint8_t *ciw, const DasdLink *link)
{
    PgExtension extension = link->device->unit->setup.extension;

    if (extension == PG_PLAIN)
        return 0;
    memcpy(ciw, extension_ciws[extension], CIW_SIZE);
    if (!pg_grouping_is_on(link->member))
        ciw[CIW_FLAGS] |= EXTENSION_NO_GROUPING;
    return CIW_SIZE;
}

DeviceStatus dasd_sense_id(const Command *command)
{
    const DasdDevice *device = command->link->device;
    size_t ciws_size = (size_t)unit_model(device)->ciw_count * CIW_SIZE;
    uint8_t id[SENSE_ID_CIWS + sizeof(ciws) + CIW_SIZE] = { 0xff };

    store_types(id + SENSE_ID_CU_TYPE, device);
    memcpy(id + SENSE_ID_CIWS, ciws, ciws_size);
    ciws_size += store_extension(id + SENSE_ID_CIWS + ciws_size, command->link);
    return dasd_reply(command, id, SENSE_ID_CIWS + ciws_size);
}

DeviceStatus dasd_read_characteristics(const Command *command)
{
    const DasdDevice *device = command->link->device;
    /* clang-format off */
    uint8_t bytes[ECKD_CHARACTERISTICS_SIZE] = {
        [6] = 0xd0,                    /* the facilities of every 3990 */
        [10] = 0x20,                   /* class: disk */
        [15] = ECKD_HEADS, GEOMETRY_SECTORS,
        [17] = 0x00, 0xe5, 0xa2,       /* track length */
        [20] = 0x05, 0x94,             /* size of home address and R0 */
        [22] = 2, 34, 19, 9, 6, 116,   /* capacity formula, and factors 1 to 5 */
        [43] = 0x02,                   /* length of the read-trackset parameter */
        [47] = 0x01,                   /* track-set size */
        [48] = 6,                      /* factor 6 */
        [49] = 0x77, 0x08,             /* sector factors */
        [57] = 0xff,
    };
    /* clang-format on */

    store_types(bytes, device);
    bytes[9] = unit_model(device)->cache_facilities;
    bytes[11] = bytes[40] = bytes[41] = disk_model(device)->type_code;
    store_be16(bytes + ECKD_CHARACTERISTICS_CYLINDERS, (uint16_t)device->volume.image->cylinders);
    bytes[42] = unit_model(device)->type_code;
    store_be16(bytes + 44, GEOMETRY_LARGEST_R0);
    return dasd_reply(command, bytes, sizeof(bytes));
}

/* A node-element descriptor: flags, type and model, maker, plant and serial, and a tag. */
static void store_ned(uint8_t *ned, const DasdDevice *device, uint32_t flags, unsigned type,
                      const uint8_t *model, uint16_t tag)
{
    const DasdUnitSetup *setup = &device->unit->setup;
    char model_text[4] = "   ";
    char text[NED_SIZE];

    if (model)
        g_snprintf(model_text, sizeof(model_text), "%03X", *model);
    g_snprintf(text, sizeof(text), "  %04X%sCHVZZ0000%04X%04X", type, model_text, setup->sysid,
               setup->number);
    store_be32(ned, flags);
    ebcdic_encode(ned + 4, NED_SIZE - 6, text);
    store_be16(ned + NED_SIZE - 2, tag);
}

/* Descriptors of the device, its string, the control unit and the subsystem; then the path's. */
DeviceStatus dasd_read_configuration(const Command *command)
{
    const DasdDevice *device = command->link->device;
    uint8_t neds[CONFIGURATION_SIZE / NED_SIZE][NED_SIZE] = { 0 };
    uint8_t *general = neds[G_N_ELEMENTS(neds) - 1];
    uint8_t address = (uint8_t)device->address;

    store_ned(neds[0], device, 0xc4010100, TYPE_3390, &disk_model(device)->model, address);
    store_ned(neds[1], device, 0xc4000000, TYPE_3390, &disk_model(device)->model, 0);
    store_ned(neds[2], device, 0xd4020000, TYPE_3990, &unit_model(device)->model, 1);
    store_ned(neds[3], device, 0xf0000001, TYPE_3990, NULL, 0);
    general[0] = 0x80;
    general[3] = command->chpid; /* the interface */
    general[6] = 30;             /* seconds before an interruption counts as missing */
    store_be16(general + 8, subsystem_id(device));
    general[10] = 0x80; /* paths in cluster 0 */
    general[11] = general[12] = general[13] = general[19] = address;
    general[17] = general[18] = 0x80;
    return dasd_reply(command, neds, sizeof(neds));
}

DeviceStatus dasd_sense_subsystem_status(const Command *command)
{
    const DasdDevice *device = command->link->device;
    uint8_t status[40] = { [1] = (uint8_t)device->address, [2] = DEVICES_A_UNIT - 1 };

    store_be16(status + 38, subsystem_id(device));
    return dasd_reply(command, status, sizeof(status));
}

/* The counts of usage and recovered errors, which the unit does not keep. */
DeviceStatus dasd_read_buffered_log(const Command *command)
{
    static const uint8_t log[SENSE_SIZE];

    return dasd_reply(command, log, sizeof(log));
}

enum {
    ORDER_PREPARE_READ = 0x18,
    ORDER_SET_CHARACTERISTICS = 0x1d,
    ORDER_SET_INTERFACE = 0xb0,
    ORDER_HEAD_SIZE = 2,  /* the order and its flags */
    PREPARE_SUBORDER = 6, /* offset */
    SUBORDER_FEATURE_CODES = 0x41,
    FEATURE_CODES_SIZE = 256,
};

/* The size of the parameters of each order that is offered. */
static const uint8_t order_sizes[256] = {
    [ORDER_PREPARE_READ] = 12,
    [ORDER_SET_CHARACTERISTICS] = 66,
    [ORDER_SET_INTERFACE] = 4,
};

static bool order_is_valid(const uint8_t *order)
{
    if (order[0] == ORDER_PREPARE_READ)
        return !order[1] && !load_be32(order + ORDER_HEAD_SIZE) &&
               order[PREPARE_SUBORDER] == SUBORDER_FEATURE_CODES;
    return order_sizes[order[0]] && !order[1];
}

/*
 * Two orders prepare an answer for Read Subsystem Data. Set Subsystem Characteristics only tells
 * which optional features the host could use, and there are none.
 */
DeviceStatus dasd_perform_subsystem_function(const Command *command)
{
    uint8_t order[G_MAXUINT8] = { 0 };
    DeviceStatus status = dasd_take_parameters(command, order, ORDER_HEAD_SIZE);
    size_t rest = MAX(order_sizes[order[0]], ORDER_HEAD_SIZE) - ORDER_HEAD_SIZE;

    if (status || (status = dasd_take_parameters(command, order + ORDER_HEAD_SIZE, rest)))
        return status;
    if (!order_is_valid(order))
        return dasd_reject(command->link, REJECT_INVALID_PARAMETER);
    if (order[0] != ORDER_SET_CHARACTERISTICS)
        command->chain->subsystem_order = order[0];
    return DEVICE_DONE;
}

DeviceStatus dasd_read_subsystem_data(const Command *command)
{
    const DasdDevice *device = command->link->device;
    uint8_t data[FEATURE_CODES_SIZE] = { 0 }; /* no optional feature is installed */

    if (!command->chain->subsystem_order)
        return dasd_refuse(command->link, REJECT_INVALID_SEQUENCE);
    if (command->chain->subsystem_order == ORDER_PREPARE_READ)
        return dasd_reply(command, data, FEATURE_CODES_SIZE);
    store_ned(data, device, 0x00000100, TYPE_3990, &unit_model(device)->model, command->chpid);
    return dasd_reply(command, data, NODE_DATA_SIZE);
}
