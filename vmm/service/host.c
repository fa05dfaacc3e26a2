/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The procedures about the connection and the host. */
#include <unistd.h>

#include "vmm/service/client.h"

#define ARCHITECTURE "x86_64"
#define MODEL_SIZE   32 /* of the name in a node's information */

enum {
    AUTH_NONE = 0,
    FEATURE_STRING_PARAMETERS = 9,
    FEATURE_KEEPALIVE = 10,
    FEATURE_EVENT_CALLBACKS = 14,
    FEATURE_CLOSE_CALLBACK = 15,
};

static bool answer_nothing(const Call *call G_GNUC_UNUSED, GError **error G_GNUC_UNUSED)
{
    return true;
}

static bool list_authentications(const Call *call, GError **error G_GNUC_UNUSED)
{
    wire_put_word(call->reply, 1);
    wire_put_word(call->reply, AUTH_NONE);
    return true;
}

static bool supports_feature(const Call *call, GError **error G_GNUC_UNUSED)
{
    uint32_t feature = call->number;

    wire_put_word(call->reply,
                  feature == FEATURE_STRING_PARAMETERS || feature == FEATURE_KEEPALIVE ||
                      feature == FEATURE_EVENT_CALLBACKS || feature == FEATURE_CLOSE_CALLBACK);
    return true;
}

/* Only once, or a read-only client could promote itself. */
static bool open_connection(const Call *call, GError **error)
{
    if (call->client->open)
        return service_refuse(error, VIR_ERR_OPERATION_INVALID, "the connection is open already");
    call->client->open = true;
    call->client->read_only = call->flags & VIR_CONNECT_RO;
    return true;
}

static bool get_type(const Call *call, GError **error G_GNUC_UNUSED)
{
    wire_put_string(call->reply, "chanvisor");
    return true;
}

static bool get_uri(const Call *call, GError **error G_GNUC_UNUSED)
{
    wire_put_string(call->reply, "chanvisor:///system");
    return true;
}

static bool get_host_name(const Call *call, GError **error G_GNUC_UNUSED)
{
    wire_put_string(call->reply, g_get_host_name());
    return true;
}

static bool get_version(const Call *call, GError **error G_GNUC_UNUSED)
{
    g_auto(GStrv) parts = g_strsplit(call->client->service->setup.version, ".", 3);
    uint64_t version = 0;

    for (unsigned i = 0; parts[i]; i++)
        version = version * 1000 + g_ascii_strtoull(parts[i], NULL, 10);
    wire_put_hyper(call->reply, version);
    return true;
}

static bool get_library_version(const Call *call, GError **error G_GNUC_UNUSED)
{
    unsigned long version = 0;

    virGetVersion(&version, NULL, NULL);
    wire_put_hyper(call->reply, version);
    return true;
}

static bool get_capabilities(const Call *call, GError **error G_GNUC_UNUSED)
{
    wire_put_string(call->reply, "<capabilities>\n"
                                 "  <host>\n"
                                 "    <cpu>\n"
                                 "      <arch>" ARCHITECTURE "</arch>\n"
                                 "    </cpu>\n"
                                 "  </host>\n"
                                 "  <guest>\n"
                                 "    <os_type>hvm</os_type>\n"
                                 "    <arch name='" ARCHITECTURE "'>\n"
                                 "      <wordsize>64</wordsize>\n"
                                 "      <machine>chanvisor</machine>\n"
                                 "      <domain type='kvm'/>\n"
                                 "    </arch>\n"
                                 "  </guest>\n"
                                 "</capabilities>\n");
    return true;
}

/* One node and socket with all the cores is libvirt's way to say that the topology is unknown. */
static bool get_node_information(const Call *call, GError **error G_GNUC_UNUSED)
{
    static const char model[MODEL_SIZE] = ARCHITECTURE;
    const uint32_t cpus = g_get_num_processors();
    const uint32_t cpus_mhz_nodes_sockets_cores_threads[] = { cpus, 0, 1, 1, cpus, 1 };

    for (unsigned i = 0; i < MODEL_SIZE; i++)
        wire_put_word(call->reply, (uint32_t)model[i]);
    wire_put_hyper(call->reply, (uint64_t)(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE) >> 10));
    for (unsigned i = 0; i < G_N_ELEMENTS(cpus_mhz_nodes_sockets_cores_threads); i++)
        wire_put_word(call->reply, cpus_mhz_nodes_sockets_cores_threads[i]);
    return true;
}

const Procedure host_procedures[] = {
    { 1, "of", open_connection, BEFORE_OPEN, VIR_CONNECT_RO | VIR_CONNECT_NO_ALIASES },
    { 2, "", answer_nothing, BEFORE_OPEN, 0 }, /* close */
    { 3, "", get_type, 0, 0 },
    { 4, "", get_version, 0, 0 },
    { 6, "", get_node_information, 0, 0 },
    { 7, "", get_capabilities, 0, 0 },
    { 59, "", get_host_name, 0, 0 },
    { 60, "i", supports_feature, BEFORE_OPEN, 0 },
    { 66, "", list_authentications, BEFORE_OPEN, 0 },
    { 110, "", get_uri, 0, 0 },
    { 157, "", get_library_version, 0, 0 },
    { 360, "", answer_nothing, 0, 0 }, /* register a close callback: the client sees us close */
    { 361, "", answer_nothing, 0, 0 }, /* unregister it */
    { 0 },
};
