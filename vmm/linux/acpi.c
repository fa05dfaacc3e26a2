/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/linux/acpi.h"

#include <string.h>

#include "vmm/cpu/vm.h"
#include "vmm/linux/aml.h"

#define PACKED __attribute__((packed))

#define OEM_ID             "CHNVSR"
#define TABLE_ALIGNMENT    64
#define BUTTON_PRESSED     0x80
#define FIRST_POINTER_SIZE 20 /* the part of the root pointer that ACPI 1 had */

typedef struct PACKED {
    char signature[8];
    uint8_t checksum;
    char oem[6];
    uint8_t revision;
    uint32_t rsdt;
    uint32_t length;
    uint64_t xsdt;
    uint8_t extended_checksum;
    uint8_t reserved[3];
} RootPointer;

typedef struct PACKED {
    char signature[4];
    uint32_t length;
    uint8_t revision;
    uint8_t checksum;
    char oem[6];
    char oem_table[8];
    uint32_t oem_revision;
    char creator[4];
    uint32_t creator_revision;
} TableHeader;

typedef struct PACKED {
    uint8_t space;
    uint8_t bits;
    uint8_t bit_offset;
    uint8_t access_size;
    uint64_t address;
} Register;

/* The FADT after its header. What is unnamed describes fixed hardware, of which there is none. */
typedef struct PACKED {
    uint8_t unused1[73];
    uint16_t boot_flags;
    uint8_t unused2;
    uint32_t flags;
    Register reset;
    uint8_t reset_value;
    uint8_t unused3[11];
    uint64_t dsdt;
    uint8_t unused4[96];
    Register sleep_control;
    Register sleep_status;
    uint64_t hypervisor;
} Fadt;

G_STATIC_ASSERT(sizeof(TableHeader) + sizeof(Fadt) == 276);

enum {
    FADT_NO_VGA = 1 << 2, /* boot flags */
    FADT_NO_RTC = 1 << 5,
    FADT_NO_FIXED_BUTTONS = 3 << 4, /* flags */
    FADT_HAS_RESET = 1 << 10,
    FADT_HARDWARE_REDUCED = 1 << 20,
};

typedef struct PACKED {
    uint8_t type;
    uint8_t length;
    uint8_t processor;
    uint8_t id;
    uint32_t enabled;
} LocalApic;

/* The MADT after its header. */
typedef struct PACKED {
    uint32_t local_apic_address;
    uint32_t flags;
    struct PACKED {
        uint8_t type;
        uint8_t length;
        uint16_t id;
        uint32_t address;
        uint32_t first_pin;
    } io_apic;
    LocalApic cpus[GUEST_CPUS_MAX];
} Madt;

enum {
    MADT_LOCAL_APIC,
    MADT_IO_APIC,
};

typedef struct {
    uint8_t *memory;
    uint64_t next;
} Tables;

static uint8_t checksum(const void *bytes, size_t size)
{
    unsigned sum = 0;

    for (size_t i = 0; i < size; i++)
        sum += ((const uint8_t *)bytes)[i];
    return (uint8_t)-sum;
}

/* Returns its address. */
static uint64_t add_table(Tables *tables, const char *signature, uint8_t revision, const void *body,
                          size_t size)
{
    uint64_t address = tables->next;
    TableHeader header = { .length = (uint32_t)(sizeof(header) + size),
                           .revision = revision,
                           .oem = OEM_ID,
                           .oem_table = "CHANVISR",
                           .creator = "CHNV" };

    memcpy(header.signature, signature, sizeof(header.signature));
    header.checksum = (uint8_t)(checksum(&header, sizeof(header)) + checksum(body, size));
    memcpy(mempcpy(tables->memory + address, &header, sizeof(header)), body, size);
    tables->next += (uint64_t)(header.length / TABLE_ALIGNMENT + 1) * TABLE_ALIGNMENT;
    return address;
}

static void describe_uart(GByteArray *aml)
{
    guint device = aml_begin_device(aml, "COM1", "PNP0501");
    guint resources = aml_begin_resources(aml);

    aml_ports(aml, PC_PORT_UART, UART_PORTS);
    aml_edge_interrupt(aml, PC_PIN_UART);
    aml_end_resources(aml, resources);
    aml_end(aml, device);
}

