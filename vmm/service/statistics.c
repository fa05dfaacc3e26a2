/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The procedures that measure guests and their disks. */
#include <string.h>

#include "vmm/machine/disks.h"
#include "vmm/service/client.h"

#define STATISTICS_FILTERS                                                                         \
    (VIR_CONNECT_GET_ALL_DOMAINS_STATS_OTHER * 2 - 1) /* the same bits as those of a list */

/* A list of libvirt's typed parameters, which is cut off at `room`. */
typedef struct {
    GByteArray *out;
    unsigned count_at;
    uint32_t room;
    uint32_t count;
    char prefix[32];
} Parameters;

static Parameters parameters_begin(GByteArray *out, uint32_t room)
{
    wire_put_word(out, 0);
    return (Parameters){ .out = out, .count_at = out->len - WIRE_WORD, .room = room };
}

static bool put_field(Parameters *list, const char *name, virTypedParameterType type)
{
    g_autofree char *field = g_strconcat(list->prefix, name, NULL);

    if (list->count++ >= list->room)
        return false;
    wire_set_word(list->out, list->count_at, list->count);
    wire_put_string(list->out, field);
    wire_put_word(list->out, type);
    return true;
}

static void put_number(Parameters *list, const char *name, virTypedParameterType type,
                       uint64_t value)
{
    if (!put_field(list, name, type))
        return;
    if (type == VIR_TYPED_PARAM_INT || type == VIR_TYPED_PARAM_UINT)
        wire_put_word(list->out, (uint32_t)value);
    else
        wire_put_hyper(list->out, value);
}

static void put_count(Parameters *list, const char *name, uint64_t value)
{
    put_number(list, name, VIR_TYPED_PARAM_ULLONG, value);
}

static void put_text(Parameters *list, const char *name, const char *value)
{
    if (value && put_field(list, name, VIR_TYPED_PARAM_STRING))
        wire_put_string(list->out, value);
}

static guint disk_count(const Domain *domain)
{
    return domain->config ? domain_config_disk_count(domain->config) : 0;
}

static const DiskConfig *find_disk(const Domain *domain, const char *name, GError **error)
{
    for (guint i = 0; i < disk_count(domain); i++) {
        const DiskConfig *disk = domain_config_disk_at(domain->config, i);

        if (g_strcmp0(disk->target, name) == 0 || g_strcmp0(disk->file, name) == 0)
            return disk;
    }
    if (domain->config)
        service_refuse(error, VIR_ERR_INVALID_ARG,
                       "guest %s has no disk '%s'; domblklist shows those it has", domain->name,
                       name);
    else
        error_set(error, "%s", domain->remarks);
    return NULL;
}

/* Of the disk that the call names, or of all. */
static bool sum_traffic(const Call *call, DiskTraffic *sum, GError **error)
{
    const Domain *domain = call->domain;
    const DiskConfig *only = *call->text ? find_disk(domain, call->text, error) : NULL;

    if (*call->text && !only)
        return false;
    for (guint i = 0; domain->guest->devices && i < disk_count(domain); i++)
        if (!only || only == domain_config_disk_at(domain->config, i))
            devices_add_traffic(domain->guest->devices, domain_config_disk_at(domain->config, i),
                                sum);
    return true;
}

static bool get_block_counts(const Call *call, GError **error)
{
    DiskTraffic sum = { 0 };

    if (!sum_traffic(call, &sum, error))
        return false;
    wire_put_hyper(call->reply, sum.reads);
    wire_put_hyper(call->reply, sum.bytes_read);
    wire_put_hyper(call->reply, sum.writes);
    wire_put_hyper(call->reply, sum.bytes_written);
    wire_put_hyper(call->reply, sum.errors);
    return true;
}

/* A client first offers no room, to learn how much it needs. */
static bool get_block_parameters(const Call *call, GError **error)
{
    Parameters list = parameters_begin(call->reply, call->number);
    DiskTraffic sum = { 0 };

    if (!sum_traffic(call, &sum, error))
        return false;
    put_number(&list, VIR_DOMAIN_BLOCK_STATS_READ_REQ, VIR_TYPED_PARAM_LLONG, sum.reads);
    put_number(&list, VIR_DOMAIN_BLOCK_STATS_READ_BYTES, VIR_TYPED_PARAM_LLONG, sum.bytes_read);
    put_number(&list, VIR_DOMAIN_BLOCK_STATS_WRITE_REQ, VIR_TYPED_PARAM_LLONG, sum.writes);
    put_number(&list, VIR_DOMAIN_BLOCK_STATS_WRITE_BYTES, VIR_TYPED_PARAM_LLONG, sum.bytes_written);
    put_number(&list, VIR_DOMAIN_BLOCK_STATS_ERRS, VIR_TYPED_PARAM_LLONG, sum.errors);
    wire_put_word(call->reply, call->number ? MIN(call->number, list.count) : list.count);
    return true;
}

static bool get_block_sizes(const Call *call, GError **error)
{
    const DiskConfig *disk = find_disk(call->domain, call->text, error);
    DiskSizes sizes;

    if (!disk || !disk_measure(disk, &sizes, error))
        return false;
    wire_put_hyper(call->reply, sizes.allocation);
    wire_put_hyper(call->reply, sizes.capacity);
    wire_put_hyper(call->reply, sizes.physical);
    return true;
}

