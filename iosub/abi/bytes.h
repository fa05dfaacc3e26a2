/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Big-endian fields. The wrapper structs turn a forgotten byte swap into a compile error. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint16_t raw;
} Be16;

typedef struct {
    uint32_t raw;
} Be32;

/* Fibre Channel aligns its eight-byte names on four bytes. */
typedef struct __attribute__((packed, aligned(4))) {
    uint64_t raw;
} Be64;

static inline Be16 to_be16(uint16_t value)
{
    return (Be16){ __builtin_bswap16(value) };
}

static inline Be32 to_be32(uint32_t value)
{
    return (Be32){ __builtin_bswap32(value) };
}

static inline Be64 to_be64(uint64_t value)
{
    return (Be64){ __builtin_bswap64(value) };
}

static inline uint16_t from_be16(Be16 field)
{
    return __builtin_bswap16(field.raw);
}

static inline uint32_t from_be32(Be32 field)
{
    return __builtin_bswap32(field.raw);
}

static inline uint64_t from_be64(Be64 field)
{
    return __builtin_bswap64(field.raw);
}

/* The same for fields at any offset of a byte string. */

static inline uint16_t load_be16(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

static inline uint32_t load_be32(const uint8_t *bytes)
{
    return (uint32_t)load_be16(bytes) << 16 | load_be16(bytes + 2);
}

static inline uint64_t load_be64(const uint8_t *bytes)
{
    return (uint64_t)load_be32(bytes) << 32 | load_be32(bytes + 4);
}

static inline void store_be16(uint8_t *bytes, uint16_t value)
{
    Be16 field = to_be16(value);

    __builtin_memcpy(bytes, &field, sizeof(field));
}

static inline void store_be32(uint8_t *bytes, uint32_t value)
{
    Be32 field = to_be32(value);

    __builtin_memcpy(bytes, &field, sizeof(field));
}

static inline void store_be64(uint8_t *bytes, uint64_t value)
{
    uint64_t field = __builtin_bswap64(value);

    __builtin_memcpy(bytes, &field, sizeof(field));
}
