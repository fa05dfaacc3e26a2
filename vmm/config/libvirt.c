/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * libvirt's test driver, as the judge of domain XML. Its refusals have no line, and its schema's
 * say little, so we find the culprit by trying the domain's parts on their own.
 */
#include <libvirt/libvirt.h>
#include <libvirt/virterror.h>

#include "vmm/config/readers.h"

/* A trial takes some milliseconds. */
#define TRIALS_A_PART 64
#define CULPRITS_MAX  5

struct Libvirt {
    virConnectPtr connection;
};

typedef struct {
    Libvirt *libvirt;
    const XmlFile *file;
    GPtrArray *parts; /* the children of <domain> and of <devices> */
    unsigned before;  /* the count of problems */
} Inquest;

static void stay_quiet(void *data G_GNUC_UNUSED, virErrorPtr error G_GNUC_UNUSED)
{
}

Libvirt *libvirt_open(GError **error)
{
    virConnectPtr connection;
    virDomainPtr sample;
    Libvirt *libvirt;

    virSetErrorFunc(NULL, stay_quiet);
    connection = virConnectOpen("test:///default");
    if (!connection) {
        error_set(error, "cannot open libvirt's test driver: %s", virGetLastErrorMessage());
        return NULL;
    }
    /* The driver comes with a domain, whose name a guest may want. */
    sample = virDomainLookupByName(connection, "test");
    if (sample) {
        virDomainUndefine(sample);
        virDomainDestroy(sample);
        virDomainFree(sample);
    }
    libvirt = g_new(Libvirt, 1);
    libvirt->connection = connection;
    return libvirt;
}

void libvirt_close(Libvirt *libvirt)
{
    virConnectClose(libvirt->connection);
    g_free(libvirt);
}

typedef struct {
    int code; /* VIR_ERR_OK if it was accepted */
    char *message;
    uint64_t memory_size;
} Verdict;

static void verdict_clear(Verdict *verdict)
{
    g_free(verdict->message);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Verdict, verdict_clear)

static virDomainPtr define_document(const Libvirt *libvirt, xmlDoc *document, unsigned flags)
{
    virDomainPtr domain;
    xmlChar *text;
    int size;

    xmlDocDumpMemoryEnc(document, &text, &size, "UTF-8");
    domain = virDomainDefineXMLFlags(libvirt->connection, (const char *)text, flags);
    xmlFree(text);
    return domain;
}

static Verdict define(const Libvirt *libvirt, xmlDoc *document, unsigned flags)
{
    Verdict verdict = { VIR_ERR_OK, NULL, 0 };
    virDomainPtr domain = define_document(libvirt, document, flags);

    if (!domain)
        return (Verdict){ virGetLastErrorCode(), g_strdup(virGetLastErrorMessage()), 0 };
    verdict.memory_size = (uint64_t)virDomainGetMaxMemory(domain) * 1024;
    virDomainUndefine(domain);
    virDomainFree(domain);
    return verdict;
}

char *libvirt_normalise(Libvirt *libvirt, const XmlFile *file, char **uuid)
{
    virDomainPtr domain = define_document(libvirt, file->document, 0);
    char *xml = domain ? virDomainGetXMLDesc(domain, VIR_DOMAIN_XML_INACTIVE) : NULL;

    if (xml)
        virDomainGetUUIDString(domain, *uuid = g_malloc0(VIR_UUID_STRING_BUFLEN));
    else
        xml_problem(file, file->root, "libvirt refuses this domain: %s", virGetLastErrorMessage());
    if (domain) {
        virDomainUndefine(domain);
        virDomainFree(domain);
    }
    return xml;
}

/* The least domain that libvirt takes, with the given parts put in. */
static xmlDoc *build_trial(xmlNode *const *parts, guint count)
{
    xmlDoc *trial = xmlReadDoc((const xmlChar *)"<domain type='kvm'><name>trial</name>"
                                                "<memory unit='TiB'>1</memory>"
                                                "<os><type>hvm</type></os><devices/></domain>",
                               NULL, NULL, 0);
    xmlNode *root = xmlDocGetRootElement(trial);
    xmlNode *devices = xml_child(root, "devices");

    for (guint i = 0; i < count; i++) {
        bool is_device = xml_is(parts[i]->parent, "devices");
        xmlNode *stand_in = is_device ? NULL : xml_child(root, xml_name(parts[i]));

        if (stand_in)
            xml_remove(stand_in);
        xmlAddChild(is_device ? devices : root, xmlDocCopyNode(parts[i], trial, 1));
    }
    return trial;
}

static Verdict try_parts(const Inquest *inquest, xmlNode *const *parts, guint count, unsigned flags)
{
    xmlDoc *trial = build_trial(parts, count);
    Verdict verdict = define(inquest->libvirt, trial, flags);

    xmlFreeDoc(trial);
    return verdict;
}

static bool fits_schema(const Inquest *inquest, xmlNode *part)
{
    g_auto(Verdict) verdict = try_parts(inquest, &part, 1, VIR_DOMAIN_DEFINE_VALIDATE);

    return verdict.code != VIR_ERR_XML_INVALID_SCHEMA;
}

