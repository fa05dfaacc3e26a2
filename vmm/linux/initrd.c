/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/linux/initrd.h"

#include <gio/gio.h>
#include <string.h>

#define CPIO_HEADER_SIZE  110
#define CPIO_FILE_SIZE_AT 54
#define CPIO_NAME_SIZE_AT 94
#define CPIO_FIELD_SIZE   8

typedef struct {
    const char *bytes;
    size_t size;
    size_t at;
    uint64_t unpacked;
} Reader;

static bool comes_next(const Reader *reader, const char *magic)
{
    return reader->size - reader->at >= strlen(magic) &&
           memcmp(reader->bytes + reader->at, magic, strlen(magic)) == 0;
}

static bool cpio_comes_next(const Reader *reader)
{
    return comes_next(reader, "070701") || comes_next(reader, "070702");
}

static bool read_field(const char *header, size_t at, guint64 *value)
{
    char digits[CPIO_FIELD_SIZE + 1] = "";

    memcpy(digits, header + at, CPIO_FIELD_SIZE);
    return g_ascii_string_to_unsigned(digits, 16, 0, UINT32_MAX, value, NULL);
}

static uint64_t padded(uint64_t size)
{
    return (size + 3) & ~UINT64_C(3);
}

static bool skip_cpio_member(Reader *reader, bool *last, GError **error)
{
    static const char trailer[] = "TRAILER!!!";
    const char *header = reader->bytes + reader->at;
    size_t left = reader->size - reader->at;
    guint64 name_size;
    guint64 size;

    if (left < CPIO_HEADER_SIZE)
        return error_set(error, "its cpio archive is cut off");
    if (!cpio_comes_next(reader) || !read_field(header, CPIO_NAME_SIZE_AT, &name_size) ||
        !read_field(header, CPIO_FILE_SIZE_AT, &size))
        return error_set(error, "its cpio archive is damaged at byte %zu", reader->at);
    size += padded(CPIO_HEADER_SIZE + name_size);
    if (size > left)
        return error_set(error, "its cpio archive is cut off");

    *last = name_size == sizeof(trailer) && !memcmp(header + CPIO_HEADER_SIZE, trailer, name_size);
    reader->at += MIN(padded(size), left);
    reader->unpacked += size;
    return true;
}

static bool skip_cpio(Reader *reader, GError **error)
{
    for (bool last = false; !last;)
        if (!skip_cpio_member(reader, &last, error))
            return false;
    return true;
}

static bool skip_gzip(Reader *reader, GError **error)
{
    g_autoptr(GZlibDecompressor) gunzip = g_zlib_decompressor_new(G_ZLIB_COMPRESSOR_FORMAT_GZIP);
    GConverterResult result;

    do {
        char piece[1 << 16];
        gsize taken;
        gsize made;

        result = g_converter_convert(G_CONVERTER(gunzip), reader->bytes + reader->at,
                                     reader->size - reader->at, piece, sizeof(piece),
                                     G_CONVERTER_INPUT_AT_END, &taken, &made, NULL);
        if (result == G_CONVERTER_ERROR)
            return error_set(error, "its gzip data is %s",
                             reader->at == reader->size ? "cut off" : "damaged");
        reader->at += taken;
        reader->unpacked += made;
    } while (result != G_CONVERTER_FINISHED);
    return true;
}

static bool skip_the_rest(Reader *reader, GError **error)
{
    /* zstd, xz, lz4, bzip2, lzma, lzo; and the boot configuration that may follow the archives */
    static const char *const magics[] = {
        "\x28\xb5\x2f\xfd", "\3757zXZ", "\x02\x21\x4c\x18", "BZh", "\x5d", "\x89LZO"
    };
    static const char bootconfig[] = "#BOOTCONFIG\n";
    size_t tail = strlen(bootconfig);
    bool known = reader->unpacked && reader->size - reader->at >= tail &&
                 memcmp(reader->bytes + reader->size - tail, bootconfig, tail) == 0;

    for (size_t i = 0; i < G_N_ELEMENTS(magics); i++)
        known |= comes_next(reader, magics[i]);
    if (!known)
        return error_set(error, "at byte %zu it is no cpio archive (newc), plain or compressed",
                         reader->at);
    reader->unpacked += reader->size - reader->at;
    reader->at = reader->size;
    return true;
}

static bool skip_archive(Reader *reader, GError **error)
{
    if (cpio_comes_next(reader))
        return skip_cpio(reader, error);
    return comes_next(reader, "\x1f\x8b") ? skip_gzip(reader, error) : skip_the_rest(reader, error);
}

bool initrd_check(GBytes *file, uint64_t *unpacked, GError **error)
{
    Reader reader = { g_bytes_get_data(file, NULL), g_bytes_get_size(file), 0, 0 };

    while (reader.at < reader.size) {
        if (!reader.bytes[reader.at])
            reader.at++;
        else if (!skip_archive(&reader, error))
            return false;
    }
    *unpacked = reader.unpacked;
    return reader.unpacked || error_set(error, "it is empty");
}
