/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Confinement for the commands that run guests. */
#pragma once

#include <glib.h>
#include <stdbool.h>

typedef enum {
    CONFINE_THREADS, /* vCPUs and IOPs only, for a command that starts other programs */
    CONFINE_PROCESS, /* those, and the process as a whole */
} Confinement;

/* From now on a forbidden call is told, and ends the process. */
bool cli_confine(Confinement confinement, GError **error);