/*
 * Tries the part without each attribute of `node`, the last first, as the first often set its kind.
 */
static bool blame_attribute(const Inquest *inquest, xmlNode *part, xmlNode *node, unsigned *trials)
{
    g_autoptr(GPtrArray) attributes = g_ptr_array_new();

    for (xmlAttr *attribute = node->properties; attribute; attribute = attribute->next)
        g_ptr_array_add(attributes, attribute);
    for (guint i = attributes->len; i-- > 0 && *trials; --*trials) {
        xmlAttr *attribute = attributes->pdata[i];
        const char *name = (const char *)attribute->name;
        bool is_culprit;

        xmlUnlinkNode((xmlNode *)attribute);
        is_culprit = fits_schema(inquest, part);
        xmlAddChild(node, (xmlNode *)attribute);
        if (is_culprit) {
            xml_problem(
                inquest->file, node,
                "libvirt's schema does not allow %s='%s' on <%s>; correct its name or value", name,
                xml_attribute(node, name), xml_name(node));
            return true;
        }
    }
    return false;
}

static bool blame_element(const Inquest *inquest, xmlNode *part, xmlNode *node, unsigned *trials)
{
    xmlNode *place = xmlNewDocComment(node->doc, (const xmlChar *)"");
    bool is_culprit;

    xmlReplaceNode(node, place);
    is_culprit = *trials && fits_schema(inquest, part);
    xmlReplaceNode(place, node);
    xmlFreeNode(place);
    *trials -= *trials > 0;
    if (is_culprit)
        xml_problem(inquest->file, node,
                    "libvirt's schema does not allow this <%s> in <%s>; check its name, attributes "
                    "and text",
                    xml_name(node), xml_name(node->parent));
    return is_culprit;
}

/* Looks for the smallest thing below `node` without which the part fits the schema. */
/* NOLINTNEXTLINE(misc-no-recursion): libxml2 limits the depth. */
static bool blame_within(const Inquest *inquest, xmlNode *part, xmlNode *node, unsigned *trials)
{
    xml_for_each_child(child, node)
        if (blame_within(inquest, part, child, trials) ||
            blame_element(inquest, part, child, trials))
            return true;
    return blame_attribute(inquest, part, node, trials);
}

static void explain(const Inquest *inquest, xmlNode *const *parts, guint count)
{
    g_auto(Verdict) parsed = try_parts(inquest, parts, count, 0);
    xmlNode *last = parts[count - 1];
    unsigned trials = TRIALS_A_PART;

    if (parsed.code != VIR_ERR_OK && count == 1)
        xml_problem(inquest->file, last, "libvirt refuses this <%s>: %s", xml_name(last),
                    parsed.message);
    else if (parsed.code != VIR_ERR_OK)
        xml_problem(inquest->file, inquest->file->root, "libvirt refuses this domain: %s",
                    parsed.message);
    else if (count > 1 || !blame_within(inquest, last, last, &trials))
        xml_problem(inquest->file, last,
                    "libvirt's schema does not allow this <%s>; check it for stray text, and for "
                    "misspelt attributes",
                    xml_name(last));
}

/* Halves the parts until one fails alone, or they fail only together. Returns whether any did. */
/* NOLINTNEXTLINE(misc-no-recursion) */
static bool blame(const Inquest *inquest, xmlNode *const *parts, guint count)
{
    g_auto(Verdict) verdict = { 0 };
    bool found = false;

    if (problems_count(inquest->file->problems) - inquest->before >= CULPRITS_MAX)
        return true;
    verdict = try_parts(inquest, parts, count, VIR_DOMAIN_DEFINE_VALIDATE);
    if (verdict.code == VIR_ERR_OK || count == 0)
        return false;
    if (count > 1) {
        found = blame(inquest, parts, count / 2);
        found |= blame(inquest, parts + count / 2, count - count / 2);
    }
    if (!found)
        explain(inquest, parts, count);
    return true;
}

uint64_t libvirt_check(Libvirt *libvirt, const XmlFile *file, bool excused)
{
    g_auto(Verdict) verdict = define(libvirt, file->document, VIR_DOMAIN_DEFINE_VALIDATE);
    g_autoptr(GPtrArray) parts = g_ptr_array_new();
    Inquest inquest = { libvirt, file, parts, problems_count(file->problems) };

    if (verdict.code == VIR_ERR_OK)
        return verdict.memory_size;
    if (problems_overflow(file->problems))
        return 0;
    xml_for_each_child(child, file->root)
        if (!xml_is(child, "devices"))
            g_ptr_array_add(parts, child);
    xml_for_each_child(device, xml_child(file->root, "devices"))
        g_ptr_array_add(parts, device);

    if (blame(&inquest, (xmlNode **)parts->pdata, parts->len) || excused)
        return 0;
    if (verdict.code == VIR_ERR_XML_INVALID_SCHEMA)
        xml_problem(
            file, file->root,
            "libvirt's schema does not allow stray text or unknown attributes in <domain> or "
            "<devices>; remove them");
    else
        xml_problem(file, file->root, "libvirt refuses this domain: %s", verdict.message);
    return 0;
}
