/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The XDR of libvirt's remote protocol: frames, and the few types that they hold. */
#pragma once

#include <glib.h>
#include <rpc/types.h>
#include <rpc/xdr.h>
#include <stdbool.h>
#include <stdint.h>

#define WIRE_WORD        4
#define WIRE_HEADER_SIZE (7 * WIRE_WORD) /* with the length that begins it */
#define WIRE_STRING_MAX  (4U << 20)

enum {
    PROGRAM_REMOTE = 0x20008086,
    PROGRAM_KEEPALIVE = 0x6b656570,
    PROGRAM_CONTROL = 0x63766374, /* ours, for chanvisor ctl */
    PROGRAM_VERSION = 1,
};

typedef enum {
    FRAME_CALL,
    FRAME_REPLY,
    FRAME_MESSAGE,
    FRAME_STREAM,
} FrameType;

typedef enum {
    FRAME_OK,
    FRAME_ERROR,
    FRAME_CONTINUE,
} FrameStatus;

typedef struct {
    uint32_t program;
    uint32_t version;
    uint32_t procedure;
    uint32_t type;
    uint32_t serial;
    uint32_t status;
} FrameHeader;

/* After a failure it gives zeros and empty strings, so check it once, at the end. */
typedef struct {
    XDR xdr;
    const uint8_t *bytes;
    unsigned size;
    bool failed;
    GPtrArray *strings;
} WireReader;

void wire_reader_init(WireReader *reader, const uint8_t *bytes, size_t size);
void wire_reader_clear(WireReader *reader);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(WireReader, wire_reader_clear)

/* Was all of it read, and well formed? */
bool wire_reader_done(WireReader *reader);

uint32_t wire_get_word(WireReader *reader);
bool wire_get_bool(WireReader *reader);
const char *wire_get_string(WireReader *reader); /* lasts as long as the reader */
const char *wire_get_uuid(WireReader *reader);   /* likewise, as text in lower case */
const uint8_t *wire_get_rest(WireReader *reader, size_t *size);
FrameHeader wire_get_header(WireReader *reader);

void wire_put_word(GByteArray *out, uint32_t value);
void wire_put_hyper(GByteArray *out, uint64_t value);
void wire_put_string(GByteArray *out, const char *text);
void wire_put_uuid(GByteArray *out, const char *text);
void wire_put_frame(GByteArray *out, const FrameHeader *header, const void *payload, size_t size);

/* Writes over a word, such as a count that was not known in time. */
void wire_set_word(GByteArray *out, unsigned offset, uint32_t value);

/* `code` is one of libvirt's virErrorNumber. The second returns the message. */
void wire_put_error(GByteArray *out, int code, const char *message);
const char *wire_get_error(WireReader *reader, int *code);
