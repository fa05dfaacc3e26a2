/* SPDX-License-Identifier: GPL-2.0-or-later */
/* From a call's frame to its reply. The rules of the procedures' rows are checked here alone. */
#include "vmm/service/client.h"

static const Procedure *const remote_tables[] = {
    host_procedures,
    query_procedures,
    command_procedures,
    statistics_procedures,
    console_procedures,
    event_procedures,
    NULL,
};
static const Procedure *const control_tables[] = { control_procedures, NULL };

static const Procedure *find_procedure(const Procedure *const *tables, uint32_t number)
{
    for (; *tables; tables++)
        for (const Procedure *row = *tables; row->answer; row++)
            if (row->number == number)
                return row;
    return NULL;
}

void call_put_domain(GByteArray *out, const Domain *domain)
{
    wire_put_string(out, domain->name);
    wire_put_uuid(out, domain->uuid);
    wire_put_word(out, (uint32_t)domain->id);
}

/* Of several unknown guests, the first is reported. */
static Domain *get_by_uuid(const Call *call, WireReader *reader, const char *name, GError **unknown)
{
    const char *uuid = wire_get_uuid(reader);
    Domain *domain = registry_find_uuid(call->registry, uuid);

    if (!domain && !*unknown)
        service_refuse(unknown, VIR_ERR_NO_DOMAIN, "there is no guest %s%swith the UUID %s", name,
                       *name ? " " : "", uuid);
    return domain;
}

static Domain *get_domain(const Call *call, WireReader *reader, GError **unknown)
{
    Domain *domain = get_by_uuid(call, reader, wire_get_string(reader), unknown);

    wire_get_word(reader); /* the id, which may be stale */
    return domain;
}

static void get_argument(Call *call, char kind, WireReader *reader, GError **unknown)
{
    if ((kind == 'd' || kind == 'o') && !wire_get_bool(reader))
        return;
    switch (kind) {
    case 'D':
    case 'd':
        call->domain = get_domain(call, reader, unknown);
        break;
    case 'U':
        call->domain = get_by_uuid(call, reader, "", unknown);
        break;
    case 'L':
        for (uint32_t left = wire_get_word(reader); left && !reader->failed; left--) {
            Domain *domain = get_domain(call, reader, unknown);

            if (domain && !g_ptr_array_find(call->domains, domain, NULL))
                g_ptr_array_add(call->domains, domain);
        }
        break;
    case 's':
    case 'o':
        call->text = wire_get_string(reader);
        break;
    case 'i':
        call->number = wire_get_word(reader);
        break;
    default:
        call->flags = wire_get_word(reader);
    }
}

static bool is_allowed(const Procedure *row, const Call *call, GError **error)
{
    if (!call->client->open && !(row->rules & BEFORE_OPEN))
        return service_refuse(error, VIR_ERR_INVALID_CONN, "the connection is not open");
    if (call->client->read_only && (row->rules & CHANGES))
        return service_refuse(error, VIR_ERR_OPERATION_DENIED,
                              "operation forbidden: the connection is read-only");
    if (call->flags & ~row->flags)
        return service_refuse(error, VIR_ERR_INVALID_ARG,
                              "chanvisor does not have that option of this command (flags 0x%x)",
                              call->flags & ~row->flags);
    if ((row->rules & NEEDS_ACTIVE) && call->domain && !call->domain->guest)
        return service_refuse(error, VIR_ERR_OPERATION_INVALID, "guest %s is not running",
                              call->domain->name);
    return true;
}

static void send_reply(const Call *call, const GError *error)
{
    FrameHeader header = *call->header;

    header.type = FRAME_REPLY;
    if (error) {
        header.status = FRAME_ERROR;
        g_byte_array_set_size(call->reply, 0);
        wire_put_error(call->reply,
                       error->domain == SERVICE_ERROR ? error->code : VIR_ERR_OPERATION_FAILED,
                       error->message);
    }
    connection_send(call->client->connection, &header, call->reply->data, call->reply->len);
}

bool call_answer(Client *client, const FrameHeader *header, WireReader *arguments)
{
    bool remote = header->program == PROGRAM_REMOTE;
    const Procedure *row =
        find_procedure(remote ? remote_tables : control_tables, header->procedure);
    g_autoptr(GByteArray) reply = g_byte_array_new();
    g_autoptr(GPtrArray) domains = g_ptr_array_new();
    g_autoptr(GError) error = NULL;
    Call call = { client, &client->service->registry, header, reply, .domains = domains };

    if (!remote && header->program != PROGRAM_CONTROL)
        return false;
    for (const char *kind = row ? row->arguments : ""; *kind; kind++)
        get_argument(&call, *kind, arguments, &error);
    if (row && !wire_reader_done(arguments))
        return false;

    if (!row) /* clients fall back on older procedures when they see this code */
        service_refuse(&error, VIR_ERR_NO_SUPPORT,
                       "this function is not supported by chanvisor (procedure %u)",
                       header->procedure);
    else if (!error && is_allowed(row, &call, &error))
        row->answer(&call, &error);
    send_reply(&call, error);
    return true;
}
