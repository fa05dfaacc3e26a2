/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Failures of the host or of the configuration. A guest's mistake is status, never a GError. */
#pragma once

#include <glib.h>
#include <stdbool.h>

#define IOSUB_ERROR iosub_error_quark()
GQuark iosub_error_quark(void);

typedef enum {
    IOSUB_ERROR_FAILED,
    IOSUB_ERROR_IN_USE, /* another process has the file */
} IosubError;

/* Both set `error` and return false. The second appends what errno says. */
bool error_set(GError **error, const char *format, ...) G_GNUC_PRINTF(2, 3);
bool error_set_errno(GError **error, const char *format, ...) G_GNUC_PRINTF(2, 3);

/* Where lines for the operator go. `say` may be called from any thread, and may be NULL. */
typedef struct {
    void (*say)(void *context, const char *line);
    void *context;
} Operator;

void operator_tell(const Operator *to, const char *format, ...) G_GNUC_PRINTF(2, 3);
