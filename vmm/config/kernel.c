/* SPDX-License-Identifier: GPL-2.0-or-later */
/* <kernel> and <initrd>: a freestanding ELF program, or Linux. */
#include <string.h>

#include "vmm/config/readers.h"
#include "vmm/files.h"

/* The path is made absolute in the tree too, as libvirt's schema takes no other. */
static char *read_path(const XmlFile *file, xmlNode *node)
{
    g_autofree char *text = xml_text(node);
    char *path = text ? xml_absolute_path(file, text) : NULL;

    if (path) {
        xmlNodeSetContent(node, NULL);
        xmlNodeAddContent(node, (const xmlChar *)path);
    }
    return path;
}

/* It is read anew for each start, and a server must not wait for a pipe. */
static bool check_regular(const char *path, GError **error)
{
    return !path || g_file_test(path, G_FILE_TEST_IS_REGULAR) ||
           !g_file_test(path, G_FILE_TEST_EXISTS) ||
           error_set(error, "%s is no regular file; name the image itself", path);
}

static bool open_kernel(const char *path, DomainConfig *domain, GError **error)
{
    g_autoptr(GBytes) bytes = files_read(path, PROGRAM_SIZE_LIMIT, error);

    if (bytes && linux_is_kernel(bytes))
        domain->kernel = linux_kernel_new(path, bytes, error);
    else if (bytes)
        domain->program = program_new(path, g_steal_pointer(&bytes), error);
    return domain->kernel || domain->program;
}

static void check_linux(const XmlFile *file, xmlNode *os, const DomainConfig *domain)
{
    size_t limit = linux_command_line_limit(domain->kernel);

    if (strlen(domain->command_line) > limit)
        xml_problem(file, xml_child(os, "cmdline"),
                    "<cmdline> is longer than the %zu bytes that this kernel takes; shorten it",
                    limit);
    if (domain->subchannel_per_path)
        xml_problem(file, xml_child(os, "kernel"),
                    "Linux needs one subchannel for each device; remove the attribute "
                    "'subchannels' from <cv:guest>");
}

bool kernel_read(const XmlFile *file, bool may_open, DomainConfig *domain)
{
    xmlNode *os = xml_child(file->root, "os");
    xmlNode *kernel = xml_child(os, "kernel");
    xmlNode *initrd = xml_child(os, "initrd");
    g_autofree char *kernel_path = read_path(file, kernel);
    g_autofree char *initrd_path = read_path(file, initrd);
    g_autoptr(GError) error = NULL;

    if (!may_open)
        return kernel_path != NULL;
    if (kernel_path &&
        (!check_regular(kernel_path, &error) || !open_kernel(kernel_path, domain, &error)))
        xml_problem(file, kernel, "%s", error->message);
    else if (initrd && !domain->kernel)
        xml_problem(file, initrd,
                    "only Linux takes an <initrd>; remove it, or name a bzImage in "
                    "<kernel>");
    else if (initrd && (!check_regular(initrd_path, &error) ||
                        !linux_kernel_read_initrd(domain->kernel, initrd_path, &error)))
        xml_problem(file, initrd, "%s", error->message);
    if (domain->kernel)
        check_linux(file, os, domain);
    return kernel_path != NULL;
}
