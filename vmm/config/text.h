/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Domain XML that comes as text, and is to be kept: from virsh, or from the service's store. */
#pragma once

#include "vmm/config/config.h"

/* libvirt's test driver, as the judge of domain XML. */
typedef struct Libvirt Libvirt;

Libvirt *libvirt_open(GError **error);
void libvirt_close(Libvirt *libvirt);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Libvirt, libvirt_close)

typedef struct {
    bool attach;     /* or detach */
    const char *xml; /* a <disk> or a <controller> */
} DeviceEdit;

typedef struct {
    const char *label; /* stands for the file's name in messages */
    const char *xml;
    const DeviceEdit *edit; /* to make first, or NULL */
} TextRequest;

typedef struct {
    DomainConfig *config; /* not yet joined to a machine */
    char *xml;            /* libvirt's normal form, with a UUID, absolute paths and every address */
    char *uuid;
    bool uuid_given;
    char *device; /* the name of the one that was edited */
} DomainText;

/* Adds all that is wrong to `problems`. Relative paths start at the current folder. */
bool text_read(Libvirt *libvirt, const TextRequest *request, DomainText *text, Problems *problems);
void text_clear(DomainText *text);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(DomainText, text_clear)

/* Replaces the UUID that was made up for it. */
void text_set_uuid(DomainText *text, const char *uuid);
