/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The part of EBCDIC that labels use: capitals, digits, and " @#$-". */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

bool ebcdic_can_encode(const char *text);

/* Fills `size` bytes, padding with blanks. */
void ebcdic_encode(uint8_t *field, size_t size, const char *text);

/* Without trailing blanks, and with '?' for any other character. The caller frees it. */
char *ebcdic_decode(const uint8_t *field, size_t size);
