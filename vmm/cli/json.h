/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Shorthands for json-glib's builder. Each adds one member to the open object. */
#pragma once

#include <json-glib/json-glib.h>
#include <stdbool.h>
#include <stdint.h>

/* A builder with its top object open. The other two close that, and return or print the text. */
JsonBuilder *json_begin(void);
char *json_end(JsonBuilder *json);
void json_print(JsonBuilder *json);

void json_put_string(JsonBuilder *json, const char *name, const char *value); /* NULL gives null */
void json_put_count(JsonBuilder *json, const char *name, uint64_t value);
void json_put_double(JsonBuilder *json, const char *name, double value);
void json_put_bool(JsonBuilder *json, const char *name, bool value);

/* Close these with the builder's own functions. */
void json_open_array(JsonBuilder *json, const char *name);
void json_open_object(JsonBuilder *json, const char *name);
