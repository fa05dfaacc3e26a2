/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/guest/pc.h"

#include <string.h>

#include "vmm/guest/uart.h"
#include "vmm/linux/acpi.h"
#include "vmm/linux/boot.h"

/* Where a PC's firmware learns what kind of restart this is. */
#define RESTART_KIND_AT 0x472
#define RESTART_WARM    0x1234

#define EMPTY_BUS 0xff

typedef struct {
    pthread_mutex_t lock; /* guards the rest */
    Uart uart;
    bool uart_pin;
} Pc;

/* Linux restarts a hardware-reduced PC by a jump to the firmware, in real mode. */
static void write_reset_vector(const Storage *memory)
{
    /* clang-format off */
    static const uint8_t code[] = {
        0xba, PC_PORT_RESET & 0xff, PC_PORT_RESET >> 8, /* mov $PC_PORT_RESET, %dx */
        0xb0, ACPI_RESET,                               /* mov $ACPI_RESET, %al */
        0xee,                                           /* out %al, %dx */
        0xf4,                                           /* 1: hlt */
        0xeb, 0xfd,                                     /* jmp 1b */
    };
    /* clang-format on */

    memcpy(memory->bytes + LAYOUT_RESET_VECTOR, code, sizeof(code));
}

static bool pc_load(Guest *guest, CpuEntry *entry, GError **error G_GNUC_UNUSED)
{
    const DomainConfig *config = guest->setup.config;
    Pc *pc = guest->board = g_new0(Pc, 1);

    pthread_mutex_init(&pc->lock, NULL);
    pc->uart.console = &guest->console;
    guest_write_boot_info(guest, 0);
    acpi_write_tables(&guest->memory, config->cpu_count,
                      (uint32_t)css_image_area(guest->image).size);
    write_reset_vector(&guest->memory);
    *entry = linux_load(config->kernel, config->command_line, &guest->memory);
    return true;
}

static void pc_unload(Guest *guest)
{
    Pc *pc = guest->board;

    pthread_mutex_destroy(&pc->lock);
    g_free(pc);
}

static Uart *lock_uart(const Guest *guest)
{
    Pc *pc = guest->board;

    pthread_mutex_lock(&pc->lock);
    return &pc->uart;
}

static void unlock_uart(const Guest *guest)
{
    Pc *pc = guest->board;

    if (uart_interrupts(&pc->uart) != pc->uart_pin) {
        pc->uart_pin = !pc->uart_pin;
        vm_set_pin(guest->vm, PC_PIN_UART, pc->uart_pin);
    }
    pthread_mutex_unlock(&pc->lock);
}

static bool is_uart(uint16_t port)
{
    return port >= PC_PORT_UART && port < PC_PORT_UART + UART_PORTS;
}

static uint8_t pc_read_port(Guest *guest, uint16_t port)
{
    uint8_t value;

    if (!is_uart(port))
        return port == PC_PORT_SLEEP ? 0 : EMPTY_BUS;
    value = uart_read(lock_uart(guest), port - PC_PORT_UART);
    unlock_uart(guest);
    return value;
}

/* LINUX_COMMAND_LINE has a panic, and nothing else, ask for a warm restart. */
static void restart(Guest *guest)
{
    uint16_t kind;

    memcpy(&kind, guest->memory.bytes + RESTART_KIND_AT, sizeof(kind));
    if (kind == RESTART_WARM)
        guest_crash(guest, "a kernel panic, whose cause is on its console");
    else
        guest_reboot(guest);
}

static void pc_write_port(Guest *guest, uint16_t port, uint8_t value)
{
    if (is_uart(port)) {
        uart_write(lock_uart(guest), port - PC_PORT_UART, value);
        unlock_uart(guest);
    } else if (port == PC_PORT_SLEEP && value == ACPI_POWER_OFF) {
        guest_exit(guest, 0);
    } else if (port == PC_PORT_RESET && value == ACPI_RESET) {
        restart(guest);
    }
}

static void pc_press_power_button(Guest *guest)
{
    vm_set_pin(guest->vm, PC_PIN_POWER_BUTTON, true);
    vm_set_pin(guest->vm, PC_PIN_POWER_BUTTON, false);
}

/* Unlocking brings the interrupt pin up to date. */
static void pc_input_waits(Guest *guest)
{
    lock_uart(guest);
    unlock_uart(guest);
}

const Platform pc_platform = {
    .pc = true,
    .load = pc_load,
    .unload = pc_unload,
    .read_port = pc_read_port,
    .write_port = pc_write_port,
    .press_power_button = pc_press_power_button,
    .input_waits = pc_input_waits,
};
