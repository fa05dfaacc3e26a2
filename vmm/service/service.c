/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/service/client.h"

static void on_event(void *context, Domain *domain, const DomainEvent *event)
{
    const Service *service = context;

    for (guint i = 0; i < service->clients->len; i++) {
        if (domain->state == VIR_DOMAIN_SHUTOFF)
            streams_end(service->clients->pdata[i], domain);
        events_tell(service->clients->pdata[i], domain, event);
    }
}

static void on_guest_changed(void *context, Guest *guest, GuestChange change)
{
    const Service *service = context;

    domain_follow(registry_find_name(&service->registry, guest->setup.config->name), change);
}

static void on_client(void *service, int fd)
{
    client_new(service, fd);
}

static void autostart(Registry *registry)
{
    for (guint i = 0; i < registry->domains->len; i++) {
        Domain *domain = registry->domains->pdata[i];
        g_autoptr(GError) error = NULL;

        if (domain->autostart && !domain_start(domain, false, &error))
            operator_tell(&registry->alerts, "guest %s did not start: %s", domain->name,
                          error->message);
    }
}

/* The lock comes first, so that a second server touches nothing of the first's. */
static bool open_parts(Service *service, GError **error)
{
    ServiceSetup *setup = &service->setup;
    Registry *registry = &service->registry;

    setup->machine.changed = on_guest_changed;
    setup->machine.context = service;
    setup->machine.dump_folder = service->dump_folder =
        g_build_filename(setup->state_path, "dump", NULL);
    return (registry->state = state_open(setup->state_path, error)) &&
           (service->listener = socket_listen(setup->socket_path, on_client, service, error)) &&
           (registry->libvirt = libvirt_open(error)) &&
           (registry->machine = machine_new(&setup->machine, error)) &&
           definitions_load(registry, error);
}

Service *service_new(const ServiceSetup *setup, GError **error)
{
    Service *service = g_new0(Service, 1);

    service->setup = *setup;
    service->clients = g_ptr_array_new();
    service->registry = (Registry){ .system = setup->machine.config,
                                    .alerts = setup->machine.alerts,
                                    .happened = on_event,
                                    .context = service,
                                    .domains = g_ptr_array_new() };
    if (!open_parts(service, error)) {
        service_close(service, NULL);
        return NULL;
    }
    autostart(&service->registry);
    return service;
}

bool service_close(Service *service, GError **error)
{
    Registry *registry = &service->registry;
    bool clean = true;

    g_clear_pointer(&service->listener, socket_stop_listening);
    if (registry->machine)
        machine_stop(registry->machine); /* together, so that none works on what another has left */
    for (guint i = registry->domains->len; i-- > 0;)
        if (((const Domain *)registry->domains->pdata[i])->guest)
            domain_destroy(registry->domains->pdata[i]);
    while (service->clients->len)
        client_free(service->clients->pdata[0]);
    while (registry->domains->len)
        registry_remove(registry->domains->pdata[0]);
    if (registry->machine)
        clean = machine_close(registry->machine, error);
    g_clear_pointer(&registry->libvirt, libvirt_close);
    g_clear_pointer(&registry->state, state_close);
    g_ptr_array_unref(registry->domains);
    g_ptr_array_unref(service->clients);
    g_free(service->dump_folder);
    g_free(service);
    return clean;
}
