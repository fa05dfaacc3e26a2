/* SPDX-License-Identifier: GPL-2.0-or-later */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "vmm/guest/console.h"

static void collect(void *lines, const char *line)
{
    g_string_append_printf(lines, "%s|", line);
}

/* Each line is followed by a '|'. */
static void assert_lines(const char *written, const char *expected)
{
    g_autoptr(GString) lines = g_string_new(NULL);
    Console console;

    console_init(&console, "a", (Operator){ collect, lines }, (Operator){ 0 }, (ConsoleTap){ 0 });
    console_write(&console, written, strlen(written));
    console_flush(&console);
    console_clear(&console);
    assert_string_equal(lines->str, expected);
}

static void test_a_long_line_is_broken_between_characters(void **state G_GNUC_UNUSED)
{
    static const char *const characters[] = { "y", "ü", "€", "𝄞" };

    for (size_t size = 1; size <= 4; size++) {
        for (size_t room = 0; room < size; room++) {
            g_autofree char *filler = g_strnfill(1024 - room, 'x');
            g_autofree char *written = g_strconcat(filler, characters[size - 1], NULL);
            g_autofree char *expected =
                g_strdup_printf("a: %s|a: %s|", filler, characters[size - 1]);

            assert_lines(written, expected);
        }
    }
}

static void test_a_full_line_has_one_end(void **state G_GNUC_UNUSED)
{
    g_autofree char *filler = g_strnfill(1024, 'x');
    g_autofree char *written = g_strconcat(filler, "\r\n", NULL);
    g_autofree char *expected = g_strconcat("a: ", filler, "|", NULL);

    assert_lines(written, expected);
}

static void test_of_the_control_characters_only_tabs_get_through(void **state G_GNUC_UNUSED)
{
    assert_lines("\t\033\177\302\233ü\377\n\n", "a: \t???ü\ufffd|a: |");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_long_line_is_broken_between_characters),
        cmocka_unit_test(test_a_full_line_has_one_end),
        cmocka_unit_test(test_of_the_control_characters_only_tabs_get_through),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
