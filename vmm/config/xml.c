/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/config/xml.h"

#include <libxml/parser.h>
#include <string.h>

#include "vmm/config/limits.h"
#include "vmm/files.h"

#define CHPID_PIECES 65536 /* far more than 256 CHPIDs and the blanks between them */

typedef struct {
    XmlFile *file;
    bool failed;
} Parse;

/* What follows the first error is mostly its echo. */
static void on_parse_error(void *data, xmlErrorPtr error)
{
    const xmlParserCtxt *parser = data;
    Parse *parse = parser->_private;
    Origin origin = { parse->file->path, error->line };
    g_autofree char *message = g_strdup(error->message);

    if (parse->failed || error->level < XML_ERR_ERROR)
        return;
    parse->failed = true;
    if (parser->nameNr >= LIMIT_XML_DEPTH)
        problem(parse->file->problems, origin, "the limit is %d levels of elements; nest less",
                LIMIT_XML_DEPTH);
    else
        problem(parse->file->problems, origin, "malformed XML: %s",
                g_strchomp(g_strdelimit(message, "\n", ' ')));
}

static void on_doctype(void *data, const xmlChar *name G_GNUC_UNUSED,
                       const xmlChar *public_id G_GNUC_UNUSED,
                       const xmlChar *system_id G_GNUC_UNUSED)
{
    xmlParserCtxt *parser = data;
    Parse *parse = parser->_private;

    parse->failed = true;
    problem(parse->file->problems, (Origin){ parse->file->path, parser->input->line },
            "a DOCTYPE is not allowed; remove it, and write out any entities");
    xmlStopParser(parser);
}

static bool parse_document(XmlFile *file, GBytes *text)
{
    Parse parse = { file, false };
    xmlParserCtxt *parser;

    if (!limits_check_text(file, text))
        return false;
    parser = xmlNewParserCtxt();
    parser->_private = &parse;
    parser->sax->serror = on_parse_error;
    parser->sax->internalSubset = on_doctype;
    file->document =
        xmlCtxtReadMemory(parser, g_bytes_get_data(text, NULL), (int)g_bytes_get_size(text), NULL,
                          NULL, XML_PARSE_NONET | XML_PARSE_BIG_LINES);
    xmlFreeParserCtxt(parser);
    file->root = xmlDocGetRootElement(file->document);
    if (!file->root && !parse.failed)
        problem(file->problems, (Origin){ file->path, 0 }, "malformed XML: the file is empty");
    return file->root && !parse.failed;
}

bool xml_open(XmlFile *file, const char *path, Problems *problems)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GBytes) text = files_read(path, LIMIT_XML_SIZE, &error);

    *file = (XmlFile){ .path = g_intern_string(path), .problems = problems };
    if (!text)
        problem(problems, (Origin){ 0 }, "%s", error->message);
    return text && parse_document(file, text);
}

bool xml_open_text(XmlFile *file, const char *label, const char *text, Problems *problems)
{
    g_autoptr(GBytes) bytes = g_bytes_new_static(text, strlen(text));

    *file = (XmlFile){ .path = g_intern_string(label), .problems = problems };
    return parse_document(file, bytes);
}

void xml_close(XmlFile *file)
{
    xmlFreeDoc(file->document);
}

bool xml_is(const xmlNode *node, const char *name)
{
    return strcmp(xml_name(node), name) == 0;
}

bool xml_is_in(const xmlNode *node, const char *uri)
{
    return node->ns && g_strcmp0((const char *)node->ns->href, uri) == 0;
}

void xml_remove(xmlNode *node)
{
    xmlUnlinkNode(node);
    xmlFreeNode(node);
}

void xml_set_attribute(xmlNode *node, const char *name, const char *value)
{
    xmlSetProp(node, (const xmlChar *)name, (const xmlChar *)value);
}

xmlNode *xml_child(xmlNode *parent, const char *name)
{
    xml_for_each_child(child, parent)
        if (xml_is(child, name))
            return child;
    return NULL;
}

/* Without a DTD, an attribute's value is one text node. */
const char *xml_attribute(const xmlNode *node, const char *name)
{
    const xmlAttr *attribute = node ? xmlHasNsProp(node, (const xmlChar *)name, NULL) : NULL;

    if (!attribute)
        return NULL;
    return attribute->children ? (const char *)attribute->children->content : "";
}

bool xml_attribute_is(const xmlNode *node, const char *name, const char *value)
{
    return g_strcmp0(xml_attribute(node, name), value) == 0;
}

char *xml_text(const xmlNode *node)
{
    xmlChar *content = xmlNodeGetContent(node);
    char *text = g_strdup((const char *)content);

    xmlFree(content);
    return text ? g_strstrip(text) : NULL;
}

/* ".." is left to the kernel, which knows where links lead. */
char *xml_absolute_path(const XmlFile *file, const char *path)
{
    g_autofree char *folder = g_path_get_dirname(file->path);
    g_autofree char *here = g_get_current_dir();

    if (g_path_is_absolute(path))
        return g_strdup(path);
    return g_build_filename(g_path_is_absolute(folder) ? "/" : here,
                            strcmp(folder, ".") == 0 ? "" : folder, path, NULL);
}

