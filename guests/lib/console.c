/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Formatted output. A call makes one hypercall, unless its text is very long. */
#include <stdarg.h>

#include "guests/lib/guest.h"

typedef struct {
    char text[256];
    size_t length;
} Output;

static void flush(Output *output)
{
    cv_hypercall(HYPERCALL_CONSOLE, cv_address(output->text), output->length, 0);
    output->length = 0;
}

static void put(Output *output, char character)
{
    if (output->length == sizeof(output->text))
        flush(output);
    output->text[output->length++] = character;
}

static void put_number(Output *output, uint64_t value, unsigned base, unsigned width)
{
    char digits[20];
    unsigned count = 0;

    do
        digits[count++] = "0123456789abcdef"[value % base];
    while (value /= base);
    for (; width > count; width--)
        put(output, '0');
    while (count)
        put(output, digits[--count]);
}

static void put_signed(Output *output, int64_t value, unsigned width)
{
    if (value < 0)
        put(output, '-');
    put_number(output, value < 0 ? -(uint64_t)value : (uint64_t)value, 10, width);
}

/* Returns where the conversion ends. */
static const char *convert(Output *output, const char *format, va_list *arguments)
{
    unsigned width = 0;
    bool wide;

    for (; *format >= '0' && *format <= '9'; format++)
        width = width * 10 + (unsigned)(*format - '0');
    wide = *format == 'l';
    format += wide;

    if (*format == 's')
        for (const char *text = va_arg(*arguments, const char *); *text; text++)
            put(output, *text);
    else if (*format == 'd')
        put_signed(output, wide ? va_arg(*arguments, int64_t) : va_arg(*arguments, int), width);
    else if (*format == 'u' || *format == 'x')
        put_number(output, wide ? va_arg(*arguments, uint64_t) : va_arg(*arguments, unsigned),
                   *format == 'u' ? 10 : 16, width);
    else if (*format)
        put(output, *format);
    return *format ? format + 1 : format;
}

void cv_printf(const char *format, ...)
{
    Output output;
    va_list arguments;

    output.length = 0;
    va_start(arguments, format);
    while (*format) {
        if (*format == '%')
            format = convert(&output, format + 1, &arguments);
        else
            put(&output, *format++);
    }
    va_end(arguments);
    flush(&output);
}
