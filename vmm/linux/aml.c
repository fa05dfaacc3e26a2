/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/linux/aml.h"

#include <string.h>

#define NAME_SIZE 4

enum {
    AML_NAME = 0x08,
    AML_BYTE = 0x0a,
    AML_WORD = 0x0b,
    AML_STRING = 0x0d,
    AML_BUFFER = 0x11,
    AML_PACKAGE = 0x12,
    AML_METHOD = 0x14,
    AML_EXTENDED = 0x5b,
    AML_DEVICE = 0x82, /* after AML_EXTENDED */
    AML_NOTIFY = 0x86,
};

enum {
    RESOURCE_PORTS = 0x47,
    RESOURCE_END = 0x79,
    RESOURCE_MEMORY = 0x86,
    RESOURCE_INTERRUPT = 0x89,
};

/* A package's length always takes its two-byte form here: 4 bits in the first, 8 in the second. */
#define LENGTH_SIZE       2
#define LENGTH_TWO_BYTES  0x40
#define LENGTH_LIMIT      0x1000
#define BUFFER_COUNT_SIZE 3

#define EMIT(aml, ...)                                                                             \
    g_byte_array_append(aml, (const uint8_t[]){ __VA_ARGS__ }, sizeof((uint8_t[]){ __VA_ARGS__ }))
#define LE16(value) (uint8_t)(value), (uint8_t)((value) >> 8)
#define LE32(value) LE16(value), LE16((value) >> 16)

static void emit_text(GByteArray *aml, const char *text, size_t size)
{
    g_byte_array_append(aml, (const uint8_t *)text, (guint)size);
}

static void emit_name(GByteArray *aml, const char *name)
{
    EMIT(aml, AML_NAME);
    emit_text(aml, name, NAME_SIZE);
}

static guint begin(GByteArray *aml, uint8_t opcode)
{
    EMIT(aml, opcode, 0, 0);
    return aml->len - LENGTH_SIZE;
}

void aml_end(GByteArray *aml, guint mark)
{
    guint length = aml->len - mark;

    g_assert(length < LENGTH_LIMIT);
    aml->data[mark] = (uint8_t)(LENGTH_TWO_BYTES | (length & 0xf));
    aml->data[mark + 1] = (uint8_t)(length >> 4);
}

guint aml_begin_device(GByteArray *aml, const char name[static 4], const char *hardware_id)
{
    guint mark;

    EMIT(aml, AML_EXTENDED);
    mark = begin(aml, AML_DEVICE);
    emit_text(aml, name, NAME_SIZE);
    emit_name(aml, "_HID");
    EMIT(aml, AML_STRING);
    emit_text(aml, hardware_id, strlen(hardware_id) + 1);
    return mark;
}

guint aml_begin_resources(GByteArray *aml)
{
    guint mark;

    emit_name(aml, "_CRS");
    mark = begin(aml, AML_BUFFER);
    EMIT(aml, AML_WORD, 0, 0);
    return mark;
}

void aml_end_resources(GByteArray *aml, guint mark)
{
    uint16_t count;

    EMIT(aml, RESOURCE_END, 0);
    count = (uint16_t)(aml->len - mark - LENGTH_SIZE - BUFFER_COUNT_SIZE);
    memcpy(aml->data + mark + LENGTH_SIZE + 1, &count, sizeof(count));
    aml_end(aml, mark);
}

void aml_ports(GByteArray *aml, uint16_t first, uint8_t count)
{
    const uint8_t decodes_16_bits = 1;
    const uint8_t alignment = 1;

    EMIT(aml, RESOURCE_PORTS, decodes_16_bits, LE16(first), LE16(first), alignment, count);
}

void aml_memory(GByteArray *aml, uint32_t address, uint32_t size)
{
    const uint8_t writable = 1;

    EMIT(aml, RESOURCE_MEMORY, LE16(9), writable, LE32(address), LE32(size));
}

void aml_edge_interrupt(GByteArray *aml, uint32_t pin)
{
    const uint8_t consumes_rising_edge = 3;

    EMIT(aml, RESOURCE_INTERRUPT, LE16(6), consumes_rising_edge, 1, LE32(pin));
}

void aml_notify_on_event(GByteArray *aml, const char device[static 4], uint8_t value)
{
    const uint8_t arguments = 1;
    guint mark = begin(aml, AML_METHOD);

    emit_text(aml, "_EVT", NAME_SIZE);
    EMIT(aml, arguments, AML_NOTIFY);
    emit_text(aml, device, NAME_SIZE);
    EMIT(aml, AML_BYTE, value);
    aml_end(aml, mark);
}

void aml_sleep_state(GByteArray *aml, const char name[static 4], uint8_t value)
{
    guint mark;

    emit_name(aml, name);
    mark = begin(aml, AML_PACKAGE);
    EMIT(aml, 1, AML_BYTE, value);
    aml_end(aml, mark);
}
