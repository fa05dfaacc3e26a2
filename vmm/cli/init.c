/* SPDX-License-Identifier: GPL-2.0-or-later */
/* chanvisor init */
#include <errno.h>
#include <glib/gstdio.h>
#include <string.h>

#include "vmm/cli/cli.h"
#include "vmm/files.h"

static const Usage usage = {
    "init", "DIR", "Writes a small commented system that runs as it is: a machine and two guests.",
    "demo", 1,     1,
};

static const char *const names[] = { "machine.xml", "vm1.xml", "vm2.xml" };

static bool write_new(const char *path, GBytes *contents, GError **error)
{
    FILE *file = fopen(path, "wxe");
    size_t size;
    const void *bytes = g_bytes_get_data(contents, &size);
    bool written;

    if (!file && errno == EEXIST)
        return error_set(error, "%s exists already; remove it, or name another folder", path);
    if (!file)
        return error_set_errno(error, "cannot create %s", path);
    written = fwrite(bytes, 1, size, file) == size;
    if (fclose(file) == 0 && written)
        return true;
    error_set_errno(error, "cannot write %s", path);
    g_unlink(path);
    return false;
}

static void remove_file(void *path, void *context G_GNUC_UNUSED)
{
    g_unlink(path);
}

/* All of the files, or none. */
static bool write_system(const char *folder, GError **error)
{
    g_autoptr(GPtrArray) written = g_ptr_array_new_with_free_func(g_free);

    if (g_mkdir_with_parents(folder, 0777) < 0)
        return error_set_errno(error, "cannot make the folder '%s'", folder);
    for (size_t i = 0; i < G_N_ELEMENTS(names); i++) {
        g_autofree char *path = g_build_filename(folder, names[i], NULL);
        g_autoptr(GBytes) contents = files_shipped("init", names[i]);

        if (!write_new(path, contents, error)) {
            g_ptr_array_foreach(written, remove_file, NULL);
            return false;
        }
        g_ptr_array_add(written, g_steal_pointer(&path));
    }
    return true;
}

/* So that it reads as one word to a shell, and as no option to us. */
static char *as_argument(const char *folder)
{
    g_autofree char *path = g_build_filename(*folder == '-' ? "." : "", folder, "/", NULL);

    return path[strspn(path, G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "./_-")]
               ? g_shell_quote(path)
               : g_steal_pointer(&path);
}

int cli_init(char **arguments)
{
    g_auto(GStrv) operands = cli_parse(&usage, (GOptionEntry[]){ { 0 } }, NULL, arguments);
    g_autofree char *folder = NULL;
    g_autoptr(GError) error = NULL;

    if (!operands)
        return EXIT_REFUSED;
    if (!write_system(operands[0], &error))
        return cli_refuse("%s", error->message);
    folder = as_argument(operands[0]);
    printf("Wrote a machine and two guests, which share a volume. Run them with:\n"
           "  chanvisor run --machine %smachine.xml %svm*.xml\n",
           folder, folder);
    return EXIT_OK;
}
