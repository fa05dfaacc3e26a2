/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The commands, and the one place where their common rules are checked. */
#include <string.h>

#include "iosub/scsi/internal.h"

#define CONTROL_NACA_LINK 0x05
#define PROTECT_FIELD     0xe0
#define RETURN_TIMEOUTS   0x80
#define LIST_HAS_TIMEOUTS 0x02
#define LIST_HAS_ACTION   0x01
#define TIMEOUTS_SIZE     12

#define HARMLESS  (RULE_PASSES_RESERVE | RULE_PASSES_PERSISTENT)
#define LOOKS     RULE_PASSES_WRITE_EXCLUSIVE
#define READS     (RULE_NEEDS_MEDIUM | RULE_PASSES_WRITE_EXCLUSIVE)
#define WRITES    (RULE_NEEDS_MEDIUM | RULE_WRITES)
#define READS_10  (READS | RULE_NO_PROTECTION)
#define WRITES_10 (WRITES | RULE_NO_PROTECTION)
#define PR_IN     (RULE_HAS_ACTION | RULE_PASSES_PERSISTENT)
#define PR_OUT    (PR_IN | RULE_EXCLUDES | RULE_REGISTERS | RULE_NEEDS_MEDIUM)

/* Fields of 2, 4 and 8 bytes in a usage map. */
#define F2 0xff, 0xff
#define F4 F2, F2
#define F8 F4, F4

static ScsiHandler report_opcodes;

/* In the order of opcode and service action. */
static const ScsiCommand commands[] = {
    { scsi_task_end, RULE_NEEDS_MEDIUM | RULE_PASSES_PERSISTENT, { 0x00 } }, /* TEST UNIT READY */
    { scsi_request_sense, RULE_ALWAYS, { 0x03, 0x01, 0, 0, 0xff } },
    { scsi_read, READS, { 0x08, 0x1f, F2, 0xff } },
    { scsi_write, WRITES, { 0x0a, 0x1f, F2, 0xff } },
    { scsi_inquiry, RULE_ALWAYS, { 0x12, 0x01, 0xff, F2 } },
    { scsi_mode_select, RULE_NEEDS_MEDIUM, { 0x15, 0x11, 0, 0, 0xff } },
    { scsi_reserve, RULE_EXCLUDES | RULE_PASSES_PERSISTENT, { 0x16 } },
    { scsi_release, HARMLESS, { 0x17 } },
    { scsi_mode_sense, LOOKS, { 0x1a, 0x08, F2, 0xff } },
    { scsi_start_stop_unit, RULE_NEEDS_MEDIUM | RULE_PASSES_PERSISTENT, { 0x1b, 1, 0, 0, 0xf7 } },
    { scsi_read_capacity_10, RULE_NEEDS_MEDIUM | HARMLESS, { 0x25 } },
    { scsi_read, READS_10, { 0x28, 0xf8, F4, 0, F2 } },
    { scsi_write, WRITES_10, { 0x2a, 0xf8, F4, 0, F2 } },
    { scsi_verify, READS_10 | RULE_SWEEPS, { 0x2f, 0xf6, F4, 0, F2 } },
    { scsi_synchronize_cache, RULE_NEEDS_MEDIUM, { 0x35, 0x02, F4, 0, F2 } },
    { scsi_write_same, WRITES_10 | RULE_SWEEPS, { 0x41, 0xe8, F4, 0, F2 } },
    { scsi_unmap, WRITES | RULE_SWEEPS, { 0x42, 0, 0, 0, 0, 0, 0, F2 } },
    { scsi_mode_select, RULE_NEEDS_MEDIUM, { 0x55, 0x11, 0, 0, 0, 0, 0, F2 } },
    { scsi_reserve, RULE_EXCLUDES | RULE_PASSES_PERSISTENT, { 0x56 } },
    { scsi_release, HARMLESS, { 0x57 } },
    { scsi_mode_sense, LOOKS, { 0x5a, 0x18, F2, 0, 0, 0, F2 } },
    { scsi_read_keys, PR_IN, { 0x5e, 0, 0, 0, 0, 0, 0, F2 } },
    { scsi_read_reservation, PR_IN, { 0x5e, 1, 0, 0, 0, 0, 0, F2 } },
    { scsi_report_capabilities, PR_IN, { 0x5e, 2, 0, 0, 0, 0, 0, F2 } },
    { scsi_read_full_status, PR_IN, { 0x5e, 3, 0, 0, 0, 0, 0, F2 } },
    { scsi_persistent_out, PR_OUT, { 0x5f, 0, 0, 0, 0, F4 } },
    { scsi_persistent_out, PR_OUT, { 0x5f, 1, 0xff, 0, 0, F4 } },
    { scsi_persistent_out, PR_OUT, { 0x5f, 2, 0xff, 0, 0, F4 } },
    { scsi_persistent_out, PR_OUT, { 0x5f, 3, 0, 0, 0, F4 } },
    { scsi_persistent_out, PR_OUT, { 0x5f, 4, 0xff, 0, 0, F4 } },
    { scsi_persistent_out, PR_OUT, { 0x5f, 5, 0xff, 0, 0, F4 } },
    { scsi_persistent_out, PR_OUT, { 0x5f, 6, 0, 0, 0, F4 } },
    { scsi_read, READS_10, { 0x88, 0xf8, F8, F4 } },
    { scsi_write, WRITES_10, { 0x8a, 0xf8, F8, F4 } },
    { scsi_verify, READS_10 | RULE_SWEEPS, { 0x8f, 0xf6, F8, F4 } },
    { scsi_synchronize_cache, RULE_NEEDS_MEDIUM, { 0x91, 0x02, F8, F4 } },
    { scsi_write_same, WRITES_10 | RULE_SWEEPS, { 0x93, 0xe9, F8, F4 } },
    { scsi_read_capacity_16,
      RULE_HAS_ACTION | RULE_NEEDS_MEDIUM | HARMLESS,
      { 0x9e, 0x10, [10] = F4 } },
    { scsi_report_luns, RULE_ALWAYS, { 0xa0, 0, 0xff, 0, 0, 0, F4 } },
    { report_opcodes, RULE_HAS_ACTION | LOOKS, { 0xa3, 0x0c, 0x87, 0xff, F2, F4 } },
    { scsi_read, READS_10, { 0xa8, 0xf8, F4, F4 } },
    { scsi_write, WRITES_10, { 0xaa, 0xf8, F4, F4 } },
    { scsi_verify, READS_10 | RULE_SWEEPS, { 0xaf, 0xf6, F4, F4 } },
};

