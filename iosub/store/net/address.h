/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Where a network store is, and how to treat it. As a URL it stands wherever a file's path may:
 *
 *     rbd://[USER@]HOST[:PORT],…/POOL[/NAMESPACE]/IMAGE[?OPTION=VALUE&…]
 *     iscsi://[USER@]HOST[:PORT]/TARGET/LUN[?OPTION=VALUE&…]
 */
#pragma once

#include <string.h>

#include "iosub/error.h"

#define NET_PROTOCOLS        "rbd iscsi" /* in the order of NetProtocol */
#define NET_DEFAULT_RETRY    30
#define NET_DEFAULT_TAKEOVER 10
#define NET_MAX_RETRY        3600
#define NET_MAX_TAKEOVER     255

typedef enum {
    NET_RBD,
    NET_ISCSI,
} NetProtocol;

typedef struct {
    NetProtocol protocol;
    char *name;  /* for messages: the URL without user and options */
    char *hosts; /* with commas between them; empty if `config` has them */
    char **path; /* pool, perhaps namespace, and image; or target and LUN */
    char *user;  /* this and the next three may be NULL */
    char *secret_file;
    char *config_file;
    char *initiator;
    unsigned retry; /* seconds; 0 if not given */
    unsigned takeover;
} NetAddress;

/* Also for a scheme that we lack, which net_address_parse() then refuses. */
bool net_is_url(const char *path);

const char *net_protocol_name(NetProtocol protocol);

/* Errors do not repeat the URL, as a mistaken one may hold a password. */
NetAddress *net_address_parse(const char *url, GError **error);
void net_address_free(NetAddress *address);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(NetAddress, net_address_free)

/* The caller frees these. The second takes a valid URL, or a path, which it copies. */
char *net_address_url(const NetAddress *address);
char *net_display_name(const char *path);

static inline unsigned net_address_retry(const NetAddress *address)
{
    return address->retry ? address->retry : NET_DEFAULT_RETRY;
}

static inline unsigned net_address_takeover(const NetAddress *address)
{
    return address->takeover ? address->takeover : NET_DEFAULT_TAKEOVER;
}
