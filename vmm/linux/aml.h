/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Writes the little of the ACPI Machine Language that our DSDT needs. */
#pragma once

#include <glib.h>
#include <stdint.h>

/* Each begins an object and returns a mark. aml_end() closes the object at the mark. */
guint aml_begin_device(GByteArray *aml, const char name[static 4], const char *hardware_id);
guint aml_begin_resources(GByteArray *aml);
void aml_end(GByteArray *aml, guint mark);
void aml_end_resources(GByteArray *aml, guint mark);

/* Resources. */
void aml_ports(GByteArray *aml, uint16_t first, uint8_t count);
void aml_memory(GByteArray *aml, uint32_t address, uint32_t size);
void aml_edge_interrupt(GByteArray *aml, uint32_t pin);

/* Method (_EVT, 1) { Notify (device, value) } */
void aml_notify_on_event(GByteArray *aml, const char device[static 4], uint8_t value);

/* Name (name, Package () { value }) */
void aml_sleep_state(GByteArray *aml, const char name[static 4], uint8_t value);
