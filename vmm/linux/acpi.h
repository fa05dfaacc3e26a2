/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The ACPI tables of a hardware-reduced PC, and the ports and pins that they announce. */
#pragma once

#include "iosub/css/storage.h"

enum {
    PC_PORT_UART = 0x3f8,
    UART_PORTS = 8,
    PC_PORT_SLEEP = 0x610, /* control and status */
    PC_PORT_RESET = 0x611,
};

enum {
    PC_PIN_UART = 4,
    PC_PIN_POWER_BUTTON = 5,
};

#define ACPI_SOFT_OFF     5
#define ACPI_SLEEP_ENABLE 0x20
#define ACPI_POWER_OFF    (ACPI_SLEEP_ENABLE | ACPI_SOFT_OFF << 2) /* for PC_PORT_SLEEP */
#define ACPI_RESET        1                                        /* for PC_PORT_RESET */

/* Puts them at LAYOUT_ACPI, the root pointer first. */
void acpi_write_tables(const Storage *memory, unsigned cpu_count, uint32_t io_area_size);
