/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The command line. */
#include "guests/lib/guest.h"

static bool is_blank(char character)
{
    return character == ' ' || (character >= '\t' && character <= '\r');
}

static const char *copy_part(const char *from, char stop, char *to, size_t size)
{
    size_t length = 0;

    for (; *from && *from != stop && !is_blank(*from); from++, length++)
        if (length < size)
            to[length] = *from;
    if (length < size)
        to[length] = '\0';
    else
        memcpy(to + size - sizeof("..."), "...", sizeof("..."));
    return from;
}

bool cv_next_option(const char **cursor, CvOption *option)
{
    const char *at = *cursor;

    while (is_blank(*at))
        at++;
    if (!*at)
        return false;
    at = copy_part(at, '=', option->key, sizeof(option->key));
    *cursor = copy_part(at + (*at == '='), '\0', option->value, sizeof(option->value));
    return true;
}

static bool shift_in(uint64_t *value, char digit)
{
    return digit >= '0' && digit <= '9' && !__builtin_mul_overflow(*value, 10, value) &&
           !__builtin_add_overflow(*value, digit - '0', value);
}

bool cv_parse_number(const char *text, unsigned decimals, uint64_t *value)
{
    *value = 0;
    do
        if (!shift_in(value, *text++))
            return false;
    while (*text && *text != '.');

    text += *text == '.';
    for (; decimals > 0; decimals--)
        if (!shift_in(value, *(*text ? text++ : "0")))
            return false;
    return !*text;
}
