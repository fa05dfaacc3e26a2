/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Who may use a LUN: conflicts, RESERVE and RELEASE, and PERSISTENT RESERVE IN. */
#include "iosub/scsi/internal.h"

#define HEADER_SIZE       8U
#define STATUS_SIZE       24U
#define TRANSPORT_ID_SIZE 24U

static bool excludes_only_writes(ScsiReservationType type)
{
    return type == PR_WRITE_EXCLUSIVE || type == PR_WRITE_EXCLUSIVE_REGISTRANTS_ONLY ||
           type == PR_WRITE_EXCLUSIVE_ALL_REGISTRANTS;
}

bool scsi_is_in_conflict(const ScsiTask *task)
{
    const ScsiLun *lun = task->state.lun;
    unsigned rules = task->state.command->rules;
    bool persistent_command = (task->cdb[0] | 1) == 0x5f;

    /* The two kinds do not mix, not even for the one who has reserved. */
    if (lun->reserver)
        return persistent_command ||
               (lun->reserver != task->nexus && !(rules & RULE_PASSES_RESERVE));
    if (rules & RULE_PASSES_PERSISTENT || scsi_registry_admits(&lun->registry, task->nexus->wwpn))
        return false;
    return !(rules & RULE_PASSES_WRITE_EXCLUSIVE && excludes_only_writes(lun->registry.type));
}

/* Ends the task unless RESERVE or RELEASE is to take effect. */
static bool takes_effect(ScsiTask *task)
{
    enum {
        THIRD_PARTY_OR_EXTENT = 0x13
    };
    const ScsiRegistry *registry = &task->state.lun->registry;

    if (task->cdb[1] & THIRD_PARTY_OR_EXTENT)
        scsi_fail_cdb(task, 1);
    else if (!registry->registrations->len)
        return true;
    else if (registry->type != PR_NONE && scsi_registry_admits(registry, task->nexus->wwpn))
        scsi_task_end(task); /* compatible reservation handling */
    else
        scsi_conflict(task);
    return false;
}

void scsi_reserve(ScsiTask *task)
{
    if (!takes_effect(task))
        return;
    task->state.lun->reserver = task->nexus;
    scsi_task_end(task);
}

void scsi_release(ScsiTask *task)
{
    if (!takes_effect(task))
        return;
    scsi_nexus_release(task->nexus, task->lun);
    scsi_task_end(task);
}

/* Returns where the `length` bytes after the header go. */
static uint8_t *begin_report(ScsiTask *task, uint32_t length)
{
    uint8_t *data = task->state.scratch = g_malloc0(HEADER_SIZE + length);

    store_be32(data, task->state.lun->registry.generation);
    store_be32(data + 4, length);
    return data + HEADER_SIZE;
}

static void send_report(ScsiTask *task)
{
    const uint8_t *data = task->state.scratch;

    scsi_reply(task, data, HEADER_SIZE + load_be32(data + 4), load_be16(task->cdb + 7));
}

void scsi_read_keys(ScsiTask *task)
{
    const ScsiRegistry *registry = &task->state.lun->registry;
    uint8_t *at = begin_report(task, registry->registrations->len * 8);

    for (unsigned i = 0; i < registry->registrations->len; i++, at += 8)
        store_be64(at, scsi_registration_at(registry, i)->key);
    send_report(task);
}

void scsi_read_reservation(ScsiTask *task)
{
    const ScsiRegistry *registry = &task->state.lun->registry;
    uint8_t *at = begin_report(task, registry->type == PR_NONE ? 0 : 16);

    if (registry->type != PR_NONE) {
        if (!scsi_type_is_held_by_all(registry->type))
            store_be64(at, scsi_registry_find(registry, registry->holder)->key);
        at[13] = (uint8_t)registry->type;
    }
    send_report(task);
}

void scsi_report_capabilities(ScsiTask *task)
{
    enum {
        CRH = 0x10,
        ATP_C = 0x04,
        TMV = 0x80,
        ALLOW_COMMANDS = 0x30
    };
    const ScsiLun *lun = task->state.lun;
    uint8_t data[8] = { 0, sizeof(data), CRH | ATP_C, TMV | ALLOW_COMMANDS, 0xea, 0x01 };

    data[2] |= scsi_lun_can_persist(lun);
    data[3] |= lun->registry.persists;
    scsi_reply(task, data, sizeof(data), load_be16(task->cdb + 7));
}

void scsi_read_full_status(ScsiTask *task)
{
    const ScsiRegistry *registry = &task->state.lun->registry;
    unsigned count = registry->registrations->len;
    uint8_t *at = begin_report(task, count * (STATUS_SIZE + TRANSPORT_ID_SIZE));

    for (unsigned i = 0; i < count; i++, at += STATUS_SIZE + TRANSPORT_ID_SIZE) {
        const ScsiRegistration *entry = scsi_registration_at(registry, i);

        store_be64(at, entry->key);
        if (scsi_registry_is_holder(registry, entry->wwpn)) {
            at[12] = 1;
            at[13] = (uint8_t)registry->type;
        }
        store_be16(at + 18, SCSI_TARGET_PORT);
        store_be32(at + 20, TRANSPORT_ID_SIZE);
        store_be64(at + STATUS_SIZE + 8, entry->wwpn);
    }
    send_report(task);
}
