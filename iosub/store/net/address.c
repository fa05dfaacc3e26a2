/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/store/net/address.h"

#define MAX_ISCSI_LUN  255
#define MAX_ISCSI_NAME 223

static const struct {
    const char *name;
    const char *form;
    const char *options;
} protocols[] = {
    [NET_RBD] = { "rbd", "rbd://HOST:PORT/POOL/IMAGE", "secret, config, retry and takeover" },
    [NET_ISCSI] = { "iscsi", "iscsi://HOST:PORT/TARGET/LUN",
                    "secret, initiator, retry and takeover" },
};

bool net_is_url(const char *path)
{
    size_t scheme = strspn(path, G_CSET_a_2_z G_CSET_A_2_Z);

    return scheme && g_str_has_prefix(path + scheme, "://");
}

const char *net_protocol_name(NetProtocol protocol)
{
    return protocols[protocol].name;
}

void net_address_free(NetAddress *address)
{
    g_free(address->name);
    g_free(address->hosts);
    g_strfreev(address->path);
    g_free(address->user);
    g_free(address->secret_file);
    g_free(address->config_file);
    g_free(address->initiator);
    g_free(address);
}

/* Ends `text` at the first `mark`, and returns what followed, or NULL. */
static char *cut(char *text, char mark)
{
    char *rest = strchr(text, mark);

    if (rest)
        *rest++ = '\0';
    return rest;
}

static bool unescape(const char *what, const char *text, char **value, GError **error)
{
    g_free(*value);
    *value = g_uri_unescape_string(text, NULL);
    if (!*value)
        return error_set(error, "the URL's %s has a stray %%; write it as %%25", what);
    return **value || error_set(error, "the URL's %s is empty", what);
}

static bool parse_protocol(NetAddress *address, const char *scheme, GError **error)
{
    for (size_t i = 0; i < G_N_ELEMENTS(protocols); i++)
        if (g_ascii_strcasecmp(scheme, protocols[i].name) == 0) {
            address->protocol = (NetProtocol)i;
            return true;
        }
    return error_set(error, "there is no network store '%s'; use %s or %s", scheme,
                     protocols[NET_RBD].form, protocols[NET_ISCSI].form);
}

static bool is_host(const char *text)
{
    g_autoptr(GRegex) form = g_regex_new("^([\\w.-]{1,240}|\\[[[:xdigit:]:.]{2,45}\\])(:\\d+)?\\z",
                                         G_REGEX_RAW, 0, NULL);
    const char *port = strrchr(text, ':');

    return g_regex_match(form, text, 0, NULL) &&
           (!port || strchr(port, ']') ||
            g_ascii_string_to_unsigned(port + 1, 10, 1, G_MAXUINT16, NULL, NULL));
}

static bool refuse_password(GError **error)
{
    return error_set(error, "a URL takes no password; put it in a file, and add ?secret=FILE");
}

static bool parse_authority(NetAddress *address, char *text, GError **error)
{
    char *hosts = cut(text, '@');
    g_auto(GStrv) each = g_strsplit(hosts ? hosts : text, ",", -1);

    if (hosts && !unescape("user", text, &address->user, error))
        return false;
    if (address->user && strchr(address->user, '%')) /* as in libiscsi's USER%PASSWORD */
        return refuse_password(error);
    address->hosts = g_ascii_strdown(hosts ? hosts : text, -1);
    for (char **host = each; *host; host++)
        if (!is_host(*host))
            return error_set(error, "a host must be a name or an address, perhaps with a port from "
                                    "1 to 65535, as in san:3260 or [::1]:3260");
    if (address->protocol == NET_ISCSI && g_strv_length(each) != 1)
        return error_set(error, "an iSCSI store needs exactly one host");
    return true;
}

static bool parse_path(NetAddress *address, const char *text, GError **error)
{
    g_auto(GStrv) parts = g_strsplit(text ? text : "", "/", -1);
    guint count = g_strv_length(parts);
    guint64 lun;

    if (count != 2 && (count != 3 || address->protocol != NET_RBD))
        return error_set(error, "the URL must have the form %s", protocols[address->protocol].form);
    address->path = g_new0(char *, count + 1);
    for (guint i = 0; i < count; i++)
        if (!unescape("path", parts[i], &address->path[i], error))
            return false;
    if (address->protocol == NET_RBD)
        return !strchr(address->path[count - 1], '@') ||
               error_set(error, "a snapshot cannot be used; name an image, or a clone");
    if (strlen(address->path[0]) > MAX_ISCSI_NAME)
        return error_set(error, "a target's name has at most %d bytes", MAX_ISCSI_NAME);
    if (!g_ascii_string_to_unsigned(address->path[1], 10, 0, MAX_ISCSI_LUN, &lun, NULL))
        return error_set(error, "the LUN must be a number from 0 to %d", MAX_ISCSI_LUN);
    g_free(address->path[1]);
    address->path[1] = g_strdup_printf("%u", (unsigned)lun);
    return true;
}

