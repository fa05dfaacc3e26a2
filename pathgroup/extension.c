/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "pathgroup/extension.h"

#define ID_AND_MODE_BYTES 12
#define VM_ID_BYTES       8

const char *pg_extension_name(PgExtension extension)
{
    static const char *const names[] = {
        [PG_PLAIN] = "plain",
        [PG_DEVICE_MODES] = "a mode for each device",
        [PG_GROUPING_SWITCH] = "grouping switch",
        [PG_VM_TABLE] = "a table for each VM",
    };

    return names[extension];
}

uint64_t pg_extension_bytes(PgExtension extension, unsigned devices, unsigned paths,
                            unsigned guests)
{
    uint64_t pairs = (uint64_t)devices * paths;

    if (extension == PG_DEVICE_MODES)
        return (pairs + 7) / 8; /* a bit a pair */
    return extension == PG_VM_TABLE ? (ID_AND_MODE_BYTES + VM_ID_BYTES) * pairs * guests : 0;
}
