/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Reading a user's XML file. Whatever is wrong goes to the problems, with its line. */
#pragma once

#include <libxml/tree.h>
#include <stdint.h>

#include "vmm/config/problems.h"

typedef struct {
    const char *path;
    xmlDoc *document;
    xmlNode *root;
    Problems *problems;
} XmlFile;

/* Takes any encoding that XML allows. Never loads a DTD or an external entity. */
bool xml_open(XmlFile *file, const char *path, Problems *problems);
/* `label` stands for the path. */
bool xml_open_text(XmlFile *file, const char *label, const char *text, Problems *problems);
void xml_close(XmlFile *file);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(XmlFile, xml_close)

/* The body may remove `child`. `parent` may be NULL. */
#define xml_for_each_child(child, parent)                                                          \
    for (xmlNode *child = xmlFirstElementChild(parent), *child##_next; /* NOLINT */                \
         (child##_next = xmlNextElementSibling(child), child); (child) = child##_next)

static inline const char *xml_name(const xmlNode *node)
{
    return (const char *)node->name;
}

bool xml_is(const xmlNode *node, const char *name);
bool xml_is_in(const xmlNode *node, const char *uri);
void xml_remove(xmlNode *node);
void xml_set_attribute(xmlNode *node, const char *name, const char *value);

/* These take and may return NULL. Strings last as long as the tree stays as it is. */
xmlNode *xml_child(xmlNode *parent, const char *name);
const char *xml_attribute(const xmlNode *node, const char *name);
bool xml_attribute_is(const xmlNode *node, const char *name, const char *value);

/* Without the blanks around it. The caller frees these two. */
char *xml_text(const xmlNode *node);
char *xml_absolute_path(const XmlFile *file, const char *path);

Origin xml_origin(const XmlFile *file, const xmlNode *node);
void xml_problem(const XmlFile *file, const xmlNode *node, const char *format, ...)
    G_GNUC_PRINTF(3, 4);

/* `known` and `choices` are separated by spaces. */
void xml_check_attributes(const XmlFile *file, const xmlNode *node, const char *known);
void xml_unknown_element(const XmlFile *file, const xmlNode *node, const char *known);
void xml_check_childless(const XmlFile *file, xmlNode *node);
const char *xml_required(const XmlFile *file, const xmlNode *node, const char *name);

/* These return `absent` if the attribute is missing or wrong. */
int xml_choice(const XmlFile *file, const xmlNode *node, const char *name, const char *choices,
               int absent);
uint32_t xml_number(const XmlFile *file, const xmlNode *node, const char *name, uint32_t min,
                    uint32_t max, uint32_t absent);
uint32_t xml_hex(const XmlFile *file, const xmlNode *node, const char *name, uint32_t max,
                 uint32_t absent);
uint64_t xml_size(const XmlFile *file, const xmlNode *node, const char *name, uint64_t step,
                  uint64_t max, uint64_t absent);

/* A required list, separated by blanks or commas. Only the valid CHPIDs are returned. */
GByteArray *xml_chpids(const XmlFile *file, const xmlNode *node, const char *name);
