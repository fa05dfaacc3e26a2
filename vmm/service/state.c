/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A file is a head of "KEY VALUE" lines, the first of which gives the format's version; an empty
 * line; and the domain's XML. The head alone is enough to list the guest.
 */
#include "vmm/service/state.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "vmm/files.h"

#define FORMAT_KEY      "chanvisor-definition"
#define FORMAT_VERSION  1
#define SUFFIX          ".guest"
#define UUID_LENGTH     36
#define FILE_SIZE_LIMIT (32U << 20)

struct State {
    char *path;
    int folder; /* holds the lock */
};

char *state_default_path(void)
{
    return g_build_filename(g_get_user_state_dir(), "chanvisor", NULL);
}

static bool lock(int folder, const char *path, GError **error)
{
    if (flock(folder, LOCK_EX | LOCK_NB) == 0)
        return true;
    if (errno == EWOULDBLOCK)
        return error_set(error,
                         "another server uses the state in %s; stop it, or choose another "
                         "--state",
                         path);
    return error_set_errno(error, "cannot lock the state folder %s", path);
}

State *state_open(const char *path, GError **error)
{
    int folder = g_mkdir_with_parents(path, S_IRWXU) == 0
                     ? open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC)
                     : -1;
    State *state;

    if (folder < 0) {
        error_set_errno(error, "cannot use '%s' as the state folder", path);
        return NULL;
    }
    if (!lock(folder, path, error)) {
        close(folder);
        return NULL;
    }
    state = g_new(State, 1);
    *state = (State){ g_strdup(path), folder };
    return state;
}

void state_close(State *state)
{
    close(state->folder);
    g_free(state->path);
    g_free(state);
}

static char *path_of(const State *state, const char *uuid)
{
    g_assert(g_uuid_string_is_valid(uuid));
    return g_strconcat(state->path, "/", uuid, SUFFIX, NULL);
}

bool state_store(State *state, const Definition *definition, GError **error)
{
    g_autofree char *path = path_of(state, definition->uuid);
    g_autofree char *text =
        g_strdup_printf(FORMAT_KEY " %d\nname %s\nautostart %s\n\n%s", FORMAT_VERSION,
                        definition->name, definition->autostart ? "yes" : "no", definition->xml);
    g_autoptr(GError) cause = NULL;

    return g_file_set_contents_full(path, text, -1,
                                    G_FILE_SET_CONTENTS_CONSISTENT | G_FILE_SET_CONTENTS_DURABLE,
                                    S_IRUSR | S_IWUSR, &cause) ||
           error_set(error, "cannot store the definition of %s: %s", definition->name,
                     cause->message);
}

bool state_forget(State *state, const char *uuid, GError **error)
{
    g_autofree char *path = path_of(state, uuid);

    return ((unlink(path) == 0 || errno == ENOENT) && fsync(state->folder) == 0) ||
           error_set_errno(error, "cannot remove %s", path);
}

static const char *value_of(char **head, const char *key)
{
    for (; *head; head++)
        if (g_str_has_prefix(*head, key) && (*head)[strlen(key)] == ' ')
            return *head + strlen(key) + 1;
    return NULL;
}

typedef struct {
    const char *(*take)(void *context, const Definition *definition);
    void *context;
    const Operator *alerts;
} Loader;

static bool skip(const Loader *loader, const char *path, const char *why)
{
    operator_tell(loader->alerts, "%s is left as it is, and not used: %s", path, why);
    return true;
}

static bool load_text(const Loader *loader, const char *path, const char *uuid, const char *text,
                      GError **error)
{
    guint64 version = g_str_has_prefix(text, FORMAT_KEY " ")
                          ? g_ascii_strtoull(text + strlen(FORMAT_KEY), NULL, 10)
                          : 0;
    const char *gap = strstr(text, "\n\n");
    g_autofree char *lines = g_strndup(text, gap ? (size_t)(gap - text) : 0);
    g_auto(GStrv) head = g_strsplit(lines, "\n", -1);
    Definition definition = { uuid, value_of(head, "name"),
                              g_strcmp0(value_of(head, "autostart"), "yes") == 0, NULL };
    const char *why;

    if (version > FORMAT_VERSION)
        return error_set(error,
                         "%s has format version %" G_GUINT64_FORMAT ", and this chanvisor "
                         "knows only up to %d; use a newer chanvisor",
                         path, version, FORMAT_VERSION);
    if (!version || !gap || !definition.name || !g_utf8_validate(lines, -1, NULL))
        return skip(loader, path, "its head is damaged");
    definition.xml = gap + 2;
    why = loader->take(loader->context, &definition);
    return !why || skip(loader, path, why);
}

static bool load_file(const State *state, const Loader *loader, const char *uuid, GError **error)
{
    g_autofree char *path = path_of(state, uuid);
    g_autoptr(GError) cause = NULL;
    g_autoptr(GBytes) bytes = files_read(path, FILE_SIZE_LIMIT, &cause);
    g_autofree char *text = NULL;

    if (!bytes)
        return skip(loader, path, cause->message);
    if (!g_bytes_get_size(bytes))
        return skip(loader, path, "it is empty");
    text = g_strndup(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes));
    return load_text(loader, path, uuid, text, error);
}

bool state_load(State *state, const char *(*take)(void *context, const Definition *definition),
                void *context, const Operator *alerts, GError **error)
{
    g_autoptr(GDir) folder = g_dir_open(state->path, 0, error);
    Loader loader = { take, context, alerts };
    const char *name;

    while (folder && (name = g_dir_read_name(folder))) {
        g_autofree char *uuid = g_strndup(name, UUID_LENGTH);

        if (!g_uuid_string_is_valid(uuid) || strpbrk(uuid, "ABCDEF"))
            continue;
        if (g_pattern_match_simple(SUFFIX ".??????", name + UUID_LENGTH))
            unlinkat(state->folder, name, 0); /* from a store that never returned */
        else if (strcmp(name + UUID_LENGTH, SUFFIX) == 0 && !load_file(state, &loader, uuid, error))
            return false;
    }
    return folder != NULL;
}
