/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The guests as libvirt sees them: defined, active, or both. All of this belongs to the main
 * thread. A function that fails has changed nothing.
 */
#pragma once

#include <libvirt/libvirt.h>
#include <libvirt/virterror.h>

#include "vmm/config/text.h"
#include "vmm/control/machine.h"
#include "vmm/service/state.h"
#include "vmm/service/terminal.h"

/* Its codes are libvirt's virErrorNumber. */
#define SERVICE_ERROR service_error_quark()
GQuark service_error_quark(void);

/* Sets `error`, and returns false. */
bool service_refuse(GError **error, virErrorNumber code, const char *format, ...)
    G_GNUC_PRINTF(3, 4);

#define DOMAIN_NO_ID (-1)

typedef struct Registry Registry;

typedef struct {
    Registry *registry;
    char *name;
    char *uuid; /* as text, in lower case */
    char *xml;  /* what is stored; NULL if the guest is transient */
    bool autostart;
    DomainConfig *config; /* what the plan counts on; NULL if `xml` cannot be used just now */
    char *remarks;        /* the warnings of the latest reading, or why it failed */

    virDomainState state;
    int reason;
    char *outcome;      /* how it last ended, or NULL */
    Terminal *terminal; /* of its latest start, or NULL */

    /* While it is active. */
    Guest *guest;
    int id;
    char *live_xml;
    const void *owner; /* it is destroyed when this client goes; or NULL */
} Domain;

typedef struct {
    virDomainEventID id;
    int type; /* these two for a life-cycle event */
    int detail;
    const char *device; /* for one that was added or removed */
} DomainEvent;

struct Registry {
    SystemConfig *system; /* its domains are the configs of ours */
    Machine *machine;
    State *state;
    Libvirt *libvirt;
    Operator alerts;
    void (*happened)(void *context, Domain *domain, const DomainEvent *event);
    void *context;

    GPtrArray *domains; /* by name */
    int last_id;
};

/* registry.c */
Domain *registry_add(Registry *registry, const char *name, const char *uuid);
void registry_remove(Domain *domain);
Domain *registry_find_name(const Registry *registry, const char *name);
Domain *registry_find_uuid(const Registry *registry, const char *uuid);

/* Takes over `config`, which may be NULL, and plans again. */
void registry_set_config(Domain *domain, DomainConfig *config);
void registry_announce(Domain *domain, virDomainEventType type, int detail);

/* definition.c */
bool definitions_load(Registry *registry, GError **error);
Domain *domain_define(Registry *registry, const char *xml, GError **error);
bool domain_undefine(Domain *domain, GError **error);
bool domain_set_autostart(Domain *domain, bool autostart, GError **error);

/* `where` has VIR_DOMAIN_AFFECT_LIVE, VIR_DOMAIN_AFFECT_CONFIG or both. */
bool domain_edit_devices(Domain *domain, const DeviceEdit *edit, unsigned where, GError **error);

/* Judges a client's XML. `known` becomes the guest that it is for, or NULL if that is new. */
bool definition_judge(Registry *registry, const char *xml, DomainText *text, Domain **known,
                      GError **error);

/* Reads XML that was judged before, as the files that it names are now, into domain->config. */
bool definition_adopt(Domain *domain, const char *xml, GError **error);

/* lifecycle.c. A transient guest is freed when it stops. */
Domain *domain_create(Registry *registry, const char *xml, bool paused, GError **error);
bool domain_start(Domain *domain, bool paused, GError **error);
void domain_destroy(Domain *domain);

/* Catches up with a guest's state, and tells the clients. */
void domain_follow(Domain *domain, GuestChange change);
