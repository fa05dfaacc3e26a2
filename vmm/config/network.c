/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Network stores: the machine's <network>, the attribute 'url', and <disk type='network'>. */
#include <string.h>

#include "vmm/config/readers.h"

/* A secret is known by its usage, its UUID or both, as in libvirt. */
static void read_secret(const XmlFile *file, xmlNode *node, NetworkConfig *network)
{
    const char *names[] = { xml_attribute(node, "usage"), xml_attribute(node, "uuid") };
    const char *path = xml_required(file, node, "file");

    xml_check_attributes(file, node, "usage uuid file");
    if (!names[0] && !names[1])
        xml_problem(file, node, "<secret> needs the 'usage' or the 'uuid' that disks know it by");
    for (size_t i = 0; path && i < G_N_ELEMENTS(names); i++)
        if (names[i] && !g_hash_table_insert(network->secret_files, g_strdup(names[i]),
                                             xml_absolute_path(file, path)))
            xml_problem(file, node, "two secrets are known as '%s'; remove one", names[i]);
}

void network_config_init(NetworkConfig *network)
{
    network->secret_files = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
}

void network_config_clear(NetworkConfig *network)
{
    g_hash_table_unref(network->secret_files);
    g_free(network->initiator);
}

void network_config_read(const XmlFile *file, NetworkConfig *network)
{
    xmlNode *node = xml_child(file->root, "network");

    if (!node)
        return;
    xml_for_each_child(other, file->root)
        if (other != node && xml_is(other, "network"))
            xml_problem(file, other, "<machine> has a second <network>; remove one");
    xml_check_attributes(file, node, "retry takeover initiator");
    network->retry = xml_number(file, node, "retry", 1, NET_MAX_RETRY, 0);
    network->takeover = xml_number(file, node, "takeover", 1, NET_MAX_TAKEOVER, 0);
    if (xml_attribute(node, "initiator"))
        network->initiator = g_strdup(xml_required(file, node, "initiator"));
    xml_for_each_child(child, node) {
        if (xml_is(child, "secret"))
            read_secret(file, child, network);
        else
            xml_unknown_element(file, child, "secret");
    }
}

static char *url_with_defaults(NetAddress *address, const NetworkConfig *network)
{
    address->retry = address->retry ? address->retry : network->retry;
    address->takeover = address->takeover ? address->takeover : network->takeover;
    if (address->protocol == NET_ISCSI && !address->initiator)
        address->initiator = g_strdup(network->initiator);
    return net_address_url(address);
}

static void make_absolute(const XmlFile *file, char **path)
{
    g_autofree char *given = *path;

    *path = given ? xml_absolute_path(file, given) : NULL;
}

char *network_read_place(const XmlFile *file, const xmlNode *node, const NetworkConfig *network,
                         const char *size_attribute)
{
    const char *path = xml_attribute(node, "file");
    const char *url = xml_attribute(node, "url");
    g_autoptr(NetAddress) address = NULL;
    g_autoptr(GError) error = NULL;

    if (path && net_is_url(path)) {
        xml_problem(file, node, "the attribute 'file' has a URL; call it 'url'");
        return NULL;
    }
    if (!url)
        return path ? xml_absolute_path(file, path) : NULL;
    if (path || xml_attribute(node, size_attribute))
        xml_problem(file, node, "<%s> has a 'url', so remove its '%s'", xml_name(node),
                    path ? "file" : size_attribute);
    if (!(address = net_address_parse(url, &error))) {
        xml_problem(file, node, "%s", error->message);
        return NULL;
    }
    make_absolute(file, &address->secret_file);
    make_absolute(file, &address->config_file);
    return url_with_defaults(address, network);
}