static void put_state(Parameters *list, const Domain *domain)
{
    put_number(list, "state.state", VIR_TYPED_PARAM_INT, domain->state);
    put_number(list, "state.reason", VIR_TYPED_PARAM_INT, (uint64_t)domain->reason);
}

static void put_cpu_time(Parameters *list, const Domain *domain)
{
    if (domain->guest)
        put_count(list, "cpu.time", guest_cpu_time(domain->guest));
}

static void put_memory(Parameters *list, const Domain *domain)
{
    if (!domain->config)
        return;
    put_count(list, "balloon.current", domain->config->memory_size >> 10);
    put_count(list, "balloon.maximum", domain->config->memory_size >> 10);
}

static void put_cpus(Parameters *list, const Domain *domain)
{
    if (!domain->config)
        return;
    put_number(list, "vcpu.current", VIR_TYPED_PARAM_UINT, domain->config->cpu_count);
    put_number(list, "vcpu.maximum", VIR_TYPED_PARAM_UINT, domain->config->cpu_count);
}

static void put_disk(Parameters *list, const Domain *domain, const DiskConfig *disk)
{
    DiskTraffic traffic = { 0 };
    DiskSizes sizes;

    put_text(list, "name", disk->target);
    put_text(list, "path", disk->file);
    if (domain->guest && domain->guest->devices) {
        devices_add_traffic(domain->guest->devices, disk, &traffic);
        put_count(list, "rd.reqs", traffic.reads);
        put_count(list, "rd.bytes", traffic.bytes_read);
        put_count(list, "wr.reqs", traffic.writes);
        put_count(list, "wr.bytes", traffic.bytes_written);
        put_count(list, "errors", traffic.errors);
    }
    if (disk_measure(disk, &sizes, NULL)) {
        put_count(list, "allocation", sizes.allocation);
        put_count(list, "capacity", sizes.capacity);
        put_count(list, "physical", sizes.physical);
    }
}

static void put_disks(Parameters *list, const Domain *domain)
{
    put_number(list, "block.count", VIR_TYPED_PARAM_UINT, disk_count(domain));
    for (guint i = 0; i < disk_count(domain); i++) {
        g_snprintf(list->prefix, sizeof(list->prefix), "block.%u.", i);
        put_disk(list, domain, domain_config_disk_at(domain->config, i));
    }
    *list->prefix = '\0';
}

static const struct {
    virDomainStatsTypes type;
    void (*put)(Parameters *list, const Domain *domain);
} groups[] = {
    { VIR_DOMAIN_STATS_STATE, put_state },    { VIR_DOMAIN_STATS_CPU_TOTAL, put_cpu_time },
    { VIR_DOMAIN_STATS_BALLOON, put_memory }, { VIR_DOMAIN_STATS_VCPU, put_cpus },
    { VIR_DOMAIN_STATS_BLOCK, put_disks },
};

static void put_record(const Call *call, const Domain *domain)
{
    Parameters list;

    call_put_domain(call->reply, domain);
    list = parameters_begin(call->reply, G_MAXUINT32);
    for (size_t i = 0; i < G_N_ELEMENTS(groups); i++)
        if (!call->number || (call->number & groups[i].type))
            groups[i].put(&list, domain);
}

static bool get_all_statistics(const Call *call, GError **error)
{
    const GPtrArray *domains = call->domains->len ? call->domains : call->registry->domains;
    uint32_t unknown = call->number;
    uint32_t count = 0;

    for (size_t i = 0; i < G_N_ELEMENTS(groups); i++)
        unknown &= ~(uint32_t)groups[i].type;
    if (unknown && (call->flags & VIR_CONNECT_GET_ALL_DOMAINS_STATS_ENFORCE_STATS))
        return service_refuse(error, VIR_ERR_ARGUMENT_UNSUPPORTED,
                              "chanvisor has statistics of state, cpu-total, balloon, vcpu and "
                              "block only");
    wire_put_word(call->reply, 0);
    for (guint i = 0; i < domains->len; i++) {
        if (query_selects(domains->pdata[i], call->flags & STATISTICS_FILTERS)) {
            put_record(call, domains->pdata[i]);
            wire_set_word(call->reply, 0, ++count);
        }
    }
    return true;
}

const Procedure statistics_procedures[] = {
    { 64, "Ds", get_block_counts, NEEDS_ACTIVE, 0 },
    { 194, "Dsf", get_block_sizes, 0, 0 },
    { 243, "Dsif", get_block_parameters, NEEDS_ACTIVE, VIR_TYPED_PARAM_STRING_OKAY },
    { 344, "Lif", get_all_statistics, 0,
      STATISTICS_FILTERS | VIR_CONNECT_GET_ALL_DOMAINS_STATS_NOWAIT |
          VIR_CONNECT_GET_ALL_DOMAINS_STATS_BACKING |
          (uint32_t)VIR_CONNECT_GET_ALL_DOMAINS_STATS_ENFORCE_STATS },
    { 0 },
};
