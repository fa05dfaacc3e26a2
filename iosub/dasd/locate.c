/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Locate Record and its extended forms: they find a record, and announce a domain of commands. */
#include <string.h>

#include "iosub/dasd/geometry.h"
#include "iosub/dasd/internal.h"

#define ANY_SECTOR 0xff

typedef struct {
    EckdLocate basic;
    uint8_t embedded_count;
    uint8_t extended_operation;
    Be16 extended_length;
} ExtendedLocate;

typedef struct {
    uint8_t format;
    uint8_t validity;
    uint8_t addressing[10]; /* for alias devices, of which there are none */
    EckdExtent extent;
    uint8_t extent_extension[16]; /* a time stamp and priorities, for remote copy */
    ExtendedLocate locate;
} Prefix;

G_STATIC_ASSERT(sizeof(ExtendedLocate) == 20 && sizeof(Prefix) == 64);

enum {
    PREFIX_EXTENT_ONLY = 0,
    PREFIX_WITH_LOCATE = 1,
    PREFIX_EXTENT_VALID = 0x80,
};

enum {
    FROM_COUNT = 1 << (LOCATE_TO_COUNT >> 6),
    FROM_HOME = 1 << (LOCATE_TO_HOME >> 6),
    FROM_DATA = 1 << (LOCATE_TO_DATA >> 6),
    FROM_INDEX = 1 << (LOCATE_TO_INDEX >> 6),
};

/* The orientations that each operation may start from. */
static const uint8_t orientations[LOCATE_OPERATION + 1] = {
    [LOCATE_ORIENT] = FROM_COUNT | FROM_HOME | FROM_DATA,
    [LOCATE_WRITE_DATA] = FROM_COUNT | FROM_DATA,
    [LOCATE_FORMAT] = FROM_COUNT | FROM_HOME | FROM_INDEX,
    [LOCATE_READ_DATA] = FROM_COUNT | FROM_HOME | FROM_DATA,
    [LOCATE_WRITE_TRACK] = FROM_COUNT,
    [LOCATE_READ_TRACKS] = FROM_COUNT | FROM_HOME,
    [LOCATE_READ] = FROM_COUNT | FROM_HOME | FROM_DATA | FROM_INDEX,
};

static Domain domain_of(const EckdLocate *locate, const Chain *chain)
{
    bool has_length = locate->auxiliary & LOCATE_LENGTH_VALID;

    return (Domain){ .left = locate->count,
                     .operation = locate->operation & LOCATE_OPERATION,
                     .orientation = locate->operation & LOCATE_ORIENTATION,
                     .count_suffix = locate->auxiliary & LOCATE_READ_COUNT_SUFFIX,
                     .length = has_length ? from_be16(locate->length) : chain->block_size };
}

static bool operation_is_valid(const EckdLocate *locate, const Domain *domain)
{
    bool takes_suffix = domain->operation == LOCATE_WRITE_DATA || domain->operation == LOCATE_READ;

    return (orientations[domain->operation] & 1U << (domain->orientation >> 6)) &&
           !(locate->auxiliary & ~(LOCATE_LENGTH_VALID | LOCATE_READ_COUNT_SUFFIX)) &&
           !locate->zero && (domain->operation == LOCATE_ORIENT) == (domain->left == 0) &&
           (!domain->count_suffix || (takes_suffix && domain->left >= 2));
}

static bool transfer_is_valid(const EckdLocate *locate, const Chain *chain)
{
    uint16_t length = from_be16(locate->length);

    return (locate->sector < GEOMETRY_SECTORS || locate->sector == ANY_SECTOR) &&
           ((locate->auxiliary & LOCATE_LENGTH_VALID) != 0) == (length != 0) &&
           length <= chain->block_size;
}

static bool orient(DasdLink *link, const EckdLocate *locate, uint8_t orientation)
{
    const Track *track = dasd_track(link);
    uint8_t id[RECORD_ID_SIZE];

    if (orientation == LOCATE_TO_INDEX)
        return true;
    if (orientation == LOCATE_TO_HOME)
        return memcmp(track->bytes + 1, &locate->search, sizeof(Cchh)) == 0;

    memcpy(id, &locate->search, sizeof(Cchh));
    id[sizeof(Cchh)] = locate->record;
    link->chain.record = track_find(track, id);
    if (link->chain.record)
        link->chain.orientation = orientation == LOCATE_TO_DATA ? PAST_DATA : PAST_COUNT;
    return link->chain.record != 0;
}

static DeviceStatus locate_record(const Command *command, const EckdLocate *locate)
{
    DasdLink *link = command->link;
    Chain *chain = command->chain;
    Domain domain = domain_of(locate, chain);
    DeviceStatus status;
    uint32_t track;

    if (!operation_is_valid(locate, &domain) || !dasd_track_of(link, locate->seek, &track))
        return dasd_reject(link, REJECT_INVALID_PARAMETER);
    if (!dasd_extent_has(chain, track))
        return dasd_unit_check(link, 0, SENSE1_FILE_PROTECTED);
    if (!transfer_is_valid(locate, chain))
        return dasd_reject(link, REJECT_INVALID_PARAMETER);

    dasd_move_to(link, track);
    if ((status = dasd_load_track(link)))
        return status;
    if (!orient(link, locate, domain.orientation))
        return dasd_unit_check(link, 0, SENSE1_NO_RECORD_FOUND);
    chain->domain = domain;
    return DEVICE_DONE;
}

/* None of the extended operations is offered. */
static DeviceStatus locate_extended(const Command *command, const ExtendedLocate *locate)
{
    if (locate->embedded_count || locate->extended_operation || from_be16(locate->extended_length))
        return dasd_reject(command->link, REJECT_INVALID_PARAMETER);
    return locate_record(command, &locate->basic);
}

DeviceStatus dasd_locate_record(const Command *command)
{
    EckdLocate locate;
    DeviceStatus status = dasd_take_parameters(command, &locate, sizeof(locate));

    return status ? status : locate_record(command, &locate);
}

DeviceStatus dasd_locate_record_extended(const Command *command)
{
    ExtendedLocate locate;
    DeviceStatus status = dasd_take_parameters(command, &locate, sizeof(locate));

    return status ? status : locate_extended(command, &locate);
}

DeviceStatus dasd_prefix(const Command *command)
{
    Prefix prefix;
    DeviceStatus status = dasd_take_parameters(command, &prefix, sizeof(prefix));

    if (status)
        return status;
    if (prefix.format > PREFIX_WITH_LOCATE ||
        (prefix.format == PREFIX_WITH_LOCATE && !(prefix.validity & PREFIX_EXTENT_VALID)))
        return dasd_reject(command->link, REJECT_INVALID_PARAMETER);
    if ((prefix.validity & PREFIX_EXTENT_VALID) &&
        (status = dasd_apply_extent(command, &prefix.extent)))
        return status;
    return prefix.format == PREFIX_EXTENT_ONLY ? DEVICE_DONE
                                               : locate_extended(command, &prefix.locate);
}
