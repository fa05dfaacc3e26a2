/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/dasd/ebcdic.h"

#include <glib.h>
#include <string.h>

static const char ascii[] = " @#$-ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789";
static const char ebcdic[] = "\x40\x7c\x7b\x5b\x60"
                             "\xc1\xc2\xc3\xc4\xc5\xc6\xc7\xc8\xc9"
                             "\xd1\xd2\xd3\xd4\xd5\xd6\xd7\xd8\xd9"
                             "\xe2\xe3\xe4\xe5\xe6\xe7\xe8\xe9"
                             "\xf0\xf1\xf2\xf3\xf4\xf5\xf6\xf7\xf8\xf9";

bool ebcdic_can_encode(const char *text)
{
    return text[strspn(text, ascii)] == '\0';
}

void ebcdic_encode(uint8_t *field, size_t size, const char *text)
{
    for (size_t i = 0; i < size; i++) {
        const char *at = *text ? strchr(ascii, *text++) : NULL;

        field[i] = (uint8_t)ebcdic[at ? at - ascii : 0];
    }
}

char *ebcdic_decode(const uint8_t *field, size_t size)
{
    char *text = g_malloc0(size + 1);

    for (size_t i = 0; i < size; i++) {
        const char *at = memchr(ebcdic, field[i], sizeof(ebcdic) - 1);

        text[i] = *(at ? &ascii[at - ebcdic] : "?");
    }
    return g_strchomp(text);
}
