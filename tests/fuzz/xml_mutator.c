/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Most changes to its bytes make XML malformed. So most changes here are made to its tree. */
#include <libxml/parser.h>
#include <string.h>

#include "vmm/config/xml.h"

#define VALUE_MAX 300

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t limit);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t limit, unsigned seed);
size_t LLVMFuzzerCustomCrossOver(const uint8_t *one, size_t one_size, const uint8_t *other,
                                 size_t other_size, uint8_t *data, size_t limit, unsigned seed);

static void stay_quiet(void *context G_GNUC_UNUSED, const char *format G_GNUC_UNUSED, ...)
{
}

static xmlDoc *parse(const uint8_t *data, size_t size)
{
    xmlGenericErrorFunc usual = xmlGenericError;
    xmlDoc *document;

    xmlSetGenericErrorFunc(NULL, stay_quiet);
    document = xmlReadMemory((const char *)data, (int)size, NULL, NULL,
                             XML_PARSE_NONET | XML_PARSE_NOERROR | XML_PARSE_NOWARNING);
    xmlSetGenericErrorFunc(NULL, usual);
    if (document && document->intSubset)
        g_clear_pointer(&document, xmlFreeDoc);
    return document;
}

/* Frees the document. Returns 0 if it does not fit. */
static size_t print(xmlDoc *document, uint8_t *data, size_t limit)
{
    xmlChar *text;
    int size;

    xmlDocDumpMemoryEnc(document, &text, &size, "UTF-8");
    size = text && (size_t)size <= limit ? size : 0;
    if (size)
        memcpy(data, text, (size_t)size);
    xmlFree(text);
    xmlFreeDoc(document);
    return (size_t)size;
}

static unsigned below(GRand *chance, size_t count)
{
    return (unsigned)g_rand_int_range(chance, 0, (gint32)count);
}

static xmlNode *any_element(xmlDoc *document, GRand *chance)
{
    g_autoptr(GPtrArray) all = g_ptr_array_new();

    g_ptr_array_add(all, xmlDocGetRootElement(document));
    for (guint i = 0; i < all->len; i++)
        xml_for_each_child(child, all->pdata[i])
            g_ptr_array_add(all, child);
    return all->pdata[below(chance, all->len)];
}

/* The element itself, if it has none. */
static xmlNode *any_attribute(xmlNode *element, GRand *chance)
{
    xmlNode *chosen = element;
    size_t seen = 0;

    for (xmlAttr *attribute = element->properties; attribute; attribute = attribute->next)
        if (below(chance, ++seen) == 0)
            chosen = (xmlNode *)attribute;
    return chosen;
}

static void change_value(xmlNode *node)
{
    g_autofree char *old = xml_text(node);
    char bytes[VALUE_MAX] = "0";
    size_t size = old && *old ? MIN(g_strlcpy(bytes, old, VALUE_MAX), VALUE_MAX - 1) : 1;
    g_autofree char *value = NULL;

    size = LLVMFuzzerMutate((uint8_t *)bytes, size, VALUE_MAX);
    for (size_t i = 0; i < size; i++)
        if ((uint8_t)bytes[i] < ' ' && !g_ascii_isspace(bytes[i]))
            bytes[i] = "0123456789abcdef"[bytes[i] % 16];
    value = g_utf8_make_valid(bytes, (gssize)size);
    xmlNodeSetContent(node, NULL);
    xmlAddChild(node, xmlNewDocText(node->doc, (const xmlChar *)value));
}

/* Copies it under a namesake of its parent, or one of its attributes to a namesake of its own. */
static void graft(xmlDoc *document, xmlNode *scion, GRand *chance)
{
    xmlNode *attribute = any_attribute(scion, chance);
    xmlNode *place = NULL;

    for (unsigned tries = 0; tries < 20; tries++) {
        place = any_element(document, chance);
        if (xmlStrEqual(place->name, scion->parent->name))
            break;
        if (xmlStrEqual(place->name, scion->name) && attribute != scion && place != scion) {
            g_autofree char *value = xml_text(attribute);

            xml_set_attribute(place, xml_name(attribute), value);
            return;
        }
    }
    xmlAddChild(place, xmlDocCopyNode(scion, document, 1));
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t limit, unsigned seed)
{
    g_autoptr(GRand) chance = g_rand_new_with_seed(seed);
    unsigned change = below(chance, 8);
    xmlDoc *document = change ? parse(data, size) : NULL;
    xmlNode *node = document ? any_element(document, chance) : NULL;
    size_t printed;

    if (!node)
        return LLVMFuzzerMutate(data, size, limit);
    if (change > 2)
        node = any_attribute(node, chance);
    if (change == 1)
        graft(document, node, chance);
    else if (change <= 3 && node != xmlDocGetRootElement(document))
        xml_remove(node);
    else
        change_value(node);
    printed = print(document, data, limit);
    return printed ? printed : size;
}

size_t LLVMFuzzerCustomCrossOver(const uint8_t *one, size_t one_size, const uint8_t *other,
                                 size_t other_size, uint8_t *data, size_t limit, unsigned seed)
{
    g_autoptr(GRand) chance = g_rand_new_with_seed(seed);
    xmlDoc *document = parse(one, one_size);
    xmlDoc *donor = parse(other, other_size);

    if (document && donor)
        graft(document, any_element(donor, chance), chance);
    xmlFreeDoc(donor);
    return document ? print(document, data, limit) : 0;
}
