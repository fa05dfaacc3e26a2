/* SPDX-License-Identifier: GPL-2.0-or-later */
/* URLs. None is opened here. */
#include "iosub/store/net/address.h"
#include "tests/unit.h"

static void test_a_url_has_one_spelling(void **state G_GNUC_UNUSED)
{
    static const char *const cases[][3] = {
        { "RBD://u@A:1,[::1]:2,b/p/ns/a%20b?takeover=3;secret=/k%26",
          "rbd://u@a:1,[::1]:2,b/p/ns/a%20b?secret=/k%26&takeover=3",
          "rbd://a:1,[::1]:2,b/p/ns/a%20b" },
        { "rbd:///p/i?config=c&", "rbd:///p/i?config=c", "rbd:///p/i" },
        { "iscsi://u%40x@h:3260/iqn.a:b/007?initiator=iqn.c:d&retry=9",
          "iscsi://u%40x@h:3260/iqn.a:b/7?initiator=iqn.c:d&retry=9", "iscsi://h:3260/iqn.a:b/7" },
        { "iscsi://h:1/t/1?secret=/a@b", "iscsi://h:1/t/1?secret=/a%40b", "iscsi://h:1/t/1" },
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(NetAddress) address = net_address_parse(cases[i][0], NULL);
        g_autofree char *url = address ? net_address_url(address) : g_strdup("refused");
        g_autofree char *name = net_display_name(url);

        assert_string_equal(url, cases[i][1]);
        assert_string_equal(name, cases[i][2]);
    }
}

static void test_a_bad_url_is_refused_without_being_repeated(void **state G_GNUC_UNUSED)
{
    static const char *const cases[][2] = {
        { "hunter2", "a URL looks like" },
        { "iscsi://u:hunter2@h/t/1", "no password" },
        { "iscsi://u:hunter2/x@h/t/1", "no password" },
        { "iscsi://u%hunter2@h/t/1", "stray %" },
        { "iscsi://u%25hunter2@h/t/1", "no password" },
        { "iscsi://h/t/1?password=hunter2", "unknown option" },
        { "iscsi://h/t/1?config=c", "unknown option" },
        { "iscsi://a,b/t/1", "exactly one host" },
        { "iscsi:///t/1", "exactly one host" },
        { "iscsi://h:0/t/1", "a port from" },
        { "iscsi://h:65536/t/1", "a port from" },
        { "iscsi://h/t", "must have the form" },
        { "iscsi://h/t/256", "from 0 to 255" },
        { "rbd://h/p/", "path is empty" },
        { "rbd://h/p/i%00", "stray %" },
        { "rbd://h/p/i@snap", "snapshot" },
        { "rbd://h/p/i?retry=0", "from 1 to 3600" },
        { "rbd://h/p/i?takeover=1s", "from 1 to 255" },
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(GError) error = NULL;

        assert_null(net_address_parse(cases[i][0], &error));
        if (!strstr(error->message, cases[i][1]) || strstr(error->message, "hunter2"))
            fail_msg("%s: %s", cases[i][0], error->message);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_url_has_one_spelling),
        cmocka_unit_test(test_a_bad_url_is_refused_without_being_repeated),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