Origin xml_origin(const XmlFile *file, const xmlNode *node)
{
    return (Origin){ file->path, xmlGetLineNo(node) };
}

void xml_problem(const XmlFile *file, const xmlNode *node, const char *format, ...)
{
    g_autofree char *text = NULL;
    va_list arguments;

    va_start(arguments, format);
    text = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    problem(file->problems, xml_origin(file, node), "%s", text);
}

void xml_check_attributes(const XmlFile *file, const xmlNode *node, const char *known)
{
    for (const xmlAttr *attribute = node->properties; attribute; attribute = attribute->next) {
        const char *name = (const char *)attribute->name;
        g_autofree char *advice = NULL;

        if (!attribute->ns && words_find(name, known) >= 0)
            continue;
        advice = attribute->ns ? g_strdup("write it without a prefix") : words_suggest(name, known);
        xml_problem(file, node, "<%s> has no attribute '%s'; %s", xml_name(node), name, advice);
    }
}

void xml_unknown_element(const XmlFile *file, const xmlNode *node, const char *known)
{
    g_autofree char *advice = words_suggest(xml_name(node), known);

    xml_problem(file, node, "chanvisor has no <%s> in <%s>; %s", xml_name(node),
                xml_name(node->parent), advice);
}

void xml_check_childless(const XmlFile *file, xmlNode *node)
{
    xml_for_each_child(child, node)
        xml_unknown_element(file, child, "");
}

const char *xml_required(const XmlFile *file, const xmlNode *node, const char *name)
{
    const char *value = xml_attribute(node, name);

    if (value && *value)
        return value;
    xml_problem(file, node, "<%s> needs a value for the attribute '%s'", xml_name(node), name);
    return NULL;
}

int xml_choice(const XmlFile *file, const xmlNode *node, const char *name, const char *choices,
               int absent)
{
    const char *value = xml_attribute(node, name);
    int index = value ? words_find(value, choices) : absent;
    g_autofree char *advice = NULL;

    if (!value || index >= 0)
        return index;
    advice = words_offer(choices);
    xml_problem(file, node, "<%s> cannot have %s='%s'; %s", xml_name(node), name, value, advice);
    return absent;
}

uint32_t xml_number(const XmlFile *file, const xmlNode *node, const char *name, uint32_t min,
                    uint32_t max, uint32_t absent)
{
    g_autofree char *value = g_strdup(xml_attribute(node, name));
    guint64 number = absent;

    if (value && !g_ascii_string_to_unsigned(g_strstrip(value), 10, min, max, &number, NULL))
        xml_problem(file, node, "<%s> cannot have %s='%s'; give a whole number from %u to %u",
                    xml_name(node), name, value, min, max);
    return (uint32_t)number;
}

uint32_t xml_hex(const XmlFile *file, const xmlNode *node, const char *name, uint32_t max,
                 uint32_t absent)
{
    g_autofree char *value = g_strdup(xml_attribute(node, name));
    uint32_t number = absent;

    if (value && !parse_hex(g_strstrip(value), max, &number))
        xml_problem(file, node, "<%s> cannot have %s='%s'; give a hex number up to 0x%x",
                    xml_name(node), name, value, max);
    return number;
}

static void add_chpid(const XmlFile *file, const xmlNode *node, const char *word,
                      GByteArray *chpids)
{
    uint32_t chpid;

    if (!parse_hex(word, G_MAXUINT8, &chpid))
        xml_problem(file, node, "'%s' is not a CHPID; write each in hex, from 00 to ff", word);
    else if (chpids->len && memchr(chpids->data, (int)chpid, chpids->len))
        xml_problem(file, node, "CHPID %02x is listed twice; remove one", chpid);
    else
        g_byte_array_append(chpids, &(guint8){ (guint8)chpid }, 1);
}

uint64_t xml_size(const XmlFile *file, const xmlNode *node, const char *name, uint64_t step,
                  uint64_t max, uint64_t absent)
{
    const char *text = xml_attribute(node, name);
    g_autofree char *limit = g_format_size_full(max, G_FORMAT_SIZE_IEC_UNITS);
    uint64_t size;

    if (!text)
        return absent;
    if (parse_bytes(text, &size) && size && size % step == 0 && size <= max)
        return size;
    xml_problem(file, node,
                "cannot use %s='%s'; write a size like 64MiB, a multiple of %" G_GUINT64_FORMAT
                " bytes and at most %s",
                name, text, step, limit);
    return absent;
}

GByteArray *xml_chpids(const XmlFile *file, const xmlNode *node, const char *name)
{
    const char *value = xml_required(file, node, name);
    g_auto(GStrv) words = g_strsplit_set(value ? value : "", " \t\r\n,", CHPID_PIECES);
    GByteArray *chpids = g_byte_array_new();
    bool any = false;

    for (char **word = words; *word; word++) {
        if (**word)
            add_chpid(file, node, *word, chpids);
        any |= **word != '\0';
    }
    if (value && !any)
        xml_problem(file, node, "<%s> lists no CHPID; write them like %s='40 41'", xml_name(node),
                    name);
    return chpids;
}
