/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/cli/json.h"

#include <stdio.h>

JsonBuilder *json_begin(void)
{
    return json_builder_begin_object(json_builder_new());
}

char *json_end(JsonBuilder *json)
{
    g_autoptr(JsonNode) root = json_builder_get_root(json_builder_end_object(json));
    g_autofree char *text = json_to_string(root, TRUE);

    return g_strconcat(text, "\n", NULL);
}

void json_print(JsonBuilder *json)
{
    g_autofree char *text = json_end(json);

    fputs(text, stdout);
}

void json_put_string(JsonBuilder *json, const char *name, const char *value)
{
    g_autofree char *valid = value ? g_utf8_make_valid(value, -1) : NULL;

    json_builder_set_member_name(json, name);
    if (valid)
        json_builder_add_string_value(json, valid);
    else
        json_builder_add_null_value(json);
}

void json_put_count(JsonBuilder *json, const char *name, uint64_t value)
{
    json_builder_add_int_value(json_builder_set_member_name(json, name), (gint64)value);
}

void json_put_double(JsonBuilder *json, const char *name, double value)
{
    json_builder_add_double_value(json_builder_set_member_name(json, name), value);
}

void json_put_bool(JsonBuilder *json, const char *name, bool value)
{
    json_builder_add_boolean_value(json_builder_set_member_name(json, name), value);
}

void json_open_array(JsonBuilder *json, const char *name)
{
    json_builder_begin_array(json_builder_set_member_name(json, name));
}

void json_open_object(JsonBuilder *json, const char *name)
{
    json_builder_begin_object(json_builder_set_member_name(json, name));
}
