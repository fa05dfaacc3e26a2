/* SPDX-License-Identifier: GPL-2.0-or-later */
/* PERSISTENT RESERVE OUT. */
#include <errno.h>

#include "iosub/scsi/internal.h"

#define LIST_SIZE     24
#define ACTION_KEY_AT 8
#define FLAGS_AT      20
#define SPEC_I_PT     0x08
#define APTPL         0x01

typedef enum {
    REGISTER,
    RESERVE,
    RELEASE,
    CLEAR,
    PREEMPT,
    PREEMPT_AND_ABORT,
    REGISTER_AND_IGNORE_KEY,
} Action;

typedef struct {
    ScsiTask *task;
    ScsiLun *lun;
    ScsiRegistry *registry;
    Action action;
    uint64_t wwpn;
    ScsiRegistration *own;    /* or NULL */
    ScsiReservationType type; /* with the scope above it, which must be zero */
    uint64_t key, action_key;
    bool persists;
} Order;

/* Memory keeps its registry for as long as its data. */
bool scsi_lun_can_persist(const ScsiLun *lun)
{
    return lun->memory || lun->registry_file;
}

static void tell_other_registrants(const Order *order, ScsiAttention attention)
{
    for (unsigned i = 0; i < order->registry->registrations->len; i++) {
        uint64_t wwpn = scsi_registration_at(order->registry, i)->wwpn;

        if (wwpn != order->wwpn)
            scsi_attend_port(order->lun, wwpn, attention);
    }
}

static void drop_reservation(const Order *order)
{
    if (scsi_type_admits_registrants(order->registry->type))
        tell_other_registrants(order, ATTENTION_RESERVATIONS_RELEASED);
    order->registry->type = PR_NONE;
}

static void unregister(const Order *order)
{
    ScsiRegistry *registry = order->registry;
    bool last_holder = scsi_type_is_held_by_all(registry->type)
                           ? registry->registrations->len == 1
                           : scsi_registry_is_holder(registry, order->wwpn);

    if (last_holder)
        drop_reservation(order);
    g_array_remove_index(registry->registrations,
                         (unsigned)(order->own - scsi_registration_at(registry, 0)));
}

/* An action returns true if it succeeded. Otherwise it has ended the task and changed nothing. */

static bool do_register(const Order *order)
{
    GArray *registrations = order->registry->registrations;
    ScsiRegistration entry = { order->wwpn, order->action_key };

    if (order->persists && !scsi_lun_can_persist(order->lun)) {
        scsi_fail_parameter(order->task, FLAGS_AT);
        return false;
    }
    if (!order->own && entry.key && registrations->len == SCSI_MAX_REGISTRATIONS) {
        scsi_fail(order->task, SENSE_TOO_MANY_REGISTRATIONS);
        return false;
    }
    if (order->own || entry.key)
        order->registry->persists = order->persists;
    if (order->own && entry.key)
        *order->own = entry;
    else if (order->own)
        unregister(order);
    else if (entry.key)
        g_array_append_val(registrations, entry);
    return true;
}

static bool take_reservation(const Order *order)
{
    order->registry->type = order->type;
    order->registry->holder = order->wwpn;
    return true;
}

static bool do_reserve(const Order *order)
{
    const ScsiRegistry *registry = order->registry;

    if (registry->type == PR_NONE ||
        (registry->type == order->type && scsi_registry_is_holder(registry, order->wwpn)))
        return take_reservation(order);
    scsi_conflict(order->task);
    return false;
}

static bool do_release(const Order *order)
{
    if (!scsi_registry_is_holder(order->registry, order->wwpn))
        return true;
    if (order->registry->type != order->type) {
        scsi_fail(order->task, SENSE_INVALID_RELEASE);
        return false;
    }
    drop_reservation(order);
    return true;
}

static bool do_clear(const Order *order)
{
    tell_other_registrants(order, ATTENTION_RESERVATIONS_PREEMPTED);
    order->registry->type = PR_NONE;
    g_array_set_size(order->registry->registrations, 0);
    return true;
}

static void abort_port(const Order *order, uint64_t wwpn)
{
    const ScsiTarget *target = order->lun->target;

    for (unsigned i = 0; i < target->nexuses->len; i++) {
        const ScsiNexus *nexus = target->nexuses->pdata[i];

        if (nexus->wwpn == wwpn)
            scsi_lun_abort(order->lun, nexus, order->task);
    }
    order->task->state.fence = target->aborts;
}

