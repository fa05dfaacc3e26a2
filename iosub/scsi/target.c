/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A target, its table of LUNs and its nexuses. */
#include "iosub/scsi/internal.h"

#define DRAIN_PAUSE_US 200

ScsiTarget *scsi_target_new(StoreQueue *queue, uint64_t wwpn, const Operator *alerts)
{
    ScsiTarget *target = g_new(ScsiTarget, 1);

    *target = (ScsiTarget){ .queue = queue,
                            .wwpn = wwpn,
                            .alerts = alerts ? *alerts : (Operator){ 0 },
                            .luns = g_ptr_array_new(),
                            .nexuses = g_ptr_array_new() };
    return target;
}

typedef struct {
    StoreQueue *queue;
    const unsigned *count;
    bool drained;
} Drain;

/* Polls by itself, since the IOP may have no thread. */
static void check_drain(void *data)
{
    Drain *drain = data;

    if (*drain->count)
        store_queue_poll(drain->queue);
    drain->drained = *drain->count == 0;
}

void scsi_target_drain(ScsiTarget *target, const unsigned *count)
{
    Drain drain = { target->queue, count, false };

    for (;;) {
        iop_call(store_queue_iop(target->queue), check_drain, &drain);
        if (drain.drained)
            return;
        g_usleep(DRAIN_PAUSE_US);
    }
}

void scsi_target_free(ScsiTarget *target)
{
    scsi_target_drain(target, &target->tasks);
    g_assert(target->nexuses->len == 0);
    for (unsigned number = 0; number < target->luns->len; number++) {
        ScsiLun *lun = scsi_target_lun(target, number);
        g_autoptr(GError) error = NULL;

        if (lun && !scsi_lun_remove(lun, &error))
            operator_tell(&target->alerts, "%s", error->message);
    }
    g_ptr_array_unref(target->luns);
    g_ptr_array_unref(target->nexuses);
    g_free(target);
}

void scsi_target_set_lun(ScsiTarget *target, unsigned number, ScsiLun *lun)
{
    if (number >= target->luns->len)
        g_ptr_array_set_size(target->luns, (int)number + 1);
    target->luns->pdata[number] = lun;
    for (unsigned i = 0; i < target->nexuses->len; i++) {
        ScsiNexus *nexus = target->nexuses->pdata[i];

        g_array_set_size(nexus->attentions, target->luns->len);
        for (unsigned other = 0; other < target->luns->len; other++)
            g_array_index(nexus->attentions, uint16_t, other) |= ATTENTION_LUNS_CHANGED;
        g_array_index(nexus->attentions, uint16_t, number) = ATTENTION_POWER_ON;
    }
}

ScsiNexus *scsi_nexus_new(ScsiTarget *target, uint64_t initiator_wwpn)
{
    ScsiNexus *nexus = g_new(ScsiNexus, 1);
    uint16_t attention = ATTENTION_POWER_ON;

    *nexus = (ScsiNexus){ .target = target,
                          .wwpn = initiator_wwpn,
                          .attentions = g_array_new(false, true, sizeof(attention)) };
    while (nexus->attentions->len < target->luns->len)
        g_array_append_val(nexus->attentions, attention);
    g_ptr_array_add(target->nexuses, nexus);
    return nexus;
}

void scsi_nexus_release(ScsiNexus *nexus, unsigned lun)
{
    ScsiLun *unit = scsi_target_lun(nexus->target, lun);

    if (unit && unit->reserver == nexus)
        unit->reserver = NULL;
}

void scsi_nexus_put(ScsiNexus *nexus)
{
    if (--nexus->tasks || !nexus->lost)
        return;
    g_array_unref(nexus->attentions);
    g_free(nexus);
}

void scsi_nexus_free(ScsiNexus *nexus)
{
    ScsiTarget *target = nexus->target;

    for (unsigned number = 0; number < target->luns->len; number++) {
        ScsiLun *lun = scsi_target_lun(target, number);

        scsi_nexus_release(nexus, number);
        if (lun && nexus->tasks)
            scsi_lun_abort(lun, nexus, NULL);
    }
    g_ptr_array_remove_fast(target->nexuses, nexus);
    nexus->lost = true;
    nexus->tasks++;
    scsi_nexus_put(nexus);
}
