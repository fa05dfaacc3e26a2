/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Domain XML is refused with a reason, or is planned beside another guest. What the service would
 * store of it, it must be able to read again.
 */
#include <string.h>

#include "tests/fuzz/system.h"
#include "vmm/files.h"

#define ONE_WITH_SCHEMA_IN 32

static SystemConfig *others;

static void set_up(void)
{
    g_autoptr(GBytes) program = files_shipped("guests", "exerciser");

    system_write();
    folder_write("guest.elf",
                 (Input){ g_bytes_get_data(program, NULL), g_bytes_get_size(program) });
    folder_write("lun.img", (Input){ (uint8_t[4096]){ 0 }, 4096 });
    g_assert_true(image_create("vol.ckd", 1, &(VolumeFormat){ "V", 0 }, NULL, NULL, NULL));
    system_set_up();
    others =
        system_load(&(SystemRequest){ "machine.xml", NULL, (char *[]){ "vm1.xml", NULL }, true });
}

static bool read_text(const char *xml, DomainText *text, const Operator *to)
{
    g_autoptr(Problems) problems = problems_new();
    bool done = text_read(system_libvirt, &(TextRequest){ "text", xml, NULL }, text, problems) &&
                config_admit(others, text->config, problems);

    problems_tell(problems, to);
    return system_verdict(done, problems);
}

static void complain(void *context G_GNUC_UNUSED, const char *line)
{
    g_printerr("%s\n", line);
}

static void try_as_text(const char *xml)
{
    g_auto(DomainText) given = { 0 };
    g_auto(DomainText) stored = { 0 };

    if (read_text(xml, &given, &fuzz_operator))
        g_assert_true(read_text(given.xml, &stored, &(Operator){ complain, NULL }));
}

static void try_input(Input *input)
{
    g_autofree char *xml = g_strndup((const char *)input->at, input->left);
    g_autoptr(SystemConfig) config = NULL;

    system_uses_schema = g_str_hash(xml) % ONE_WITH_SCHEMA_IN == 0;
    folder_write("vm2.xml", *input);
    config =
        system_load(&(SystemRequest){ "machine.xml", NULL, (char *[]){ "vm2.xml", NULL }, true });
    if (!config)
        return;
    plan_free(config_plan(config));
    try_as_text(xml);
}

const FuzzTarget fuzz_target = { try_input, set_up, .uses_files = true };