static bool append_hosts(const XmlFile *file, xmlNode *source, const char *label, GString *url)
{
    const char *comma = "";

    xml_for_each_child(host, source) {
        const char *name, *port = xml_attribute(host, "port");

        if (!xml_is(host, "host"))
            continue;
        if (!device_allows(file, label, host, "transport", "tcp", "use TCP") ||
            !(name = xml_required(file, host, "name")))
            return false;
        g_string_append(g_string_append(url, comma), strchr(name, ':') ? "[" : "");
        g_string_append_uri_escaped(url, name, ":", FALSE);
        g_string_append(url, strchr(name, ':') ? "]" : "");
        if (port)
            g_string_append_uri_escaped(g_string_append_c(url, ':'), port, NULL, FALSE);
        comma = ",";
    }
    return true;
}

static void append_option(GString *url, const char *key, const char *value)
{
    if (value)
        g_string_append_uri_escaped(g_string_append(url, key), value, NULL, FALSE);
}

/* libvirt has <auth> in the <source>, and in older files in the <disk>. */
static bool read_auth(const XmlFile *file, xmlNode *source, DiskConfig *disk, GString *url)
{
    xmlNode *auth = xml_child(source, "auth");
    const xmlNode *secret;
    const char *user, *name;

    if (!auth && !(auth = xml_child(source->parent, "auth")))
        return true;
    secret = xml_child(auth, "secret");
    name = xml_attribute(secret, xml_attribute(secret, "usage") ? "usage" : "uuid");
    if (!name)
        xml_problem(file, auth, "%s: <auth> needs a <secret> with a 'usage' or a 'uuid'",
                    disk->label);
    if (!(user = xml_required(file, auth, "username")) || !name)
        return false;
    g_string_append_c(g_string_append_uri_escaped(url, user, NULL, FALSE), '@');
    disk->secret = g_strdup(name);
    return true;
}

/* The path is made absolute in the tree too, as libvirt's schema takes no other. */
static void read_options(const XmlFile *file, xmlNode *source, GString *url)
{
    xmlNode *config = xml_child(source, "config");

    g_string_append_c(url, '?');
    if (xml_attribute(config, "file")) {
        g_autofree char *path = xml_absolute_path(file, xml_attribute(config, "file"));

        xml_set_attribute(config, "file", path);
        append_option(url, "&config=", path);
    }
    append_option(url, "&initiator=",
                  xml_attribute(xml_child(xml_child(source, "initiator"), "iqn"), "name"));
}

bool network_read_source(const XmlFile *file, xmlNode *source, DiskConfig *disk)
{
    const char *protocol = xml_required(file, source, "protocol");
    const char *name = xml_required(file, source, "name");
    g_autoptr(GString) url = g_string_new(protocol);
    g_autoptr(NetAddress) address = NULL;
    g_autoptr(GError) error = NULL;

    if (!protocol || !name ||
        !device_allows(file, disk->label, source, "protocol", NET_PROTOCOLS, "use rbd or iscsi"))
        return false;
    xml_for_each_child(child, source)
        if (words_find(xml_name(child), "host auth config initiator") < 0)
            xml_unknown_element(file, child, "host auth config initiator");
    g_string_append(url, "://");
    if (!read_auth(file, source, disk, url) || !append_hosts(file, source, disk->label, url))
        return false;
    g_string_append_uri_escaped(g_string_append_c(url, '/'), name, "/", FALSE);
    if (strcmp(protocol, "iscsi") == 0 && !strchr(name, '/'))
        g_string_append(url, "/0");
    read_options(file, source, url);
    if ((address = net_address_parse(url->str, &error)))
        disk->file = net_address_url(address);
    else
        xml_problem(file, source, "%s: %s", disk->label, error->message);
    return address != NULL;
}

char *network_disk_place(const NetworkConfig *network, const DiskConfig *disk, Problems *problems)
{
    g_autoptr(NetAddress) address = net_address_parse(disk->file, NULL);

    if (!address)
        return g_strdup(disk->file);
    if (disk->secret)
        address->secret_file = g_strdup(g_hash_table_lookup(network->secret_files, disk->secret));
    if (disk->secret && !address->secret_file)
        problem(problems, disk->origin,
                "%s: its secret is unknown; add <network><secret usage='…' file='…'/></network> "
                "to the --machine file, with the disk's usage or uuid",
                disk->label);
    return url_with_defaults(address, network);
}
