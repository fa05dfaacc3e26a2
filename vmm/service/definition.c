/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Judging, storing and changing definitions. A guest is taken if `run` would take it. */
#include <string.h>

#include "vmm/service/domain.h"

#define CLIENT_LABEL "XML" /* stands for the file, whose name a client does not send */

static void add_line(void *lines, const char *line)
{
    g_string_append_printf(lines, "%s%s", ((GString *)lines)->len ? "\n" : "", line);
}

/* A reader who stalled would stop the guest in a hypercall, and then whoever waits for that. */
static bool check_console(const DomainConfig *config, Problems *problems)
{
    const char *path = config->console_file;

    if (!path || g_file_test(path, G_FILE_TEST_IS_REGULAR) ||
        !g_file_test(path, G_FILE_TEST_EXISTS) || strcmp(path, "/dev/null") == 0)
        return true;
    problem(problems, config->origin,
            "the console %s is no regular file, and a server waits for no reader; name a file, or "
            "use 'virsh console'",
            path);
    return false;
}

/* On failure the error says all that is wrong. `remarks`, if given, gets the warnings too. */
static bool read_text(Registry *registry, const TextRequest *request, DomainText *text,
                      char **remarks, GError **error)
{
    g_autoptr(Problems) problems = problems_new();
    g_autoptr(GString) lines = g_string_new(NULL);
    bool good = text_read(registry->libvirt, request, text, problems) &&
                check_console(text->config, problems) &&
                config_admit(registry->system, text->config, problems);

    problems_tell(problems, &(Operator){ add_line, lines });
    if (remarks) {
        g_free(*remarks);
        *remarks = g_strdup(lines->str);
    }
    return good || service_refuse(error, VIR_ERR_CONFIG_UNSUPPORTED, "%s", lines->str);
}

bool definition_adopt(Domain *domain, const char *xml, GError **error)
{
    g_autofree char *label = g_strconcat("guest ", domain->name, NULL);
    g_auto(DomainText) text = { 0 };

    if (!read_text(domain->registry, &(TextRequest){ label, xml, NULL }, &text, &domain->remarks,
                   error))
        return false;
    if (strcmp(text.config->name, domain->name) != 0)
        return error_set(error, "the stored XML of guest %s names another; define it again",
                         domain->name);
    registry_set_config(domain, g_steal_pointer(&text.config));
    return true;
}

bool definition_judge(Registry *registry, const char *xml, DomainText *text, Domain **known,
                      GError **error)
{
    const Domain *twin;

    if (!read_text(registry, &(TextRequest){ CLIENT_LABEL, xml, NULL }, text, NULL, error))
        return false;
    *known = registry_find_name(registry, text->config->name);
    if (*known && !text->uuid_given)
        text_set_uuid(text, (*known)->uuid);
    twin = registry_find_uuid(registry, text->uuid);
    if (twin && twin != *known)
        return error_set(error,
                         "guest %s has the UUID %s already; remove <uuid> to make a second "
                         "guest, or undefine that one",
                         twin->name, twin->uuid);
    if (*known && !twin)
        return error_set(error,
                         "guest %s exists already, with the UUID %s; remove <uuid> to "
                         "change it, or choose another name",
                         (*known)->name, (*known)->uuid);
    return true;
}

static bool store(const Domain *domain, const char *xml, bool autostart, GError **error)
{
    return state_store(domain->registry->state,
                       &(Definition){ domain->uuid, domain->name, autostart, xml }, error);
}

/* `xml` is stored already. An active guest goes on as it was started. */
static void take_definition(Domain *domain, const char *xml)
{
    bool added = !domain->xml;

    g_free(domain->xml);
    domain->xml = g_strdup(xml);
    if (!domain->guest && !definition_adopt(domain, xml, NULL))
        registry_set_config(domain, NULL);
    registry_announce(domain, VIR_DOMAIN_EVENT_DEFINED,
                      added ? VIR_DOMAIN_EVENT_DEFINED_ADDED : VIR_DOMAIN_EVENT_DEFINED_UPDATED);
}

