/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The server's end of chanvisor ctl. */
#include "vmm/control/action.h"
#include "vmm/service/client.h"
#include "vmm/service/remote.h"

static bool perform(const Call *call, GError **error)
{
    Machine *machine = call->registry->machine;
    g_autoptr(GString) answer = g_string_new(NULL);
    g_autoptr(GError) refusal = NULL;
    Action action;

    if (!g_utf8_validate(call->text, -1, NULL))
        return service_refuse(error, VIR_ERR_INVALID_ARG, "an action is text in UTF-8");
    if (!action_parse(call->text, call->registry->system->machine, &action, &refusal) ||
        !action_check(&action, machine_host(machine), &refusal))
        return service_refuse(error, VIR_ERR_INVALID_ARG, "%s", refusal->message);
    if (action_is_status(&action)) {
        g_autoptr(Report) report = machine_report(machine);
        g_autofree char *text = call->client->service->setup.describe(report, call->number);

        g_string_assign(answer, text);
    } else if (!action_perform(&action, machine_host(machine), answer, &refusal)) {
        return service_refuse(error, VIR_ERR_OPERATION_FAILED, "%s", refusal->message);
    }
    wire_put_string(call->reply, answer->str);
    return true;
}

const Procedure control_procedures[] = {
    { CONTROL_PERFORM, "si", perform, BEFORE_OPEN | CHANGES, 0 },
    { 0 },
};
