/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The procedures that find and describe guests. */
#include <string.h>

#include "vmm/service/client.h"

#define LIST(name) VIR_CONNECT_LIST_DOMAINS_##name

static bool reply_word(const Call *call, uint32_t word)
{
    wire_put_word(call->reply, word);
    return true;
}

static bool look_up_uuid(const Call *call, GError **error G_GNUC_UNUSED)
{
    call_put_domain(call->reply, call->domain);
    return true;
}

static bool look_up_name(const Call *call, GError **error)
{
    const Domain *domain = registry_find_name(call->registry, call->text);

    if (!domain)
        return service_refuse(error, VIR_ERR_NO_DOMAIN, "there is no guest '%s'", call->text);
    call_put_domain(call->reply, domain);
    return true;
}

static bool look_up_id(const Call *call, GError **error)
{
    for (guint i = 0; i < call->registry->domains->len; i++) {
        const Domain *domain = call->registry->domains->pdata[i];

        if (domain->guest && domain->id == (int)call->number) {
            call_put_domain(call->reply, domain);
            return true;
        }
    }
    return service_refuse(error, VIR_ERR_NO_DOMAIN, "no guest has the id %d", (int)call->number);
}

/* Flags come in sets that exclude each other. A set of which none is given filters nothing. */
bool query_selects(const Domain *domain, uint32_t flags)
{
    static const uint32_t sets[] = {
        LIST(ACTIVE) | LIST(INACTIVE),
        LIST(PERSISTENT) | LIST(TRANSIENT),
        LIST(RUNNING) | LIST(PAUSED) | LIST(SHUTOFF) | LIST(OTHER),
        LIST(AUTOSTART) | LIST(NO_AUTOSTART),
        LIST(MANAGEDSAVE) | LIST(NO_MANAGEDSAVE),
        LIST(HAS_SNAPSHOT) | LIST(NO_SNAPSHOT),
        LIST(HAS_CHECKPOINT) | LIST(NO_CHECKPOINT),
    };
    uint32_t traits = LIST(NO_MANAGEDSAVE) | LIST(NO_SNAPSHOT) | LIST(NO_CHECKPOINT);

    traits |= domain->guest ? LIST(ACTIVE) : LIST(INACTIVE);
    traits |= domain->xml ? LIST(PERSISTENT) : LIST(TRANSIENT);
    traits |= domain->autostart ? LIST(AUTOSTART) : LIST(NO_AUTOSTART);
    traits |= domain->state == VIR_DOMAIN_RUNNING   ? LIST(RUNNING)
              : domain->state == VIR_DOMAIN_PAUSED  ? LIST(PAUSED)
              : domain->state == VIR_DOMAIN_SHUTOFF ? LIST(SHUTOFF)
                                                    : LIST(OTHER);
    for (size_t i = 0; i < G_N_ELEMENTS(sets); i++)
        if ((flags & sets[i]) && !(flags & sets[i] & traits))
            return false;
    return true;
}

/* Puts a list of up to `limit`, and returns how many it has. */
static uint32_t put_list(const Call *call, uint32_t flags, uint32_t limit,
                         void (*put)(GByteArray *out, const Domain *domain))
{
    uint32_t count = 0;

    wire_put_word(call->reply, 0);
    for (guint i = 0; i < call->registry->domains->len && count < limit; i++) {
        if (query_selects(call->registry->domains->pdata[i], flags)) {
            put(call->reply, call->registry->domains->pdata[i]);
            count++;
        }
    }
    wire_set_word(call->reply, 0, count);
    return count;
}

static uint32_t count_of(const Call *call, uint32_t flags)
{
    uint32_t count = 0;

    for (guint i = 0; i < call->registry->domains->len; i++)
        count += query_selects(call->registry->domains->pdata[i], flags);
    return count;
}

static bool list_all(const Call *call, GError **error G_GNUC_UNUSED)
{
    put_list(call, call->flags, call->number ? G_MAXUINT32 : 0, call_put_domain);
    return reply_word(call, count_of(call, call->flags));
}

static void put_id(GByteArray *out, const Domain *domain)
{
    wire_put_word(out, (uint32_t)domain->id);
}

static void put_name(GByteArray *out, const Domain *domain)
{
    wire_put_string(out, domain->name);
}

static bool list_active(const Call *call, GError **error G_GNUC_UNUSED)
{
    put_list(call, LIST(ACTIVE), call->number, put_id);
    return true;
}

static bool list_inactive(const Call *call, GError **error G_GNUC_UNUSED)
{
    put_list(call, LIST(INACTIVE), call->number, put_name);
    return true;
}