static const ScsiCommand *const commands_end = commands + G_N_ELEMENTS(commands);

static const ScsiCommand *first_with_opcode(uint8_t opcode)
{
    const ScsiCommand *low = commands;

    for (const ScsiCommand *high = commands_end; low < high;) {
        const ScsiCommand *middle = low + (high - low) / 2;

        if (middle->usage[0] < opcode)
            low = middle + 1;
        else
            high = middle;
    }
    return low < commands_end && low->usage[0] == opcode ? low : NULL;
}

const ScsiCommand *scsi_command_find(uint8_t opcode, unsigned action)
{
    for (const ScsiCommand *command = first_with_opcode(opcode);
         command && command < commands_end && command->usage[0] == opcode; command++)
        if (!(command->rules & RULE_HAS_ACTION) || command->usage[1] == action)
            return command;
    return NULL;
}

unsigned scsi_cdb_length(uint8_t opcode)
{
    static const uint8_t by_group[8] = { 6, 10, 10, 0, 16, 12 };

    return by_group[opcode >> 5];
}

bool scsi_task_is_read_only(const ScsiTask *task)
{
    return task->read_only || !task->state.lun->writable;
}

static ScsiSense check_medium(const ScsiTask *task, unsigned rules)
{
    const ScsiLun *lun = task->state.lun;

    if (rules & RULE_NEEDS_MEDIUM && !lun->medium)
        return SENSE_NOT_READY;
    if ((rules & RULE_WRITES && scsi_task_is_read_only(task)) ||
        (rules & RULE_EXCLUDES && task->read_only))
        return SENSE_WRITE_PROTECTED;
    if (rules & RULE_WRITES && lun->modes.write_protect)
        return SENSE_SOFTWARE_WRITE_PROTECTED;
    return SENSE_NONE;
}

