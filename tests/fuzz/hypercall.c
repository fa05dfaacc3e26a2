/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A guest of two vCPUs makes any hypercalls, on dedicated or on simulated subchannels. */
#include <string.h>

#include "tests/fuzz/system.h"
#include "vmm/guest/internal.h"

#define BLOCK_AT 0x200000

static Guest *guests[2];

/* Stopping the subsystem ends its threads. From then on the steps run its IOPs. */
static Guest *guest_under(const char *method)
{
    SystemConfig *config =
        system_load(&(SystemRequest){ "machine.xml", method, (char *[]){ "vm1.xml", NULL }, true });
    Machine *machine = machine_new(&(MachineSetup){ .config = config,
                                                    .plan = config_plan(config),
                                                    .engine = &idle_engine,
                                                    .console = fuzz_operator,
                                                    .alerts = fuzz_operator },
                                   NULL);

    css_stop(machine_host(machine)->io.css);
    return machine_host(machine)->first_guest;
}

static void set_up(void)
{
    system_write();
    guests[0] = guest_under("S");
    guests[1] = guest_under("simulate");
}

static void store(void *context, Input *input)
{
    input_patch(input, ((Guest *)context)->memory);
}

/* Its length comes first, so that small numbers are as likely as large ones. */
static uint64_t argument(Input *input)
{
    return input_number(input, input_byte(input) % (sizeof(uint64_t) + 1));
}

static void call(void *context, Input *input)
{
    Guest *guest = context;
    unsigned cpu = input_byte(input) % guest->cpu_count;
    Hypercall block = { .function = argument(input) };

    for (size_t i = 0; i < G_N_ELEMENTS(block.arguments); i++)
        block.arguments[i] = argument(input);
    memcpy(guest->memory.bytes + BLOCK_AT, &block, sizeof(block));
    guest_hypercall(guest, cpu, BLOCK_AT);
}

static void call_at(void *guest, Input *input)
{
    guest_hypercall(guest, 0, input_u32(input));
}

static void type(void *guest, Input *input)
{
    Input keys = input_piece(input);

    guest_type(guest, (const char *)keys.at, keys.left);
}

static void pass(void *context, Input *input G_GNUC_UNUSED)
{
    const GPtrArray *iops = ((Guest *)context)->host->io.iops;

    for (guint i = 0; i < iops->len; i++)
        iop_run_pass(iops->pdata[i]);
    g_main_context_iteration(NULL, FALSE);
}

static void try_input(Input *input)
{
    static const Step steps[] = {
        { 'a', call_at }, { 'h', call }, { 'p', pass }, { 's', store }, { 't', type }, { 0 },
    };
    Guest *guest = guests[input_byte(input) % G_N_ELEMENTS(guests)];
    char unread[256];

    g_assert_true(guest_reset(guest, NULL));
    fuzz_take_steps(steps, guest, input);
    guest_destroy(guest);
    while (console_read(&guest->console, unread, sizeof(unread)))
        continue;
}

const FuzzTarget fuzz_target = { try_input, set_up, .uses_files = true };
