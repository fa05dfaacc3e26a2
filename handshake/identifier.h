/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Path-group identifiers. They come from names alone, so a system always gets the same ones. */
#pragma once

#include "pathgroup/table.h"

#define IDENTIFIER_NAME_SIZE 8

/* The 8 bytes that stand for a guest's name. */
void identifier_digest(const char *name, uint8_t digest[IDENTIFIER_NAME_SIZE]);

PgId identifier_of_vm(const char *name, uint16_t sysid);

/* `first_member` is the name that sorts first in the VM-group. */
PgId identifier_of_vm_group(const char *first_member, uint16_t sysid);

PgId identifier_of_host(uint16_t sysid);

/* Another of the same kind and system, for when `id` is taken. 256 in a row all differ. */
PgId identifier_after(PgId id);