static bool count_active(const Call *call, GError **error G_GNUC_UNUSED)
{
    return reply_word(call, count_of(call, LIST(ACTIVE)));
}

static bool count_inactive(const Call *call, GError **error G_GNUC_UNUSED)
{
    return reply_word(call, count_of(call, LIST(INACTIVE)));
}

static bool get_xml(const Call *call, GError **error G_GNUC_UNUSED)
{
    const Domain *domain = call->domain;
    bool inactive = call->flags & VIR_DOMAIN_XML_INACTIVE;
    g_autoptr(GString) xml =
        g_string_new(!domain->guest || (inactive && domain->xml) ? domain->xml : domain->live_xml);
    g_autofree char *id = g_strdup_printf(" id='%d'", domain->id);

    if (domain->guest && !inactive)
        g_string_insert(xml, (gssize)strcspn(xml->str, ">"), id);
    wire_put_string(call->reply, xml->str);
    return true;
}

static uint64_t memory_kib(const Domain *domain)
{
    return domain->config ? domain->config->memory_size >> 10 : 0;
}

static bool get_information(const Call *call, GError **error G_GNUC_UNUSED)
{
    const Domain *domain = call->domain;

    wire_put_word(call->reply, domain->state);
    wire_put_hyper(call->reply, memory_kib(domain));
    wire_put_hyper(call->reply, memory_kib(domain));
    wire_put_word(call->reply, domain->config ? domain->config->cpu_count : 0);
    wire_put_hyper(call->reply, domain->guest ? guest_cpu_time(domain->guest) : 0);
    return true;
}

static bool get_memory(const Call *call, GError **error G_GNUC_UNUSED)
{
    wire_put_hyper(call->reply, memory_kib(call->domain));
    return true;
}

static bool get_state(const Call *call, GError **error G_GNUC_UNUSED)
{
    wire_put_word(call->reply, call->domain->state);
    return reply_word(call, (uint32_t)call->domain->reason);
}

static bool get_os_type(const Call *call, GError **error G_GNUC_UNUSED)
{
    wire_put_string(call->reply, "hvm");
    return true;
}

static bool get_autostart(const Call *call, GError **error G_GNUC_UNUSED)
{
    return reply_word(call, call->domain->autostart);
}

static bool is_active(const Call *call, GError **error G_GNUC_UNUSED)
{
    return reply_word(call, call->domain->guest != NULL);
}

static bool is_persistent(const Call *call, GError **error G_GNUC_UNUSED)
{
    return reply_word(call, call->domain->xml != NULL);
}

static bool has_none(const Call *call, GError **error G_GNUC_UNUSED)
{
    return reply_word(call, 0);
}

/* What `virsh dominfo` shows last. */
static bool get_messages(const Call *call, GError **error G_GNUC_UNUSED)
{
    const Domain *domain = call->domain;
    g_auto(GStrv) remarks = g_strsplit(domain->remarks ? domain->remarks : "", "\n", 100);

    wire_put_word(call->reply, g_strv_length(remarks) + (domain->outcome != NULL));
    if (domain->outcome)
        wire_put_string(call->reply, domain->outcome);
    for (char **remark = remarks; *remark; remark++)
        wire_put_string(call->reply, *remark);
    return true;
}

const Procedure query_procedures[] = {
    { 14, "Df", get_xml, 0,
      VIR_DOMAIN_XML_SECURE | VIR_DOMAIN_XML_INACTIVE | VIR_DOMAIN_XML_MIGRATABLE },
    { 15, "D", get_autostart, 0, 0 },
    { 16, "D", get_information, 0, 0 },
    { 17, "D", get_memory, 0, 0 },
    { 19, "D", get_os_type, 0, 0 },
    { 21, "i", list_inactive, 0, 0 },
    { 22, "i", look_up_id, 0, 0 },
    { 23, "s", look_up_name, 0, 0 },
    { 24, "U", look_up_uuid, 0, 0 },
    { 25, "", count_inactive, 0, 0 },
    { 37, "i", list_active, 0, 0 },
    { 51, "", count_active, 0, 0 },
    { 150, "D", is_active, 0, 0 },
    { 151, "D", is_persistent, 0, 0 },
    { 183, "Df", has_none, 0, 0 }, /* a managed save image */
    { 212, "Df", get_state, 0, 0 },
    { 273, "if", list_all, 0, 2 * LIST(NO_CHECKPOINT) - 1 },
    { 426, "Df", get_messages, 0, 0 },
    { 0 },
};
