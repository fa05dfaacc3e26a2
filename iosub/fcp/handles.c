/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Opening and closing ports and LUNs. A handle is looked up only in its own adapter. It outlives a
 * lost login, so that nobody can take a LUN from a guest that is recovering.
 */
#include <string.h>

#include "iosub/fcp/adapter.h"

static OpenPort *port_by_handle(const FcpAdapter *adapter, uint32_t handle)
{
    for (guint i = 0; i < adapter->open_ports->len; i++) {
        OpenPort *port = adapter->open_ports->pdata[i];

        if (port->handle == handle)
            return port;
    }
    return NULL;
}

static Lun *lun_by_handle(const FcpAdapter *adapter, uint32_t handle)
{
    return g_hash_table_lookup(adapter->open_luns, GUINT_TO_POINTER(handle));
}

/* They are counted over the whole fabric, so that a stale or foreign one is noticed. */
static uint32_t new_handle(const FcpAdapter *adapter)
{
    uint32_t *last = &adapter->channel->fabric->last_handle;

    do
        ++*last;
    while (!*last || port_by_handle(adapter, *last) || lun_by_handle(adapter, *last));
    return *last;
}

FsfStatus fcp_find_port(Request *request)
{
    request->port = port_by_handle(request->adapter, from_be32(request->qtcb.header.port_handle));
    return request->port ? FSF_GOOD : FSF_BAD_PORT_HANDLE;
}

FsfStatus fcp_find_lun(Request *request)
{
    const FsfHeader *header = &request->qtcb.header;

    request->lun = lun_by_handle(request->adapter, from_be32(header->lun_handle));
    if (request->lun && request->lun->port->handle == from_be32(header->port_handle)) {
        request->port = request->lun->port;
        return FSF_GOOD;
    }
    if (fcp_find_port(request) != FSF_GOOD)
        return FSF_BAD_PORT_HANDLE;
    return request->lun ? FSF_HANDLE_MISMATCH : FSF_BAD_LUN_HANDLE;
}

static OpenPort *port_at(FcpAdapter *adapter, uint32_t d_id, FcpTarget *target)
{
    OpenPort *port;

    for (guint i = 0; i < adapter->open_ports->len; i++) {
        port = adapter->open_ports->pdata[i];
        if (port->d_id == d_id)
            return port;
    }
    port = g_new(OpenPort, 1);
    *port = (OpenPort){ .handle = new_handle(adapter),
                        .d_id = d_id,
                        .target = target,
                        .well_known.state.grant = { target, SCSI_NO_LUN, .read_only = true } };
    g_ptr_array_add(adapter->open_ports, port);
    return port;
}

FsfStatus fcp_open_port(Request *request)
{
    FcpAdapter *adapter = request->adapter;
    FsfSupport *support = &request->qtcb.support;
    uint32_t d_id = from_be32(support->d_id) & FC_ID_MASK;
    FcpTarget *target = fcp_reach(adapter->initiator, d_id);
    OpenPort *port;
    bool was_open;

    if (!target && d_id != FC_ID_NAME_SERVER)
        return fcp_advise(request, FSF_ADVICE_TEST_LINK);
    port = port_at(adapter, d_id, target);
    was_open = port->login;
    if (!was_open)
        port->login = fcp_login_get(adapter->initiator, target);
    request->qtcb.header.port_handle = to_be32(port->handle);
    support->login = fcp_login_accept(port->login->remote);
    support->els1_length = to_be32(sizeof(support->login));
    return was_open ? FSF_PORT_ALREADY_OPEN : FSF_GOOD;
}

/* The adapters that have a LUN open, one a call. Start `cursor` at 0. */
static const FcpAdapter *next_holder(const FcpTarget *target, unsigned number, size_t *cursor)
{
    const GPtrArray *channels = target->fabric->channels;

    while (*cursor / FCP_ADAPTERS_A_CHANNEL < channels->len) {
        const FcpChannel *channel = channels->pdata[*cursor / FCP_ADAPTERS_A_CHANNEL];
        const FcpAdapter *adapter = channel->adapters[(*cursor)++ % FCP_ADAPTERS_A_CHANNEL];
        const Lun *lun = adapter ? fcp_find_grant(adapter, target, number) : NULL;

        if (lun && lun->handle)
            return adapter;
    }
    return NULL;
}

static bool shares(const FcpAdapter *adapter, const FcpGrant *place)
{
    return adapter->channel->npiv &&
           fcp_find_grant(adapter, place->target, place->lun)->state.grant.shareable;
}

/* The target must be able to tell the two apart. One guest may then come by several paths. */
static const FcpAdapter *find_rival(const FcpAdapter *adapter, const FcpGrant *grant)
{
    const FcpAdapter *holder;

    for (size_t cursor = 0; (holder = next_holder(grant->target, grant->lun, &cursor));)
        if (holder->initiator == adapter->initiator ||
            !(g_str_equal(holder->name, adapter->name) ||
              (shares(holder, grant) && shares(adapter, grant))))
            return holder;
    return NULL;
}