Domain *domain_define(Registry *registry, const char *xml, GError **error)
{
    g_auto(DomainText) text = { 0 };
    Domain *known;
    Domain *domain;

    if (!definition_judge(registry, xml, &text, &known, error))
        return NULL;
    domain = known ? known : registry_add(registry, text.config->name, text.uuid);
    if (!store(domain, text.xml, domain->autostart, error)) {
        if (!known)
            registry_remove(domain);
        return NULL;
    }
    take_definition(domain, text.xml);
    return domain;
}

static bool is_defined(const Domain *domain, GError **error)
{
    return domain->xml ||
           service_refuse(error, VIR_ERR_OPERATION_INVALID,
                          "guest %s is transient, and has no stored definition", domain->name);
}

bool domain_undefine(Domain *domain, GError **error)
{
    if (!is_defined(domain, error) || !state_forget(domain->registry->state, domain->uuid, error))
        return false;
    g_clear_pointer(&domain->xml, g_free);
    domain->autostart = false;
    registry_announce(domain, VIR_DOMAIN_EVENT_UNDEFINED, VIR_DOMAIN_EVENT_UNDEFINED_REMOVED);
    if (!domain->guest)
        registry_remove(domain);
    return true;
}

bool domain_set_autostart(Domain *domain, bool autostart, GError **error)
{
    if (!is_defined(domain, error) || !store(domain, domain->xml, autostart, error))
        return false;
    domain->autostart = autostart;
    return true;
}

static bool read_edited(const Domain *domain, const char *xml, const DeviceEdit *edit,
                        DomainText *text, GError **error)
{
    return read_text(domain->registry, &(TextRequest){ CLIENT_LABEL, xml, edit }, text, NULL,
                     error);
}

static bool refit(Domain *domain, const DeviceEdit *edit, DomainText *live, GError **error)
{
    Registry *registry = domain->registry;
    const DomainEvent event = { .id = edit->attach ? VIR_DOMAIN_EVENT_ID_DEVICE_ADDED
                                                   : VIR_DOMAIN_EVENT_ID_DEVICE_REMOVED,
                                .device = live->device };

    if (!machine_refit(registry->machine, domain->guest, live->config, error))
        return false;
    g_free(domain->live_xml);
    domain->live_xml = g_steal_pointer(&live->xml);
    registry->happened(registry->context, domain, &event);
    return true;
}

/* The store comes first, as it can be undone without the guest knowing. */
bool domain_edit_devices(Domain *domain, const DeviceEdit *edit, unsigned where, GError **error)
{
    g_auto(DomainText) live = { 0 };
    g_auto(DomainText) stored = { 0 };

    if ((where & VIR_DOMAIN_AFFECT_LIVE) &&
        !read_edited(domain, domain->live_xml, edit, &live, error))
        return false;
    if ((where & VIR_DOMAIN_AFFECT_CONFIG) &&
        (!is_defined(domain, error) || !read_edited(domain, domain->xml, edit, &stored, error) ||
         !store(domain, stored.xml, domain->autostart, error)))
        return false;
    if (live.xml && !refit(domain, edit, &live, error)) {
        if (stored.xml)
            store(domain, domain->xml, domain->autostart, NULL);
        return false;
    }
    if (stored.xml)
        take_definition(domain, stored.xml);
    return true;
}

/* One whose files are missing just now stays defined, and is read again when it is started. */
static const char *take_stored(void *context, const Definition *definition)
{
    Registry *registry = context;
    g_autoptr(GError) error = NULL;
    Domain *domain;

    if (registry_find_name(registry, definition->name))
        return "another file defines a guest of that name";
    domain = registry_add(registry, definition->name, definition->uuid);
    domain->xml = g_strdup(definition->xml);
    domain->autostart = definition->autostart;
    if (!definition_adopt(domain, domain->xml, &error))
        operator_tell(&registry->alerts, "guest %s cannot start as things are: %s", domain->name,
                      error->message);
    return NULL;
}

bool definitions_load(Registry *registry, GError **error)
{
    return state_load(registry->state, take_stored, registry, &registry->alerts, error);
}
