/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/store/net/remote.h"

#include <dlfcn.h>
#include <poll.h>
#include <stdio.h>

#include "iosub/store/net/folders.h"

#define SECRET_SIZE 256 /* CHAP's limit in libiscsi, with the NUL; a Ceph key has 40 */

/* A build tree has its modules beside the program. */
static char *module_folder(void)
{
    g_autofree char *program = g_file_read_link("/proc/self/exe", NULL);
    g_autofree char *folder = g_path_get_dirname(program ? program : "/");
    g_autofree char *beside = g_build_filename(folder, MODULE_BUILD_FOLDER, NULL);
    const char *chosen = g_getenv("CHANVISOR_MODULES");

    if (chosen && *chosen)
        return g_strdup(chosen);
    return g_strdup(g_file_test(beside, G_FILE_TEST_IS_DIR) ? beside : MODULE_FOLDER);
}

/* Modules stay loaded, as their libraries leave threads behind. */
static const RemoteOps *load_module(const char *protocol, GError **error)
{
    g_autofree char *folder = module_folder();
    g_autofree char *path = g_strdup_printf("%s/chanvisor-%s.so", folder, protocol);
    void *module = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    const RemoteOps *ops = module ? dlsym(module, REMOTE_MODULE_SYMBOL) : NULL;

    if (ops && ops->version == REMOTE_MODULE_VERSION)
        return ops;
    if (module)
        error_set(error, "the module %s belongs to another version of chanvisor", path);
    else if (g_file_test(path, G_FILE_TEST_EXISTS))
        error_set(error, "cannot load the %s module: %s; install lib%s", protocol, dlerror(),
                  protocol);
    else
        error_set(error, "the module %s is missing; install lib%s-dev, and build again", path,
                  protocol);
    return NULL;
}

bool net_module_check(const char *protocol, GError **error)
{
    return load_module(protocol, error) != NULL;
}

/* The path is not repeated: it may be the secret itself, given by mistake. */
static bool read_secret(const char *path, char secret[SECRET_SIZE + 2], GError **error)
{
    FILE *file = fopen(path, "re");
    size_t length = file ? fread(secret, 1, SECRET_SIZE + 1, file) : 0;
    bool read = (file && !ferror(file)) || error_set_errno(error, "cannot read the secret's file");

    if (file)
        fclose(file);
    while (length && (secret[length - 1] == '\n' || secret[length - 1] == '\r'))
        length--;
    secret[length] = '\0';
    if (read && (!length || length >= SECRET_SIZE || strcspn(secret, "\n") != length))
        return error_set(error, "the secret's file must have one line, of 1 to %d bytes",
                         SECRET_SIZE - 1);
    return read;
}

Remote *remote_open(const char *url, bool writable, uint64_t create_size, GError **error)
{
    g_autoptr(NetAddress) address = net_address_parse(url, error);
    RemoteSetup setup = { address, NULL, writable, create_size };
    char secret[SECRET_SIZE + 2];
    const RemoteOps *ops;
    Remote *remote = NULL;

    if (!address)
        return NULL;
    if (address->secret_file)
        setup.secret = secret;
    if ((ops = load_module(net_protocol_name(address->protocol), error)) &&
        (!setup.secret || read_secret(address->secret_file, secret, error)))
        remote = ops->open(&setup, error);
    explicit_bzero(secret, sizeof(secret));
    if (!remote) {
        g_prefix_error(error, "%s: ", address->name);
        return NULL;
    }
    remote->ops = ops;
    remote->address = g_steal_pointer(&address);
    return remote;
}

void remote_settle_in(Remote *remote)
{
    remote->ops->set_patience(remote, net_address_retry(remote->address));
}

static void end_connection(Remote *remote, bool remove)
{
    NetAddress *address = remote->address;

    remote->ops->set_patience(remote, REMOTE_START_PATIENCE);
    remote->ops->close(remote, remove);
    net_address_free(address);
}

void remote_close(Remote *remote)
{
    end_connection(remote, false);
}

void remote_close_and_remove(Remote *remote)
{
    end_connection(remote, remote->created);
}

static int perform(Remote *remote, StoreRequest *request, void *bytes)
{
    struct iovec whole = { bytes, request->length };

    request->iov = &whole;
    request->iov_count = 1;
    remote->ops->submit(remote, request);
    for (;;) {
        remote->ops->poll(remote);
        if (request_list_pop(&remote->ended))
            return request->error;
        poll(&(struct pollfd){ remote->fd, POLLIN, 0 }, 1, -1);
    }
}

int remote_read(Remote *remote, uint64_t offset, void *bytes, size_t length)
{
    StoreRequest request = { .op = STORE_OP_READ, .offset = offset, .length = length };

    return perform(remote, &request, bytes);
}

int remote_write(Remote *remote, uint64_t offset, const void *bytes, size_t length, bool fua)
{
    StoreRequest request = { .op = STORE_OP_WRITE, .fua = fua, .offset = offset, .length = length };

    return perform(remote, &request, (void *)bytes);
}

int remote_sync(Remote *remote)
{
    return perform(remote, &(StoreRequest){ .op = STORE_OP_SYNC }, NULL);
}

const char *remote_strerror(int error)
{
    switch (error) {
    case REMOTE_UNREACHABLE:
        return "the server does not answer";
    case REMOTE_FENCED:
        return "another system has fenced this one";
    case REMOTE_CONFLICT:
        return "another initiator has reserved it";
    default:
        return g_strerror(error);
    }
}

bool remote_check(const Remote *remote, const char *verb, int cause, GError **error)
{
    return !cause || error_set(error, "cannot %s %s: %s", verb, remote->address->name,
                               remote_strerror(cause));
}