static FsfStatus name_holder(Request *request, const FcpAdapter *holder)
{
    FsfSupport *support = &request->qtcb.support;

    request->qtcb.header.qualifier.holder = fcp_designator(holder);
    g_strlcpy(support->holder, holder->name, sizeof(support->holder));
    return FSF_LUN_IN_USE;
}

static Lun *lun_at(const FcpAdapter *adapter, OpenPort *port, uint64_t address)
{
    if (!port->target)
        return NULL;
    return address == FCP_REPORT_LUNS_LUN
               ? &port->well_known
               : fcp_find_grant(adapter, port->target, scsi_lun_decode(address));
}

static uint32_t access_to(const FcpAdapter *adapter, const Lun *lun)
{
    const FcpGrant *grant = &lun->state.grant;

    if (grant->lun == SCSI_NO_LUN)
        return 0;
    return (shares(adapter, grant) ? 0 : FSF_ACCESS_EXCLUSIVE) |
           (grant->read_only ? 0 : FSF_ACCESS_WRITE);
}

FsfStatus fcp_open_lun(Request *request)
{
    FcpAdapter *adapter = request->adapter;
    const FcpAdapter *rival;
    bool was_open;
    Lun *lun;

    if (fcp_find_port(request) != FSF_GOOD)
        return FSF_BAD_PORT_HANDLE;
    if (!request->port->login)
        return FSF_PORT_BOXED;
    if (!(lun = lun_at(adapter, request->port, from_be64(request->qtcb.support.lun))))
        return FSF_ACCESS_DENIED;
    was_open = lun->handle;
    if (!was_open) {
        if ((rival = find_rival(adapter, &lun->state.grant)))
            return name_holder(request, rival);
        lun->handle = new_handle(adapter);
        lun->port = request->port;
        lun->state.open = true;
        g_hash_table_insert(adapter->open_luns, GUINT_TO_POINTER(lun->handle), lun);
    }
    request->qtcb.header.lun_handle = to_be32(lun->handle);
    request->qtcb.support.lun_access = to_be32(access_to(adapter, lun));
    return was_open ? FSF_LUN_ALREADY_OPEN : FSF_GOOD;
}

/* The login may stay for other guests, who must not inherit a RESERVE. */
void fcp_lun_close(FcpAdapter *adapter, Lun *lun)
{
    if (!lun->handle)
        return;
    if (lun->port->login)
        scsi_nexus_release(lun->port->login->nexus, lun->state.grant.lun);
    g_hash_table_remove(adapter->open_luns, GUINT_TO_POINTER(lun->handle));
    lun->handle = 0;
    lun->state.open = false;
}

FsfStatus fcp_close_lun(Request *request)
{
    FsfStatus status = fcp_find_lun(request);

    if (status != FSF_GOOD)
        return status;
    if (fcp_commands_abort(request->adapter, NULL, request->lun, FATE_ABORTED))
        return FSF_WAIT;
    fcp_lun_close(request->adapter, request->lun);
    return FSF_GOOD;
}

static void leave_port(FcpAdapter *adapter, OpenPort *port)
{
    for (guint i = 0; i < adapter->grants->len; i++) {
        Lun *lun = adapter->grants->pdata[i];

        if (lun->handle && lun->port == port)
            fcp_lun_close(adapter, lun);
    }
    fcp_lun_close(adapter, &port->well_known);
    g_clear_pointer(&port->login, fcp_login_put);
}

/* It leaves the handle boxed. The other guests behind the same login notice nothing. */
FsfStatus fcp_close_physical_port(Request *request)
{
    if (fcp_find_port(request) != FSF_GOOD)
        return FSF_BAD_PORT_HANDLE;
    if (fcp_commands_abort(request->adapter, request->port, NULL, FATE_ABORTED))
        return FSF_WAIT;
    leave_port(request->adapter, request->port);
    return FSF_GOOD;
}

FsfStatus fcp_close_port(Request *request)
{
    FsfStatus status = fcp_close_physical_port(request);

    if (status == FSF_GOOD)
        g_ptr_array_remove(request->adapter->open_ports, request->port);
    return status;
}

/* No command is under way. */
void fcp_ports_close(FcpAdapter *adapter)
{
    for (guint i = 0; i < adapter->open_ports->len; i++)
        leave_port(adapter, adapter->open_ports->pdata[i]);
    g_ptr_array_set_size(adapter->open_ports, 0);
}

void fcp_ports_box(FcpAdapter *adapter, const FcpTarget *target, Fate fate)
{
    for (guint i = 0; i < adapter->open_ports->len; i++) {
        OpenPort *port = adapter->open_ports->pdata[i];

        if (!target || port->target == target) {
            fcp_commands_abort(adapter, port, NULL, fate);
            g_clear_pointer(&port->login, fcp_login_put);
        }
    }
}
