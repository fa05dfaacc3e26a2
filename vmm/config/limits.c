/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/config/limits.h"

#include "vmm/config/readers.h"

typedef struct {
    long line;
    unsigned tags;
    unsigned attributes;
    unsigned in_this_tag;
} Census;

/*
 * A start tag is a '<' without a '/', and an attribute a quote after a '='. Passing over zeros
 * makes that good for UTF-16 too. Text may look like either, but not as often as the limits allow.
 */
static Census take_census(const char *bytes, size_t size)
{
    Census census = { .line = 1 };
    char last = 0;

    for (size_t i = 0; i < size && census.in_this_tag <= LIMIT_TAG_ATTRIBUTES; i++) {
        char byte = bytes[i];
        bool is_attribute = last == '=' && (byte == '"' || byte == '\'');

        census.line += byte == '\n';
        if (!byte || g_ascii_isspace(byte))
            continue;
        census.tags += last == '<' && byte != '/';
        census.attributes += is_attribute;
        census.in_this_tag = byte == '<' ? 0 : census.in_this_tag + is_attribute;
        last = byte;
    }
    return census;
}

static bool within(const XmlFile *file, long line, unsigned long count, unsigned limit,
                   const char *what, const char *advice)
{
    if (count > limit)
        problem(file->problems, (Origin){ file->path, line }, "the limit is %u %s; %s", limit, what,
                advice);
    return count <= limit;
}

bool limits_check_text(const XmlFile *file, GBytes *text)
{
    Census census = take_census(g_bytes_get_data(text, NULL), g_bytes_get_size(text));

    return within(file, census.line, census.in_this_tag, LIMIT_TAG_ATTRIBUTES,
                  "attributes in an element", "remove some") &&
           within(file, 0, census.tags, LIMIT_XML_TAGS, "elements and comments in a file",
                  "remove some") &&
           within(file, 0, census.attributes, LIMIT_XML_ATTRIBUTES, "attributes in a file",
                  "remove some");
}

/* NOLINTNEXTLINE(misc-no-recursion): libxml2 limits the depth. */
static unsigned long count_besides_devices(xmlNode *node)
{
    unsigned long count = 1;

    xml_for_each_child(child, node)
        if (!xml_is(child, "devices") && !xml_is_in(child, DOMAIN_NAMESPACE))
            count += count_besides_devices(child);
    return count;
}

bool limits_check_domain(const XmlFile *file)
{
    xmlNode *devices = xml_child(file->root, "devices");

    return within(file, xmlGetLineNo(devices), xmlChildElementCount(devices), LIMIT_GUEST_DEVICES,
                  "devices in a guest", "spread them over more guests") &&
           within(file, 0, count_besides_devices(file->root), LIMIT_DOMAIN_ELEMENTS,
                  "elements in a domain, besides its devices", "remove some");
}

bool limits_check_machine(const XmlFile *file)
{
    return within(file, 0, xmlChildElementCount(file->root), LIMIT_MACHINE_ELEMENTS,
                  "control units, channels, targets and zones in a machine", "remove some");
}

bool limits_check_guests(unsigned count, Problems *problems)
{
    if (count > LIMIT_GUESTS)
        problem(problems, (Origin){ 0 }, "the limit is %d guests in a machine; use a second one",
                LIMIT_GUESTS);
    return count <= LIMIT_GUESTS;
}