/* Those with the action key, or all for key 0, but never our own. Returns whether any had it. */
static bool remove_registrations(const Order *order)
{
    bool found = false;

    for (unsigned i = order->registry->registrations->len; i--;) {
        ScsiRegistration entry = *scsi_registration_at(order->registry, i);

        if (order->action_key && entry.key != order->action_key)
            continue;
        found = true;
        if (order->action == PREEMPT_AND_ABORT && (order->action_key || entry.wwpn != order->wwpn))
            abort_port(order, entry.wwpn);
        if (entry.wwpn == order->wwpn)
            continue;
        scsi_attend_port(order->lun, entry.wwpn, ATTENTION_REGISTRATIONS_PREEMPTED);
        g_array_remove_index(order->registry->registrations, i);
    }
    return found;
}

static bool preempts_reservation(const Order *order)
{
    const ScsiRegistry *registry = order->registry;

    if (scsi_type_is_held_by_all(registry->type))
        return order->action_key == 0;
    return registry->type != PR_NONE &&
           scsi_registry_find(registry, registry->holder)->key == order->action_key;
}

static bool do_preempt(const Order *order)
{
    bool takes_over = preempts_reservation(order);

    if (takes_over && !scsi_type_is_valid(order->type)) {
        scsi_fail_cdb(order->task, 2);
        return false;
    }
    if (!takes_over && !order->action_key) {
        scsi_fail_parameter(order->task, ACTION_KEY_AT);
        return false;
    }
    if (!remove_registrations(order)) {
        scsi_conflict(order->task);
        return false;
    }
    if (takes_over && order->type != order->registry->type)
        tell_other_registrants(order, ATTENTION_RESERVATIONS_RELEASED);
    return !takes_over || take_reservation(order);
}

static const struct {
    bool (*run)(const Order *order);
    bool counts; /* in the generation */
} actions[] = {
    [REGISTER] = { do_register, true },
    [RESERVE] = { do_reserve, false },
    [RELEASE] = { do_release, false },
    [CLEAR] = { do_clear, true },
    [PREEMPT] = { do_preempt, true },
    [PREEMPT_AND_ABORT] = { do_preempt, true },
    [REGISTER_AND_IGNORE_KEY] = { do_register, true },
};

static bool has_right_key(const Order *order)
{
    if (order->action == REGISTER_AND_IGNORE_KEY)
        return true;
    return order->own ? order->own->key == order->key : order->action == REGISTER && !order->key;
}

/* On a worker thread. The file's name cannot change while a task runs. */
static int save(StoreRequest *request)
{
    const ScsiTaskState *state = CONTAINER_OF(request, ScsiTaskState, request);
    const ScsiLun *lun = state->lun;
    g_autoptr(GError) error = NULL;

    if (scsi_registry_save(lun->registry_file, state->scratch, &error))
        return 0;
    operator_tell(&lun->target->alerts, "LUN %s: %s", lun->name, error->message);
    return EIO;
}

static void saved(StoreRequest *request)
{
    ScsiTask *task = CONTAINER_OF(request, ScsiTask, state.request);

    if (request->error)
        scsi_fail(task, SENSE_WRITE_ERROR);
    else
        scsi_task_end_after_aborts(task);
}

static void carry_out(const Order *order)
{
    ScsiTaskState *state = &order->task->state;
    ScsiRegistry *registry = order->registry;
    bool persisted = registry->persists;

    if (!actions[order->action].run(order))
        return;
    registry->generation += actions[order->action].counts;
    if (!order->lun->registry_file || !(persisted || registry->persists)) {
        scsi_task_end_after_aborts(order->task);
        return;
    }
    state->scratch = registry->persists ? scsi_registry_format(registry) : NULL;
    state->request.done = saved;
    store_queue_offload(order->lun->target->queue, &state->request, save);
}

void scsi_persistent_out(ScsiTask *task)
{
    ScsiLun *lun = task->state.lun;
    uint32_t length = load_be32(task->cdb + 5);
    uint8_t list[LIST_SIZE] = { 0 };
    Order order = { .task = task,
                    .lun = lun,
                    .registry = &lun->registry,
                    .action = task->cdb[1] & 0x1f,
                    .wwpn = task->nexus->wwpn,
                    .own = scsi_registry_find(&lun->registry, task->nexus->wwpn),
                    .type = task->cdb[2] };

    if (!scsi_receive(task, list, sizeof(list), length))
        return;
    order.key = load_be64(list);
    order.action_key = load_be64(list + ACTION_KEY_AT);
    order.persists = list[FLAGS_AT] & APTPL;

    if (list[FLAGS_AT] & SPEC_I_PT)
        scsi_fail_parameter(task, FLAGS_AT);
    else if (length != LIST_SIZE)
        scsi_fail(task, SENSE_PARAMETER_LIST_LENGTH);
    else if (order.action == RESERVE && !scsi_type_is_valid(order.type))
        scsi_fail_cdb(task, 2);
    else if (!has_right_key(&order))
        scsi_conflict(task);
    else
        carry_out(&order);
}