/* The button, and the generic event device that tells of it. */
static void describe_power_button(GByteArray *aml)
{
    guint device;
    guint resources;

    aml_end(aml, aml_begin_device(aml, "PWRB", "PNP0C0C"));
    device = aml_begin_device(aml, "GED0", "ACPI0013");
    resources = aml_begin_resources(aml);
    aml_edge_interrupt(aml, PC_PIN_POWER_BUTTON);
    aml_end_resources(aml, resources);
    aml_notify_on_event(aml, "PWRB", BUTTON_PRESSED);
    aml_end(aml, device);
}

/* Drivers rely on the order of its resources. */
static void describe_channel_subsystem(GByteArray *aml, uint32_t io_area_size)
{
    guint device = aml_begin_device(aml, "CSS0", "CHNV0001");
    guint resources = aml_begin_resources(aml);

    aml_memory(aml, LAYOUT_BOOT_INFO, sizeof(BootInfo));
    aml_memory(aml, LAYOUT_IO_AREA, io_area_size);
    aml_ports(aml, PORT_HYPERCALL, PC_PORT_SLEEP - PORT_HYPERCALL);
    for (unsigned line = 0; line < GUEST_LINES; line++)
        aml_edge_interrupt(aml, PC_FIRST_LINE_PIN + line);
    aml_end_resources(aml, resources);
    aml_end(aml, device);
}

static uint64_t add_dsdt(Tables *tables, uint32_t io_area_size)
{
    g_autoptr(GByteArray) aml = g_byte_array_new();

    describe_uart(aml);
    describe_power_button(aml);
    describe_channel_subsystem(aml, io_area_size);
    aml_sleep_state(aml, "_S5_", ACPI_SOFT_OFF);
    return add_table(tables, "DSDT", 2, aml->data, aml->len);
}

static Register byte_port(uint16_t port)
{
    return (Register){ .space = 1, .bits = 8, .access_size = 1, .address = port };
}

static uint64_t add_fadt(Tables *tables, uint64_t dsdt)
{
    Fadt fadt = { .boot_flags = FADT_NO_VGA | FADT_NO_RTC,
                  .flags = FADT_NO_FIXED_BUTTONS | FADT_HAS_RESET | FADT_HARDWARE_REDUCED,
                  .reset = byte_port(PC_PORT_RESET),
                  .reset_value = ACPI_RESET,
                  .dsdt = dsdt,
                  .sleep_control = byte_port(PC_PORT_SLEEP),
                  .sleep_status = byte_port(PC_PORT_SLEEP) };

    return add_table(tables, "FACP", 6, &fadt, sizeof(fadt));
}

static uint64_t add_madt(Tables *tables, unsigned cpu_count)
{
    Madt madt = { .local_apic_address = LAYOUT_LOCAL_APIC,
                  .io_apic = { MADT_IO_APIC, sizeof(madt.io_apic), .address = LAYOUT_IO_APIC } };

    for (unsigned i = 0; i < cpu_count; i++)
        madt.cpus[i] = (LocalApic){ MADT_LOCAL_APIC, sizeof(LocalApic), (uint8_t)i, (uint8_t)i, 1 };
    return add_table(tables, "APIC", 5, &madt,
                     offsetof(Madt, cpus) + cpu_count * sizeof(LocalApic));
}

void acpi_write_tables(const Storage *memory, unsigned cpu_count, uint32_t io_area_size)
{
    Tables tables = { memory->bytes, LAYOUT_ACPI + TABLE_ALIGNMENT };
    RootPointer root = { "RSD PTR ", .oem = OEM_ID, .revision = 2, .length = sizeof(root) };
    uint64_t listed[2];

    listed[0] = add_fadt(&tables, add_dsdt(&tables, io_area_size));
    listed[1] = add_madt(&tables, cpu_count);
    root.xsdt = add_table(&tables, "XSDT", 1, listed, sizeof(listed));
    root.checksum = checksum(&root, FIRST_POINTER_SIZE);
    root.extended_checksum = checksum(&root, sizeof(root));
    memcpy(memory->bytes + LAYOUT_ACPI, &root, sizeof(root));
}
