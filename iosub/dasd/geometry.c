/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/dasd/geometry.h"

#include <glib.h>
#include <string.h>

const DiskModel disk_models[] = {
    { "3390-1", 1113, 0x02, 0x26 },   { "3390-2", 2226, 0x06, 0x27 },
    { "3390-3", 3339, 0x0a, 0x24 },   { "3390-9", 10017, 0x0c, 0x32 },
    { "3390-27", 32760, 0x0c, 0x32 }, { "3390-54", GEOMETRY_MAX_CYLINDERS, 0x0c, 0x32 },
};

const size_t disk_model_count = G_N_ELEMENTS(disk_models);

const DiskModel *geometry_model_named(const char *name)
{
    for (size_t i = 0; i < disk_model_count; i++)
        if (strcmp(disk_models[i].name, name) == 0)
            return &disk_models[i];
    return NULL;
}

const DiskModel *geometry_model_for(uint32_t cylinders)
{
    size_t i = 0;

    while (i + 1 < disk_model_count && disk_models[i].cylinders < cylinders)
        i++;
    return &disk_models[i];
}

static uint32_t divide_up(uint32_t value, uint32_t by)
{
    return (value + by - 1) / by;
}

static uint32_t area_cells(uint32_t length)
{
    return divide_up(length + 6 + 6 * divide_up(length + 6, 232), 34);
}

/* Capacity formula 2, with the factors that Read Device Characteristics reports. */
uint32_t geometry_record_cells(uint32_t key_length, uint32_t data_length)
{
    return 19 + area_cells(data_length) + (key_length ? 9 + area_cells(key_length) : 0);
}