static bool parse_seconds(const char *key, const char *text, unsigned max, unsigned *seconds,
                          GError **error)
{
    guint64 number;

    if (!g_ascii_string_to_unsigned(text, 10, 1, max, &number, NULL))
        return error_set(error, "%s needs a whole number of seconds from 1 to %u", key, max);
    *seconds = (unsigned)number;
    return true;
}

static bool parse_option(NetAddress *address, char *key, GError **error)
{
    const char *value = cut(key, '=');

    if (value && strcmp(key, "secret") == 0)
        return unescape(key, value, &address->secret_file, error);
    if (value && strcmp(key, "config") == 0 && address->protocol == NET_RBD)
        return unescape(key, value, &address->config_file, error);
    if (value && strcmp(key, "initiator") == 0 && address->protocol == NET_ISCSI)
        return unescape(key, value, &address->initiator, error);
    if (value && strcmp(key, "retry") == 0)
        return parse_seconds(key, value, NET_MAX_RETRY, &address->retry, error);
    if (value && strcmp(key, "takeover") == 0)
        return parse_seconds(key, value, NET_MAX_TAKEOVER, &address->takeover, error);
    return error_set(error, "the URL has an unknown option; those of %s are %s, each as NAME=VALUE",
                     protocols[address->protocol].name, protocols[address->protocol].options);
}

static bool parse_options(NetAddress *address, const char *text, GError **error)
{
    g_auto(GStrv) options = g_strsplit_set(text ? text : "", "&;", -1);

    for (char **option = options; *option; option++)
        if (**option && !parse_option(address, *option, error))
            return false;
    if (g_strcmp0(address->hosts, "") == 0 && !address->config_file)
        return error_set(error, "no monitor is named; give a host, or a Ceph configuration file");
    return true;
}

static bool has_password(const char *text)
{
    const char *at = strchr(text, '@');
    size_t colon = strcspn(text, ":/?");

    /* What follows a host's colon is a port, up to the next host or the path. */
    return at && text + colon < at && text[colon] == ':' && *text != '[' &&
           !strchr(",/", text[colon + 1 + strspn(text + colon + 1, G_CSET_DIGITS)]);
}

static void append_place(GString *url, const NetAddress *address)
{
    g_assert(address->path);
    g_string_append(url, address->hosts);
    for (char **part = address->path; *part; part++)
        g_string_append_uri_escaped(g_string_append_c(url, '/'), *part, ":", TRUE);
}

static GString *begin_url(const NetAddress *address)
{
    return g_string_append(g_string_new(protocols[address->protocol].name), "://");
}

NetAddress *net_address_parse(const char *url, GError **error)
{
    g_autoptr(NetAddress) address = g_new0(NetAddress, 1);
    g_autofree char *scheme = g_strdup(url);
    char *authority = net_is_url(url) ? cut(scheme, ':') + 2 : NULL;
    const char *options, *path;
    GString *name;

    if (!authority) {
        error_set(error, "a URL looks like %s or %s", protocols[NET_RBD].form,
                  protocols[NET_ISCSI].form);
        return NULL;
    }
    if (has_password(authority)) {
        refuse_password(error);
        return NULL;
    }
    options = cut(authority, '?');
    path = cut(authority, '/');
    if (!parse_protocol(address, scheme, error) || !parse_authority(address, authority, error) ||
        !parse_path(address, path, error) || !parse_options(address, options, error))
        return NULL;
    append_place(name = begin_url(address), address);
    address->name = g_string_free(name, FALSE);
    return g_steal_pointer(&address);
}

static void append_option(GString *url, const char *key, const char *value)
{
    if (!value)
        return;
    g_string_append_printf(url, "%c%s=", strchr(url->str, '?') ? '&' : '?', key);
    g_string_append_uri_escaped(url, value, "/:", TRUE);
}

static void append_seconds(GString *url, const char *key, unsigned seconds)
{
    g_autofree char *text = seconds ? g_strdup_printf("%u", seconds) : NULL;

    append_option(url, key, text);
}

char *net_address_url(const NetAddress *address)
{
    GString *url = begin_url(address);

    if (address->user)
        g_string_append_c(g_string_append_uri_escaped(url, address->user, NULL, TRUE), '@');
    append_place(url, address);
    append_option(url, "secret", address->secret_file);
    append_option(url, "config", address->config_file);
    append_option(url, "initiator", address->initiator);
    append_seconds(url, "retry", address->retry);
    append_seconds(url, "takeover", address->takeover);
    return g_string_free(url, FALSE);
}

char *net_display_name(const char *path)
{
    g_autoptr(NetAddress) address = net_address_parse(path, NULL);

    return g_strdup(address ? address->name : path);
}
