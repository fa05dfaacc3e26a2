/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Looking up registrations, and the file that keeps them through a restart. */
#include "iosub/scsi/registry.h"

#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

#include "iosub/store/store.h"

#define FORMAT_VERSION 1

ScsiRegistry scsi_registry_new(void)
{
    return (ScsiRegistry){ .registrations = g_array_new(false, false, sizeof(ScsiRegistration)) };
}

void scsi_registry_clear(ScsiRegistry *registry)
{
    g_clear_pointer(&registry->registrations, g_array_unref);
}

ScsiRegistration *scsi_registry_find(const ScsiRegistry *registry, uint64_t wwpn)
{
    for (unsigned i = 0; i < registry->registrations->len; i++)
        if (scsi_registration_at(registry, i)->wwpn == wwpn)
            return scsi_registration_at(registry, i);
    return NULL;
}

bool scsi_registry_is_holder(const ScsiRegistry *registry, uint64_t wwpn)
{
    if (scsi_type_is_held_by_all(registry->type))
        return scsi_registry_find(registry, wwpn);
    return registry->type != PR_NONE && registry->holder == wwpn;
}

bool scsi_registry_admits(const ScsiRegistry *registry, uint64_t wwpn)
{
    if (scsi_type_admits_registrants(registry->type))
        return scsi_registry_find(registry, wwpn);
    return registry->type == PR_NONE || registry->holder == wwpn;
}

char *scsi_registry_format(const ScsiRegistry *registry)
{
    GString *text = g_string_new(NULL);

    g_string_printf(text, "[reservation]\nversion=%d\ntype=%x\nholder=%016" PRIx64 "\n\n[keys]\n",
                    FORMAT_VERSION, registry->type, registry->holder);
    for (unsigned i = 0; i < registry->registrations->len; i++) {
        const ScsiRegistration *entry = scsi_registration_at(registry, i);

        g_string_append_printf(text, "%016" PRIx64 "=%016" PRIx64 "\n", entry->wwpn, entry->key);
    }
    return g_string_free(text, false);
}

bool scsi_registry_save(const char *path, const char *text, GError **error)
{
    GFileSetContentsFlags flags = G_FILE_SET_CONTENTS_CONSISTENT | G_FILE_SET_CONTENTS_DURABLE;
    g_autoptr(GError) cause = NULL;

    if (text && !g_file_set_contents_full(path, text, -1, flags, 0666, &cause))
        return error_set(error, "cannot save the reservations in %s: %s", path, cause->message);
    if (!text && unlink(path) < 0 && errno != ENOENT)
        return error_set_errno(error, "cannot remove %s", path);
    return store_sync_directory(path, error);
}

static bool parse_hex(const char *text, uint64_t *value)
{
    return text && g_ascii_string_to_unsigned(text, 16, 0, UINT64_MAX, value, NULL);
}

static bool get_hex(GKeyFile *file, const char *group, const char *key, uint64_t *value)
{
    g_autofree char *text = g_key_file_get_value(file, group, key, NULL);

    return parse_hex(text, value);
}

static bool parse(ScsiRegistry *registry, GKeyFile *file)
{
    gsize count = 0;
    g_auto(GStrv) ports = g_key_file_get_keys(file, "keys", &count, NULL);
    uint64_t type;

    if (!ports || count > SCSI_MAX_REGISTRATIONS || !get_hex(file, "reservation", "type", &type) ||
        !get_hex(file, "reservation", "holder", &registry->holder))
        return false;
    for (gsize i = 0; i < count; i++) {
        ScsiRegistration entry;

        if (!parse_hex(ports[i], &entry.wwpn) || !get_hex(file, "keys", ports[i], &entry.key) ||
            !entry.key || scsi_registry_find(registry, entry.wwpn))
            return false;
        g_array_append_val(registry->registrations, entry);
    }
    registry->persists = true;
    if (type == PR_NONE)
        return true;
    if (type > UINT8_MAX || !scsi_type_is_valid((unsigned)type))
        return false;
    registry->type = (ScsiReservationType)type;
    if (scsi_type_is_held_by_all(registry->type))
        return count > 0;
    return scsi_registry_find(registry, registry->holder);
}

bool scsi_registry_load(ScsiRegistry *registry, const char *path, GError **error)
{
    g_autoptr(GKeyFile) file = g_key_file_new();
    g_autoptr(GError) cause = NULL;
    uint64_t version;

    if (!g_file_test(path, G_FILE_TEST_EXISTS))
        return true;
    if (!g_key_file_load_from_file(file, path, G_KEY_FILE_NONE, &cause))
        return error_set(error, "cannot read the reservations in %s: %s", path, cause->message);
    if (!get_hex(file, "reservation", "version", &version) || version != FORMAT_VERSION)
        return error_set(error, "%s is not a reservation file of version %d", path, FORMAT_VERSION);
    return parse(registry, file) ||
           error_set(error, "%s is damaged; remove it to drop the reservations", path);
}
