/* SPDX-License-Identifier: GPL-2.0-or-later */
/* How much a configuration may hold. docs/limits.md lists these. */
#pragma once

#include "vmm/config/xml.h"

#define LIMIT_XML_SIZE         (16U << 20)
#define LIMIT_XML_TAGS         200000
#define LIMIT_XML_ATTRIBUTES   400000
#define LIMIT_TAG_ATTRIBUTES   64
#define LIMIT_XML_DEPTH        256 /* libxml2's own */
#define LIMIT_GUESTS           4096
#define LIMIT_GUEST_DEVICES    16384
#define LIMIT_DOMAIN_ELEMENTS  4096 /* besides those for devices */
#define LIMIT_MACHINE_ELEMENTS 4096 /* directly below <machine> */

/* Before parsing, as libxml2's time is quadratic in a tag's attributes. */
bool limits_check_text(const XmlFile *file, GBytes *text);

/* Before the readers, whose time and libvirt's is quadratic in what these count. */
bool limits_check_domain(const XmlFile *file);
bool limits_check_machine(const XmlFile *file);

bool limits_check_guests(unsigned count, Problems *problems);
