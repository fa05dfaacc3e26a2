/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The service: a machine whose guests virsh manages. It needs GLib's default main loop to run. */
#pragma once

#include "vmm/control/machine.h"

typedef struct Service Service;

typedef struct {
    MachineSetup machine; /* its configuration has no domains, and its callback is the service's */
    const char *version;  /* like 1.2.3 */
    const char *socket_path;
    const char *state_path;

    /* Answers chanvisor ctl. The caller frees it. */
    char *(*describe)(const Report *report, bool json);
} ServiceSetup;

/* Loads the stored guests, starts those marked for it, and listens. */
Service *service_new(const ServiceSetup *setup, GError **error);

/* Destroys the guests and frees it in any case. Says if the volumes could not be left clean. */
bool service_close(Service *service, GError **error);
