/* SPDX-License-Identifier: GPL-2.0-or-later */
#include <string.h>

#include "vmm/service/domain.h"

GQuark service_error_quark(void)
{
    return g_quark_from_static_string("chanvisor-service");
}

bool service_refuse(GError **error, virErrorNumber code, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_propagate_error(error, g_error_new_valist(SERVICE_ERROR, (int)code, format, arguments));
    va_end(arguments);
    return false;
}

static int compare_names(const void *a, const void *b)
{
    return strcmp((*(Domain *const *)a)->name, (*(Domain *const *)b)->name);
}

Domain *registry_add(Registry *registry, const char *name, const char *uuid)
{
    Domain *domain = g_new(Domain, 1);

    *domain = (Domain){ .registry = registry,
                        .name = g_strdup(name),
                        .uuid = g_strdup(uuid),
                        .state = VIR_DOMAIN_SHUTOFF,
                        .id = DOMAIN_NO_ID };
    g_ptr_array_add(registry->domains, domain);
    g_ptr_array_sort(registry->domains, compare_names);
    return domain;
}

void registry_remove(Domain *domain)
{
    g_assert(!domain->guest);
    registry_set_config(domain, NULL);
    g_ptr_array_remove(domain->registry->domains, domain);
    g_clear_pointer(&domain->terminal, terminal_free);
    g_free(domain->name);
    g_free(domain->uuid);
    g_free(domain->xml);
    g_free(domain->remarks);
    g_free(domain->outcome);
    g_free(domain);
}

static gboolean has_name(const void *domain, const void *name)
{
    return strcmp(((const Domain *)domain)->name, name) == 0;
}

static gboolean has_uuid(const void *domain, const void *uuid)
{
    return strcmp(((const Domain *)domain)->uuid, uuid) == 0;
}

static Domain *find(const Registry *registry, const char *key, GEqualFunc has)
{
    guint index;

    if (!g_ptr_array_find_with_equal_func(registry->domains, key, has, &index))
        return NULL;
    return registry->domains->pdata[index];
}

Domain *registry_find_name(const Registry *registry, const char *name)
{
    return find(registry, name, has_name);
}

Domain *registry_find_uuid(const Registry *registry, const char *uuid)
{
    return find(registry, uuid, has_uuid);
}

void registry_set_config(Domain *domain, DomainConfig *config)
{
    Registry *registry = domain->registry;

    if (domain->config)
        machine_withdraw(registry->machine, domain->config);
    domain->config = config;
    if (config)
        machine_enrol(registry->machine, config);
}

void registry_announce(Domain *domain, virDomainEventType type, int detail)
{
    const DomainEvent event = { VIR_DOMAIN_EVENT_ID_LIFECYCLE, (int)type, detail, NULL };

    domain->registry->happened(domain->registry->context, domain, &event);
}
