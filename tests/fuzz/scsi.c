/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Three initiators send any commands, and abort them. The rig checks that each ends once, and
 * stores no more than it says.
 */
#include "tests/fuzz/fuzz.h"
#include "tests/scsi/rig.h"

enum {
    READ_ONLY = 0x01,
    MASKED = 0x02,
    SMALL_PIECES = 0x04,
    OVERLAPPED = 0x08, /* the next step does not wait for it */
    ATTRIBUTE_SHIFT = 4,
};

static char *in_hexadecimal(Input bytes, unsigned more_zeros)
{
    GString *text = g_string_new(NULL);

    for (size_t i = 0; i < bytes.left; i++) {
        g_string_append_c(text, "0123456789abcdef"[bytes.at[i] >> 4]);
        g_string_append_c(text, "0123456789abcdef"[bytes.at[i] & 15]);
    }
    g_string_append_printf(text, " 00*%u", more_zeros);
    return g_string_free(text, FALSE);
}

static bool sees_others_only(const ScsiTask *task G_GNUC_UNUSED, unsigned lun)
{
    return lun != 0;
}

static void submit(Order order, Input *input)
{
    static const unsigned luns[] = { 0, 1, 300, SCSI_NO_LUN };
    unsigned place = input_byte(input);
    unsigned flags = input_byte(input);
    Command *command;

    order.from = (place & 15) % RIG_INITIATORS;
    order.lun = luns[(place >> 4) % G_N_ELEMENTS(luns)];
    order.attribute = (flags >> ATTRIBUTE_SHIFT) % (SCSI_ORDERED + 1);
    order.read_only = flags & READ_ONLY;
    order.sees = flags & MASKED ? sees_others_only : NULL;
    order.piece = flags & SMALL_PIECES ? 61 : 4096;
    command = rig_start(&order);
    if (!(flags & OVERLAPPED))
        rig_await(command);
}

/* With data to send, the length is that of the zeros which follow it. */
static void send_command(void *context G_GNUC_UNUSED, Input *input)
{
    uint8_t bytes[SCSI_CDB_SIZE];
    g_autofree char *cdb = NULL;
    g_autofree char *out = NULL;
    uint16_t length = input_u16(input);
    Input data = input_piece(input);

    input_copy(input, bytes, sizeof(bytes));
    cdb = in_hexadecimal((Input){ bytes, sizeof(bytes) }, 0);
    out = data.left ? in_hexadecimal(data, length % 4096) : NULL;
    submit((Order){ .cdb = cdb, .out = out, .in = out ? 0 : length }, input);
}

static void manage_tasks(void *context G_GNUC_UNUSED, Input *input)
{
    submit((Order){ .function = SCSI_ABORT_TASK_SET + input_byte(input) % SCSI_TARGET_RESET },
           input);
}

static void abort_task(void *context G_GNUC_UNUSED, Input *input)
{
    guint count = rig.commands->len;
    Command *command = rig.commands->pdata[count - 1 - input_byte(input) % count];

    if (!command->ended)
        scsi_task_abort(&command->task);
}

static void log_in_again(void *context G_GNUC_UNUSED, Input *input)
{
    unsigned initiator = input_byte(input) % RIG_INITIATORS;

    rig_log_out(initiator);
    rig.nexuses[initiator] = scsi_nexus_new(rig.target, RIG_WWPN + initiator);
}

static void pass(void *context G_GNUC_UNUSED, Input *input G_GNUC_UNUSED)
{
    iop_run_pass(rig.iop);
}

static void try_input(Input *input)
{
    static const Step steps[] = {
        { 'a', abort_task }, { 'c', send_command }, { 'l', log_in_again },
        { 'p', pass },       { 't', manage_tasks }, { 0 },
    };
    ScsiLunSetup small = { .name = "small", .number = 300, .size = 1 << 16 };

    rig_in_memory(NULL);
    g_assert_true(scsi_lun_open(scsi_lun_add(rig.target, &small, NULL), true, NULL));
    for (unsigned initiator = A; initiator < RIG_INITIATORS; initiator++)
        RUN("00", .from = initiator); /* the news of that LUN */
    fuzz_take_steps(steps, NULL, input);
    for (guint i = 0; i < rig.commands->len; i++)
        rig_await(rig.commands->pdata[i]);
    rig_free(NULL);
}

const FuzzTarget fuzz_target = { .try_input = try_input };
