/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The limits that a chain sets itself: Define Extent and Set File Mask. */
#include "iosub/dasd/geometry.h"
#include "iosub/dasd/internal.h"

#define LARGEST_BLOCK (GEOMETRY_LARGEST_R0 + RECORD_COUNT_SIZE)

static uint16_t block_size_of(const EckdExtent *extent)
{
    return from_be16(extent->block_size) ? from_be16(extent->block_size) : LARGEST_BLOCK;
}

/* A second Define Extent may narrow the extent, and change nothing else. */
static bool contradicts(const Chain *chain, const EckdExtent *extent)
{
    return chain->has_extent &&
           (extent->mask != chain->mask || extent->attributes != chain->attributes ||
            block_size_of(extent) != chain->block_size);
}

static bool options_are_valid(const EckdExtent *extent)
{
    return !(extent->mask & MASK_RESERVED_BIT) &&
           (extent->attributes & EXTENT_ECKD_MODE) == EXTENT_ECKD_MODE &&
           block_size_of(extent) <= LARGEST_BLOCK &&
           !(extent->zeros[0] | extent->zeros[1] | extent->zeros[2]);
}

DeviceStatus dasd_apply_extent(const Command *command, const EckdExtent *extent)
{
    DasdLink *link = command->link;
    Chain *chain = command->chain;
    uint32_t first;
    uint32_t last;
    bool on_volume;

    if (contradicts(chain, extent))
        return dasd_reject(link, REJECT_INVALID_SEQUENCE);
    if (!options_are_valid(extent))
        return dasd_reject(link, REJECT_INVALID_PARAMETER);
    on_volume =
        dasd_track_of(link, extent->first, &first) && dasd_track_of(link, extent->last, &last);
    if (!on_volume || first > last || !dasd_extent_has(chain, first) ||
        !dasd_extent_has(chain, last))
        return dasd_reject(link,
                           chain->has_extent ? REJECT_INVALID_SEQUENCE : REJECT_INVALID_PARAMETER);

    chain->has_extent = true;
    chain->mask = extent->mask;
    chain->attributes = extent->attributes;
    chain->block_size = block_size_of(extent);
    chain->first_track = first;
    chain->last_track = last;
    /* A timed drive would have to spend time on it. */
    link->device->volume.last_ahead = link->device->unit->setup.timing ? 0 : last;
    return 0;
}

DeviceStatus dasd_define_extent(const Command *command)
{
    EckdExtent extent;
    DeviceStatus status;

    if ((status = dasd_take_parameters(command, &extent, sizeof(extent))) ||
        (status = dasd_apply_extent(command, &extent)))
        return status;
    return DEVICE_DONE;
}

DeviceStatus dasd_set_file_mask(const Command *command)
{
    uint8_t mask;
    DeviceStatus status = dasd_take_parameters(command, &mask, sizeof(mask));

    if (status)
        return status;
    if (mask & MASK_RESERVED_BIT)
        return dasd_reject(command->link, REJECT_INVALID_PARAMETER);
    command->chain->has_mask = true;
    command->chain->mask = mask;
    return DEVICE_DONE;
}

/* The one subcommand offered is a query that changes nothing. The file mask must authorize it. */
DeviceStatus dasd_diagnostic_control(const Command *command)
{
    uint8_t order[DIAGNOSTIC_SIZE];
    DeviceStatus status = dasd_take_parameters(command, order, sizeof(order));

    if (status)
        return status;
    if (order[0] != DIAGNOSTIC_QUERY || load_be16(order + 2))
        return dasd_reject(command->link, REJECT_INVALID_PARAMETER);
    if (!(command->chain->mask & MASK_AUTHORITY))
        return dasd_reject(command->link, REJECT_NOT_AUTHORIZED);
    return DEVICE_DONE;
}
