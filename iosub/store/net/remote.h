/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A connection to an image or LUN on a server. Each protocol is a module, loaded when it is first
 * needed. A connection belongs to one thread at a time. An int result is 0 or an errno.
 */
#pragma once

#include <errno.h>

#include "iosub/store/internal.h"
#include "iosub/store/net/address.h"
#include "iosub/store/net/notice.h"

#define REMOTE_MODULE_SYMBOL  "chanvisor_store_module"
#define REMOTE_MODULE_VERSION 1
#define REMOTE_START_PATIENCE 4 /* seconds, for each step of opening */

/* Errors that mean more than they do for a file. */
enum {
    REMOTE_UNREACHABLE = ETIMEDOUT, /* retried in vain; a write may yet land */
    REMOTE_FENCED = ESHUTDOWN,      /* the server takes nothing more from this connection */
    REMOTE_CONFLICT = EBADE,        /* not done, as the lock may not be this connection's */
};

typedef struct Remote Remote;

typedef struct {
    const NetAddress *address; /* outlives the connection */
    const char *secret;        /* or NULL */
    bool writable;
    uint64_t create_size; /* not 0: make the image, if the store can */
} RemoteSetup;

/* The store's lock, and its board of notices. These calls block, and need no request under way. */
typedef struct {
    bool (*prepare)(Remote *remote, GError **error);

    /* Replaces a notice; from 0 adds one, and to 0 removes it. ESTALE: it has been struck off. */
    int (*post)(Remote *remote, Notice from, Notice to);
    int (*survey)(Remote *remote, Board *board);
    int (*take)(Remote *remote, Notice own); /* EBUSY */
    int (*give)(Remote *remote, Notice own);

    /*
     * Strikes off a notice unless it has changed, and fences its host if that `holds` the lock.
     * A bare identity stands for a holder that has no notice. The next survey shows the outcome.
     */
    int (*evict)(Remote *remote, Notice own, Notice victim, bool holds);

    /* Makes the other hosts' `bell` readable. NULL if they have to poll. */
    void (*ring)(Remote *remote);
} BoardOps;

typedef struct {
    unsigned version;
    Remote *(*open)(const RemoteSetup *setup, GError **error);
    void (*close)(Remote *remote, bool remove); /* `remove`: an image that it has `created` */

    /* For how many seconds a request is retried. */
    void (*set_patience)(Remote *remote, unsigned seconds);

    /* Neither blocks. Requests are of whole blocks, and reach `ended` by either call. */
    void (*submit)(Remote *remote, StoreRequest *request);
    void (*poll)(Remote *remote);

    const BoardOps *board;
} RemoteOps;

struct Remote {
    const RemoteOps *ops;
    NetAddress *address;
    uint64_t size;
    uint32_t block_size;
    bool created;
    bool atomic_writes; /* those that stay within 64 aligned KiB */
    int fd;             /* readable when `poll` has work */
    int bell;           /* an eventfd, or -1 */
    RequestList ended;
};

/* For modules. */
static inline void remote_end(Remote *remote, StoreRequest *request, int error)
{
    request->error = error;
    request_list_push(&remote->ended, request);
}

/* For modules: a vector for `length` bytes of a request, after `skip`. The caller frees it. */
static inline struct iovec *remote_slice(const StoreRequest *request, uint64_t skip,
                                         uint64_t length, int *count)
{
    struct iovec *slice = g_new(struct iovec, request->iov_count);

    *count = 0;
    for (const struct iovec *part = request->iov; length; part++) {
        size_t skipped = MIN(skip, part->iov_len);
        size_t taken = MIN(length, part->iov_len - skipped);

        if (taken)
            slice[(*count)++] = (struct iovec){ (char *)part->iov_base + skipped, taken };
        skip -= skipped;
        length -= taken;
    }
    return slice;
}

/* Loads the module of "rbd" or "iscsi", or says why it cannot. */
bool net_module_check(const char *protocol, GError **error);

/* Its patience is REMOTE_START_PATIENCE until remote_settle_in(). Errors name the store. */
Remote *remote_open(const char *url, bool writable, uint64_t create_size, GError **error);
void remote_settle_in(Remote *remote);
void remote_close(Remote *remote);
void remote_close_and_remove(Remote *remote);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Remote, remote_close)

/* These block. */
int remote_read(Remote *remote, uint64_t offset, void *bytes, size_t length);
int remote_write(Remote *remote, uint64_t offset, const void *bytes, size_t length, bool fua);
int remote_sync(Remote *remote);

const char *remote_strerror(int error);

/* Sets `error` to "cannot VERB NAME: cause" unless `cause` is 0. Returns whether it is. */
bool remote_check(const Remote *remote, const char *verb, int cause, GError **error);

/* As medium_open_file(). It takes no lock. */
Medium *medium_open_url(StoreQueue *queue, const char *url, StoreAccess access, GError **error);
