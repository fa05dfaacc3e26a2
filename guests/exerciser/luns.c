/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Keeps a step in flight in each slot of an adapter until the rounds of its LUNs are done. */
#include "guests/exerciser/luns.h"

/* After this many conflicts in a row a slot pauses, for longer each time. */
#define EAGER_TRIES 4
#define PAUSE_NS    50000
#define MOST_PAUSES 40

static const LunWorkload *workload_of(const Adapter *adapter)
{
    return adapter->options->workload->on_luns;
}

static bool applies(const Slot *slot, Condition condition)
{
    if (condition == IF_SHARED)
        return slot->job->lun->shared;
    return condition == ALWAYS || slot->adapter->options->sync == SYNC_FLUSH;
}

/* False if none from `step` on applies. */
static bool start_from(Slot *slot, size_t step)
{
    const LunWorkload *workload = workload_of(slot->adapter);

    while (step < workload->step_count && !applies(slot, workload->steps[step].condition))
        step++;
    if (step == workload->step_count)
        return false;
    slot->step = step;
    workload->steps[step].start(slot);
    return true;
}

/* False if no LUN has a round for this slot. Then none ever will. */
static bool start_round(Slot *slot)
{
    Adapter *adapter = slot->adapter;

    for (unsigned tried = 0; tried < adapter->job_count; tried++) {
        LunJob *job = &adapter->jobs[adapter->next_job];

        if (adapter->job_count > 1)
            adapter->next_job = (adapter->next_job + 1) % adapter->job_count;
        if (!job->is_taken && !job->is_gone && has_rounds_left(adapter->options, job->begun)) {
            job->begun++;
            job->is_taken = job->lun->shared && workload_of(adapter)->writes;
            slot->job = job;
            return start_from(slot, 0);
        }
    }
    return false;
}

static void pause_after_conflict(Slot *slot)
{
    slot->conflicts += slot->conflicts < EAGER_TRIES + MOST_PAUSES;
    if (slot->conflicts > EAGER_TRIES)
        cv_sleep((uint64_t)(slot->conflicts - EAGER_TRIES) * PAUSE_NS);
}

/* Returns whether the round goes on. One that meets a reservation is given back. */
static bool conclude_step(Slot *slot)
{
    const LunStep *step = &workload_of(slot->adapter)->steps[slot->step];
    CvFcpResult result = slot->command->result;
    LunJob *job = slot->job;

    if (result == CV_FCP_OK) {
        if (step->check && !step->check(slot))
            cv_exit(1);
        if (start_from(slot, slot->step + 1))
            return true;
        job->rounds++;
        slot->conflicts = 0;
    } else if (result == CV_FCP_CONFLICT && job->lun->shared) {
        job->begun--;
        pause_after_conflict(slot);
    } else if (!job->is_gone) {
        cv_fcp_report(&slot->adapter->fcp, slot->command, step->name);
        if (result != CV_FCP_GONE)
            cv_exit(1);
        job->is_gone = true;
    }
    job->is_taken = false;
    return false;
}

static void summarise(const Adapter *adapter)
{
    for (unsigned i = 0; i < adapter->job_count; i++) {
        cv_fcp_say(&adapter->fcp, adapter->jobs[i].lun);
        cv_printf("%s %lu blocks\n", workload_of(adapter)->summary, adapter->jobs[i].rounds);
    }
}

AdapterState adapter_attend(Adapter *adapter)
{
    CvFcp *fcp = &adapter->fcp;
    CvFcpCommand *command;

    cv_fcp_attend(fcp);
    if (adapter->busy_slots && !fcp->ended.first)
        return ADAPTER_WAITS;
    while ((command = cv_fcp_take(fcp)))
        if (!conclude_step(command->context) && !start_round(command->context))
            adapter->busy_slots--;
    if (adapter->busy_slots)
        return ADAPTER_WORKS;
    summarise(adapter);
    return ADAPTER_DONE;
}

static void check_room(const Adapter *adapter, const LunJob *job)
{
    const Options *options = adapter->options;
    uint64_t needed =
        workload_of(adapter)->writes ? (uint64_t)options->depth * job->paths : (uint64_t)1;

    if (job->chunks >= needed)
        return;
    cv_fcp_say(&adapter->fcp, job->lun);
    cv_printf("it has no room for %lu blocks of %u bytes; lower depth= or size=\n", needed,
              options->size);
    cv_exit(1);
}

void adapter_start(Adapter *adapter)
{
    const Options *options = adapter->options;

    for (unsigned i = 0; i < adapter->job_count; i++)
        check_room(adapter, &adapter->jobs[i]);
    for (unsigned number = 0; adapter->job_count && number < options->depth; number++) {
        Slot *slot = cv_allocate(sizeof(*slot));

        *slot = (Slot){ .adapter = adapter,
                        .number = number,
                        .command = cv_fcp_command_new(&adapter->fcp) };
        slot->command->context = slot;
        slot->read =
            cv_allocate_pages((size_t)options->size * (workload_of(adapter)->writes ? 2U : 1U));
        slot->written = slot->read + options->size / sizeof(uint64_t);
        if (!start_round(slot))
            break;
        adapter->busy_slots++;
    }
}