static void refuse_unknown(ScsiTask *task)
{
    if (first_with_opcode(task->cdb[0]))
        scsi_fail_cdb(task, 1); /* the service action */
    else
        scsi_fail(task, SENSE_INVALID_OPCODE);
}

/* Ends the task unless the fields that many commands share are in order. */
static bool check_cdb(ScsiTask *task)
{
    const ScsiCommand *command = task->state.command;
    uint16_t control = (uint16_t)(scsi_cdb_length(task->cdb[0]) - 1);

    if (command->rules & RULE_NO_PROTECTION && task->cdb[1] & PROTECT_FIELD)
        scsi_fail_cdb(task, 1);
    else if (task->cdb[control] & CONTROL_NACA_LINK)
        scsi_fail_cdb(task, control);
    else
        return true;
    return false;
}

void scsi_execute(ScsiTask *task)
{
    const ScsiCommand *command = task->state.command;
    bool ordinary = !command || !(command->rules & RULE_ALWAYS);
    ScsiSense sense;

    if (ordinary && (sense = task->state.lun ? scsi_take_attention(task) : SENSE_NO_SUCH_LUN)) {
        scsi_fail(task, sense);
        return;
    }
    if (!command) {
        refuse_unknown(task);
        return;
    }
    if (!check_cdb(task))
        return;
    if (ordinary && scsi_is_in_conflict(task))
        scsi_conflict(task);
    else if (ordinary && (sense = check_medium(task, command->rules)))
        scsi_fail(task, sense);
    else
        command->run(task);
}

/* Both timeouts are zero: not stated. */
static size_t put_timeouts(uint8_t *at, bool wanted)
{
    if (!wanted)
        return 0;
    store_be16(at, TIMEOUTS_SIZE - 2);
    return TIMEOUTS_SIZE;
}

static size_t describe_all(uint8_t *data, bool timeouts)
{
    size_t length = 4;

    for (const ScsiCommand *command = commands; command < commands_end; command++) {
        bool has_action = command->rules & RULE_HAS_ACTION;
        uint8_t *at = data + length;

        at[0] = command->usage[0];
        at[3] = has_action ? command->usage[1] : 0;
        at[5] = (timeouts ? LIST_HAS_TIMEOUTS : 0) | (has_action ? LIST_HAS_ACTION : 0);
        at[7] = (uint8_t)scsi_cdb_length(at[0]);
        length += 8 + put_timeouts(at + 8, timeouts);
    }
    store_be32(data, (uint32_t)length - 4);
    return length;
}

static size_t describe_one(uint8_t *data, const ScsiCommand *command, bool timeouts)
{
    enum {
        UNSUPPORTED = 1,
        STANDARD = 3,
        HAS_TIMEOUTS = 0x80
    };
    unsigned length;

    if (!command) {
        data[1] = UNSUPPORTED;
        return 4;
    }
    length = scsi_cdb_length(command->usage[0]);
    data[1] = (timeouts ? HAS_TIMEOUTS : 0) | STANDARD;
    data[3] = (uint8_t)length;
    memcpy(data + 4, command->usage, length);
    return 4 + length + put_timeouts(data + 4 + length, timeouts);
}

static void report_opcodes(ScsiTask *task)
{
    enum {
        ALL,
        BY_OPCODE,
        BY_ACTION,
        BY_EITHER
    };
    uint8_t data[4 + G_N_ELEMENTS(commands) * (8 + TIMEOUTS_SIZE)] = { 0 };
    const uint8_t *cdb = task->cdb;
    const ScsiCommand *first = first_with_opcode(cdb[3]);
    bool has_action = first && first->rules & RULE_HAS_ACTION;
    bool timeouts = cdb[2] & RETURN_TIMEOUTS;
    unsigned option = cdb[2] & 7;
    uint16_t action = load_be16(cdb + 4);
    size_t length;

    if (option > BY_EITHER || (option == BY_OPCODE && has_action) ||
        (option == BY_ACTION && first && !has_action)) {
        scsi_fail_cdb(task, 2);
        return;
    }
    if (option == ALL)
        length = describe_all(data, timeouts);
    else if (option == BY_EITHER && !has_action && action)
        length = describe_one(data, NULL, timeouts);
    else
        length = describe_one(data, scsi_command_find(cdb[3], action), timeouts);
    scsi_reply(task, data, length, load_be32(cdb + 6));
}
