/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Two clients send the service any bytes and calls. It must then still answer a third. */
#include <sys/socket.h>
#include <unistd.h>

#include "tests/fuzz/system.h"
#include "vmm/service/client.h"

#define TURNS_MAX     100
#define ARGUMENTS_MAX 8
#define OPEN          1

typedef struct {
    Service *service;
    int sockets[2];
    int *socket; /* that the steps are for */
} Session;

static int connect_to(Service *service)
{
    int ends[2];

    g_assert_no_errno(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends));
    client_new(service, ends[0]);
    return ends[1];
}

/* Returns how many bytes came back. */
static size_t converse(int fd, const void *bytes, size_t size)
{
    static char reply[1 << 16];
    size_t replied = 0;

    send(fd, bytes, size, MSG_NOSIGNAL);
    for (unsigned turn = 0; turn < TURNS_MAX && g_main_context_iteration(NULL, FALSE); turn++) {
        ssize_t got = read(fd, reply, sizeof(reply));

        replied += (size_t)MAX(got, 0);
    }
    return replied;
}

static size_t send_frame(int fd, const FrameHeader *header, const GByteArray *payload)
{
    g_autoptr(GByteArray) frame = g_byte_array_new();

    wire_put_frame(frame, header, payload->data, payload->len);
    return converse(fd, frame->data, frame->len);
}

static void send_bytes(void *context, Input *input)
{
    Input bytes = input_piece(input);

    converse(*((Session *)context)->socket, bytes.at, bytes.left);
}

static void put_domain(GByteArray *payload, const GPtrArray *domains, unsigned number)
{
    if (domains->len)
        call_put_domain(payload, domains->pdata[number % domains->len]);
}

/* A domain that there is, a string with its length, bytes as they are, or a word. */
static void put_argument(GByteArray *payload, const Session *session, Input *input)
{
    uint8_t kind = input_byte(input);
    Input bytes = kind == 's' || kind == 'b' ? input_piece(input) : (Input){ 0 };

    if (kind == 'd')
        put_domain(payload, session->service->registry.domains, input_byte(input));
    else if (kind != 'b')
        wire_put_word(payload, kind == 's' ? (uint32_t)bytes.left : input_u32(input));
    g_byte_array_append(payload, bytes.at, (guint)bytes.left);
    if (kind == 's')
        g_byte_array_append(payload, (const guint8 *)"\0\0", -bytes.left % WIRE_WORD);
}

/* One byte has the program, the type and the status, in two bits each from the lowest on. */
static void call(void *context, Input *input)
{
    static const uint32_t programs[] = { PROGRAM_REMOTE, PROGRAM_CONTROL, PROGRAM_KEEPALIVE, 0 };
    const Session *session = context;
    g_autoptr(GByteArray) payload = g_byte_array_new();
    unsigned kind = input_byte(input);
    FrameHeader header = { programs[kind & 3], PROGRAM_VERSION, input_u16(input), kind >> 2 & 3, 1,
                           kind >> 4 & 3 };

    for (unsigned left = input_byte(input) % ARGUMENTS_MAX; left; left--)
        put_argument(payload, session, input);
    send_frame(*session->socket, &header, payload);
}

static void choose_client(void *context, Input *input)
{
    Session *session = context;

    session->socket = &session->sockets[input_byte(input) % 2];
}

static void reconnect(void *context, Input *input G_GNUC_UNUSED)
{
    const Session *session = context;

    close(*session->socket);
    *session->socket = connect_to(session->service);
}

static void check_answers(Service *service)
{
    const FrameHeader header = { PROGRAM_REMOTE, PROGRAM_VERSION, OPEN, FRAME_CALL, 1, FRAME_OK };
    g_autoptr(GByteArray) payload = g_byte_array_new();
    int fd = connect_to(service);

    wire_put_hyper(payload, 0); /* no name and no flags */
    g_assert_cmpuint(send_frame(fd, &header, payload), ==, (size_t)WIRE_HEADER_SIZE);
    close(fd);
}

static char *describe(const Report *report, bool json G_GNUC_UNUSED)
{
    return g_strdup(report->engine);
}

static void serve(const ServiceSetup *setup, Input *input)
{
    static const Step steps[] = {
        { 'b', send_bytes }, { 'c', call }, { 'n', reconnect }, { 'o', choose_client }, { 0 },
    };
    GError *error = NULL;
    Session session = { .service = service_new(setup, &error), .socket = session.sockets };

    g_assert_no_error(error);
    for (unsigned i = 0; i < 2; i++)
        session.sockets[i] = connect_to(session.service);
    fuzz_take_steps(steps, &session, input);
    check_answers(session.service);
    fuzz_verdict(service_close(session.service, &error), &error);
    close(session.sockets[0]);
    close(session.sockets[1]);
}

static void try_input(Input *input)
{
    ServiceSetup setup = { .machine = { .engine = &idle_engine, .alerts = fuzz_operator },
                           .version = "1.2.3",
                           .socket_path = "socket",
                           .state_path = "state",
                           .describe = describe };
    g_autoptr(SystemConfig) config = NULL;
    g_autoptr(Plan) plan = NULL;

    folder_empty();
    system_write();
    setup.machine.config = config =
        system_load(&(SystemRequest){ "machine.xml", NULL, (char *[]){ NULL }, true });
    setup.machine.plan = plan = config_plan(config);
    serve(&setup, input);
}

const FuzzTarget fuzz_target = { try_input, system_set_up, .uses_files = true };
