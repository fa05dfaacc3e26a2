/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/service/wire.h"

#include <libvirt/virterror.h>
#include <string.h>

#define ERROR_UNUSED_WORDS 7
#define UUID_SIZE          16

void wire_reader_init(WireReader *reader, const uint8_t *bytes, size_t size)
{
    *reader = (WireReader){ .bytes = bytes,
                            .size = (unsigned)size,
                            .strings = g_ptr_array_new_with_free_func(g_free) };
    xdrmem_create(&reader->xdr, (char *)bytes, reader->size, XDR_DECODE);
}

void wire_reader_clear(WireReader *reader)
{
    g_clear_pointer(&reader->strings, g_ptr_array_unref);
}

static unsigned bytes_left(WireReader *reader)
{
    return reader->size - xdr_getpos(&reader->xdr);
}

bool wire_reader_done(WireReader *reader)
{
    return !reader->failed && bytes_left(reader) == 0;
}

uint32_t wire_get_word(WireReader *reader)
{
    uint32_t value = 0;

    reader->failed = reader->failed || !xdr_uint32_t(&reader->xdr, &value);
    return value;
}

bool wire_get_bool(WireReader *reader)
{
    uint32_t value = wire_get_word(reader);

    reader->failed |= value > 1;
    return value == 1;
}

/* xdr_string() would allocate whatever length is claimed, and let a NUL cut the text short. */
const char *wire_get_string(WireReader *reader)
{
    uint32_t length = wire_get_word(reader);
    char *text;

    reader->failed |= length > bytes_left(reader);
    if (reader->failed)
        return "";
    text = g_malloc0((size_t)length + 1);
    g_ptr_array_add(reader->strings, text);
    reader->failed = !xdr_opaque(&reader->xdr, text, length) || strlen(text) != length;
    return text;
}

const char *wire_get_uuid(WireReader *reader)
{
    uint8_t uuid[UUID_SIZE] = { 0 };
    GString *text = g_string_new(NULL);

    reader->failed = reader->failed || !xdr_opaque(&reader->xdr, (char *)uuid, UUID_SIZE);
    for (unsigned i = 0; i < UUID_SIZE; i++)
        g_string_append_printf(text, "%s%02x", i >= 4 && i <= 10 && i % 2 == 0 ? "-" : "", uuid[i]);
    g_ptr_array_add(reader->strings, text->str);
    return g_string_free(text, FALSE);
}

const uint8_t *wire_get_rest(WireReader *reader, size_t *size)
{
    *size = bytes_left(reader);
    return reader->bytes + reader->size - *size;
}

FrameHeader wire_get_header(WireReader *reader)
{
    FrameHeader header;

    wire_get_word(reader); /* the length */
    header.program = wire_get_word(reader);
    header.version = wire_get_word(reader);
    header.procedure = wire_get_word(reader);
    header.type = wire_get_word(reader);
    header.serial = wire_get_word(reader);
    header.status = wire_get_word(reader);
    return header;
}

static XDR encoder_at(GByteArray *out, unsigned offset, unsigned size)
{
    XDR xdr;

    if (offset + size > out->len)
        g_byte_array_set_size(out, offset + size);
    xdrmem_create(&xdr, (char *)out->data + offset, size, XDR_ENCODE);
    return xdr;
}

void wire_set_word(GByteArray *out, unsigned offset, uint32_t value)
{
    XDR xdr = encoder_at(out, offset, WIRE_WORD);

    xdr_uint32_t(&xdr, &value);
}

void wire_put_word(GByteArray *out, uint32_t value)
{
    wire_set_word(out, out->len, value);
}

void wire_put_hyper(GByteArray *out, uint64_t value)
{
    XDR xdr = encoder_at(out, out->len, 2 * WIRE_WORD);

    xdr_uint64_t(&xdr, &value);
}

static void put_opaque(GByteArray *out, const void *bytes, unsigned size)
{
    XDR xdr = encoder_at(out, out->len, RNDUP(size));

    xdr_opaque(&xdr, (char *)bytes, size);
}

void wire_put_string(GByteArray *out, const char *text)
{
    unsigned length = (unsigned)strlen(text);

    wire_put_word(out, length);
    put_opaque(out, text, length);
}

void wire_put_uuid(GByteArray *out, const char *text)
{
    uint8_t uuid[UUID_SIZE];

    for (unsigned i = 0; i < UUID_SIZE; i++, text += 2) {
        text += *text == '-';
        uuid[i] = (uint8_t)(g_ascii_xdigit_value(text[0]) * 16 + g_ascii_xdigit_value(text[1]));
    }
    put_opaque(out, uuid, UUID_SIZE);
}

void wire_put_frame(GByteArray *out, const FrameHeader *header, const void *payload, size_t size)
{
    wire_put_word(out, (uint32_t)size + WIRE_HEADER_SIZE);
    wire_put_word(out, header->program);
    wire_put_word(out, header->version);
    wire_put_word(out, header->procedure);
    wire_put_word(out, header->type);
    wire_put_word(out, header->serial);
    wire_put_word(out, header->status);
    if (size)
        g_byte_array_append(out, payload, (guint)size);
}

void wire_put_error(GByteArray *out, int code, const char *message)
{
    g_autofree char *valid = g_utf8_make_valid(message, (gssize)strnlen(message, 1 << 20));

    wire_put_word(out, (uint32_t)code);
    wire_put_word(out, VIR_FROM_NONE);
    wire_put_word(out, true);
    wire_put_string(out, valid);
    wire_put_word(out, VIR_ERR_ERROR);
    for (unsigned i = 0; i < ERROR_UNUSED_WORDS; i++)
        wire_put_word(out, 0);
}

const char *wire_get_error(WireReader *reader, int *code)
{
    *code = (int)wire_get_word(reader);
    wire_get_word(reader);
    return wire_get_bool(reader) ? wire_get_string(reader) : "";
}
