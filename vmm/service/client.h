/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A client of the service, and the procedures that it may call. */
#pragma once

#include "vmm/service/connection.h"
#include "vmm/service/domain.h"
#include "vmm/service/service.h"
#include "vmm/service/socket.h"

typedef struct ConsoleStream ConsoleStream;

struct Service {
    ServiceSetup setup;
    Registry registry;
    char *dump_folder;
    Listener *listener;
    GPtrArray *clients;
};

typedef struct {
    Service *service;
    Connection *connection;
    bool open;
    bool read_only;
    GArray *subscriptions; /* events.c's */
    int last_callback;
    GPtrArray *consoles; /* ConsoleStream */
} Client;

/* Takes over `fd`. The client frees itself when its connection ends. */
void client_new(Service *service, int fd);
void client_free(Client *client);

/* A call's arguments, decoded and checked. */
typedef struct {
    Client *client;
    Registry *registry;
    const FrameHeader *header;
    GByteArray *reply;

    Domain *domain;
    GPtrArray *domains;
    const char *text;
    uint32_t number;
    uint32_t flags;
} Call;

enum {
    CHANGES = 1 << 0, /* refused on a read-only connection */
    NEEDS_ACTIVE = 1 << 1,
    BEFORE_OPEN = 1 << 2,
};

/*
 * `arguments` has a letter for each: D a domain, d an optional one, L a list of them, U a domain by
 * UUID alone, s a string, o an optional one, i a number, f flags.
 */
typedef struct {
    uint32_t number; /* as in libvirt's remote_protocol.x, except for PROGRAM_CONTROL */
    const char *arguments;
    bool (*answer)(const Call *call, GError **error);
    unsigned rules;
    uint32_t flags; /* that it takes */
} Procedure;

/* Each ends with an empty row. */
extern const Procedure host_procedures[];
extern const Procedure query_procedures[];
extern const Procedure command_procedures[];
extern const Procedure statistics_procedures[];
extern const Procedure console_procedures[];
extern const Procedure event_procedures[];
extern const Procedure control_procedures[]; /* of PROGRAM_CONTROL */

/* call.c: returns false if the arguments are malformed. */
bool call_answer(Client *client, const FrameHeader *header, WireReader *arguments);
void call_put_domain(GByteArray *out, const Domain *domain);

/* queries.c: does it pass the filters of virConnectListAllDomains()? */
bool query_selects(const Domain *domain, uint32_t flags);

/* events.c */
void events_tell(Client *client, const Domain *domain, const DomainEvent *event);

/* stream.c: consoles. */
void streams_take(Client *client, const FrameHeader *header, WireReader *payload);
void streams_resume(Client *client);
void streams_end(Client *client, const Domain *domain); /* NULL: all, and without a word */
