/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A 16550A on a guest's console. It sends at once, and loses no input. Its owner locks it. */
#pragma once

#include <stdint.h>

#include "vmm/guest/console.h"

typedef struct {
    Console *console;
    uint8_t divisor[2];
    uint8_t enabled_interrupts;
    uint8_t line_control;
    uint8_t modem_control;
    uint8_t scratch;
    bool has_fifo;
    bool has_sent; /* and the guest has not yet taken the interrupt for that */
} Uart;

uint8_t uart_read(Uart *uart, unsigned offset);
void uart_write(Uart *uart, unsigned offset, uint8_t value);

/* The level of its interrupt pin. */
bool uart_interrupts(const Uart *uart);
