/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/guest/uart.h"

#include <linux/serial_reg.h>

#define IIR_HAS_FIFO   0xc0
#define IER_WRITABLE   0x0f
#define MCR_WRITABLE   0x1f
#define MSR_PLUGGED_IN (UART_MSR_DCD | UART_MSR_DSR | UART_MSR_CTS)

/* Input waits for RTS, or the driver would discard it while it sets the port up. */
static bool has_input(const Uart *uart)
{
    return (uart->modem_control & (UART_MCR_RTS | UART_MCR_LOOP)) == UART_MCR_RTS &&
           console_waiting(uart->console);
}

static uint8_t pending_interrupt(const Uart *uart)
{
    if ((uart->enabled_interrupts & UART_IER_RDI) && has_input(uart))
        return UART_IIR_RDI;
    if ((uart->enabled_interrupts & UART_IER_THRI) && uart->has_sent)
        return UART_IIR_THRI;
    return UART_IIR_NO_INT;
}

bool uart_interrupts(const Uart *uart)
{
    return pending_interrupt(uart) != UART_IIR_NO_INT;
}

static uint8_t identify_interrupt(Uart *uart)
{
    uint8_t pending = pending_interrupt(uart);

    uart->has_sent &= pending != UART_IIR_THRI;
    return pending | (uart->has_fifo ? IIR_HAS_FIFO : 0);
}

static uint8_t receive(const Uart *uart)
{
    char byte = 0;

    if (has_input(uart))
        console_read(uart->console, &byte, 1);
    return (uint8_t)byte;
}

static uint8_t modem_status(const Uart *uart)
{
    uint8_t control = uart->modem_control;

    if (!(control & UART_MCR_LOOP))
        return MSR_PLUGGED_IN;
    return (control & UART_MCR_RTS ? UART_MSR_CTS : 0) |
           (control & UART_MCR_DTR ? UART_MSR_DSR : 0) |
           (control & UART_MCR_OUT1 ? UART_MSR_RI : 0) |
           (control & UART_MCR_OUT2 ? UART_MSR_DCD : 0);
}

static bool is_divisor(const Uart *uart, unsigned offset)
{
    return (uart->line_control & UART_LCR_DLAB) && offset <= UART_DLM;
}

uint8_t uart_read(Uart *uart, unsigned offset)
{
    if (is_divisor(uart, offset))
        return uart->divisor[offset];
    switch (offset) {
    case UART_RX:
        return receive(uart);
    case UART_IER:
        return uart->enabled_interrupts;
    case UART_IIR:
        return identify_interrupt(uart);
    case UART_LCR:
        return uart->line_control;
    case UART_MCR:
        return uart->modem_control;
    case UART_LSR:
        return UART_LSR_TEMT | UART_LSR_THRE | (has_input(uart) ? UART_LSR_DR : 0);
    case UART_MSR:
        return modem_status(uart);
    default:
        return uart->scratch;
    }
}

void uart_write(Uart *uart, unsigned offset, uint8_t value)
{
    if (is_divisor(uart, offset)) {
        uart->divisor[offset] = value;
        return;
    }
    switch (offset) {
    case UART_TX:
        if (!(uart->modem_control & UART_MCR_LOOP))
            console_write(uart->console, (const char *)&value, 1);
        uart->has_sent = true;
        break;
    case UART_IER:
        uart->has_sent |= (value & ~uart->enabled_interrupts & UART_IER_THRI) != 0;
        uart->enabled_interrupts = value & IER_WRITABLE;
        break;
    case UART_FCR:
        uart->has_fifo = value & UART_FCR_ENABLE_FIFO;
        break;
    case UART_LCR:
        uart->line_control = value;
        break;
    case UART_MCR:
        uart->modem_control = value & MCR_WRITABLE;
        break;
    case UART_SCR:
        uart->scratch = value;
        break;
    default:
        break;
    }
}
