/* SPDX-License-Identifier: GPL-2.0-or-later */
/* World-wide port names: as users write them, and for ports that are given none. */
#include <string.h>

#include "vmm/config/readers.h"

#define LOCALLY_ASSIGNED (UINT64_C(0xc) << 60)

uint64_t wwpn_read(const XmlFile *file, const xmlNode *node, const char *name)
{
    const char *text = xml_attribute(node, name);
    g_auto(GStrv) parts = text ? g_strsplit_set(text, ": ", -1) : NULL;
    g_autofree char *joined = text ? g_strjoinv("", parts) : NULL;
    const char *digits = joined;
    guint64 wwpn = 0;

    if (!text)
        return 0;
    digits += g_ascii_strncasecmp(digits, "0x", 2) == 0 ? 2 : 0;
    if (strlen(digits) != 16 ||
        !g_ascii_string_to_unsigned(digits, 16, 1, G_MAXUINT64, &wwpn, NULL))
        xml_problem(file, node, "cannot use %s='%s'; write 16 hex digits, not all zero", name,
                    text);
    return wwpn;
}

/* It follows from the port's description alone, so it is the same in every run. */
uint64_t wwpn_derive(uint16_t sysid, const char *format, ...)
{
    g_autoptr(GChecksum) checksum = g_checksum_new(G_CHECKSUM_SHA256);
    g_autofree char *description = NULL;
    uint64_t digest[4];
    gsize size = sizeof(digest);
    va_list arguments;

    va_start(arguments, format);
    description = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    g_checksum_update(checksum, (const guchar *)description, -1);
    g_checksum_get_digest(checksum, (guint8 *)digest, &size);
    return LOCALLY_ASSIGNED | (uint64_t)sysid << 44 | GUINT64_FROM_BE(digest[0]) >> 20;
}
