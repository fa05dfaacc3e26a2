/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "handshake/identifier.h"

#include <glib.h>
#include <string.h>

#include "handshake/abi/hypercall.h"

void identifier_digest(const char *name, uint8_t digest[IDENTIFIER_NAME_SIZE])
{
    g_autoptr(GChecksum) checksum = g_checksum_new(G_CHECKSUM_SHA256);
    uint8_t whole[32];
    gsize size = sizeof(whole);

    g_checksum_update(checksum, (const guchar *)name, -1);
    g_checksum_get_digest(checksum, whole, &size);
    memcpy(digest, whole, IDENTIFIER_NAME_SIZE);
}

static PgId compose(uint8_t kind, const char *name, uint16_t sysid)
{
    PgId id = { { [0] = kind, [9] = (uint8_t)(sysid >> 8), [10] = (uint8_t)sysid } };

    if (name)
        identifier_digest(name, id.bytes + 1);
    return id;
}

PgId identifier_of_vm(const char *name, uint16_t sysid)
{
    return compose(PGID_KIND_VM, name, sysid);
}

PgId identifier_of_vm_group(const char *first_member, uint16_t sysid)
{
    return compose(PGID_KIND_VM_GROUP, first_member, sysid);
}

PgId identifier_of_host(uint16_t sysid)
{
    return compose(PGID_KIND_HOST, NULL, sysid);
}

PgId identifier_after(PgId id)
{
    id.bytes[IDENTIFIER_NAME_SIZE]++;
    return id;
}
