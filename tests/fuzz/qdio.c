/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Two guests do anything to their queues and requests. A third must still get at its LUN. */
#include <string.h>

#include "iosub/scsi/task.h"
#include "tests/fcp/san.h"
#include "tests/fuzz/fuzz.h"

#define WITNESS 2
#define PASSES  8

typedef struct {
    San *san;
    Host *host;
    Qtcb *qtcb; /* of the latest request */
    Sbal *sbal;
} Driver;

static void choose_guest(void *context, Input *input)
{
    Driver *driver = context;

    driver->host = &driver->san->hosts[input_byte(input) % WITNESS];
}

/* It takes the buffers that it may need, whoever has them. */
static void send_request(Driver *driver, Qtcb *qtcb, uint32_t length)
{
    Host *host = driver->host;

    for (unsigned i = 0; i <= QDIO_MAX_CHAIN; i++)
        host->blocks->output.slsb.states[qdio_next(host->output, i)] |= SLSB_PROGRAM;
    driver->sbal = prime(host, qtcb, DATA_AT, length % ((QDIO_MAX_DATA_PAGES + 2) * QDIO_PAGE));
    driver->qtcb = qtcb ? qtcb : driver->qtcb;
}

static void request(void *context, Input *input)
{
    Driver *driver = context;
    Qtcb *qtcb = new_qtcb(driver->host, input_byte(input));

    qtcb->support.d_id = to_be32(input_u32(input));
    qtcb->support.lun = to_be64((uint64_t)input_u16(input) << 48);
    qtcb->support.request_handle = to_be64(driver->host->last_id - input_byte(input));
    send_request(driver, qtcb, 0);
}

static void command(void *context, Input *input)
{
    Driver *driver = context;
    uint32_t direction = input_byte(input);
    uint32_t length = (uint32_t)input_number(input, 3);
    uint8_t cdb[SCSI_CDB_SIZE];

    input_copy(input, cdb, sizeof(cdb));
    send_request(driver, new_command(driver->host, cdb, direction, length), length);
}

/* An extended link service, or a question to the name server. */
static void ask_fabric(void *context, Input *input)
{
    Driver *driver = context;
    Qtcb *qtcb = new_qtcb(driver->host, input_byte(input) & 1 ? FSF_SEND_ELS : FSF_SEND_GENERIC);
    Input payload;

    qtcb->support.d_id = to_be32(input_u32(input));
    qtcb->support.response_length = to_be32(input_u16(input));
    payload = input_piece(input);
    qtcb->support.request_length = to_be32((uint32_t)payload.left);
    memcpy(driver->host->memory + DATA_AT, payload.at, payload.left);
    send_request(driver, qtcb, QDIO_PAGE + from_be32(qtcb->support.response_length));
    driver->sbal->entries[QDIO_ENTRY_DATA].length = qtcb->support.request_length;
}

static void read_status(void *context, Input *input G_GNUC_UNUSED)
{
    ((Driver *)context)->host->last_id++;
    send_request(context, NULL, sizeof(FsfStatusBuffer));
}

static void patch(void *context, Input *input)
{
    const Driver *driver = context;
    QdioBlocks *blocks = driver->host->blocks;
    const Storage places[] = {
        { (uint8_t *)driver->qtcb, sizeof(Qtcb) },
        { (uint8_t *)driver->sbal, sizeof(Sbal) },
        { (uint8_t *)&blocks->qdr, sizeof(Qdr) },
        { (uint8_t *)&blocks->qib, sizeof(Qib) },
        { (uint8_t *)&blocks->input.sl, sizeof(QdioSl) + sizeof(Slsb) },
        { (uint8_t *)&blocks->output.sl, sizeof(QdioSl) + sizeof(Slsb) },
        { driver->host->memory + DATA_AT, QDIO_PAGE },
        { driver->host->memory, HOST_MEMORY },
    };

    input_patch(input, places[input_byte(input) % G_N_ELEMENTS(places)]);
}

static void adopt_handles(void *context, Input *input G_GNUC_UNUSED)
{
    const Driver *driver = context;

    driver->host->port = driver->qtcb->header.port_handle;
    driver->host->lun = driver->qtcb->header.lun_handle;
}

static void run_iop(const Driver *driver)
{
    for (unsigned pass = 0; pass < PASSES && iop_run_pass(driver->san->iop); pass++)
        continue;
}

static void signal_only(void *context, Input *input G_GNUC_UNUSED)
{
    hand_over(((Driver *)context)->host);
}

static void exchange_buffers(void *context, Input *input G_GNUC_UNUSED)
{
    const Host *host = ((Driver *)context)->host;

    io_siga(host->area, host->area->subchannels);
    run_iop(context);
    memset(&host->blocks->input.slsb, SLSB_INPUT_EMPTY, sizeof(Slsb));
}

static void start_command(void *context, Input *input)
{
    Host *host = ((Driver *)context)->host;
    Orb orb = { .flags = to_be16(ORB_FORMAT1), .lpm = 0xff };

    io_tsch(host->area, host->area->subchannels, &(Irb){ 0 });
    input_copy(input, host->memory, CCW_SIZE);
    io_ssch(host->area, host->area->subchannels, &orb);
    run_iop(context);
}

static void stop_queues(void *context, Input *input)
{
    Host *host = ((Driver *)context)->host;

    (input_byte(input) & 1 ? io_hsch : io_csch)(host->area, host->area->subchannels);
    run_iop(context);
    qdio_describe(host->blocks, BLOCKS_AT);
    host->output = host->sequence = 0;
}

static void change_fabric(const Driver *driver, unsigned part, bool there)
{
    const San *san = driver->san;

    if (part == 0)
        fcp_channel_set_link(san->channel, there);
    else if (part == 1)
        fcp_target_set_present(san->target, there);
    else if (part == 2)
        css_set_path_working(san->css, 0x50, there);
    else if (part == 3)
        fcp_channel_report_incident(san->channel);
    else if (there)
        fcp_adapter_grant(driver->host->adapter, &(FcpGrant){ san->target, 0, part & 1, part & 2 });
    else
        fcp_adapter_revoke(driver->host->adapter, san->target, part & 1);
}

static void event(void *context, Input *input)
{
    unsigned choice = input_byte(input);

    change_fabric(context, choice >> 1 & 7, choice & 1);
}

static void try_input(Input *input)
{
    static const Step steps[] = {
        { 'a', adopt_handles },
        { 'c', command },
        { 'e', event },
        { 'f', ask_fabric },
        { 'g', choose_guest },
        { 'h', stop_queues },
        { 'p', patch },
        { 'q', request },
        { 's', read_status },
        { 'w', start_command },
        { 'x', exchange_buffers },
        { 'y', signal_only },
        { 0 },
    };
    void *state;
    Driver driver;
    Host *witness;

    (input_byte(input) & 1 ? san_set_up_npiv : san_set_up)(&state);
    with_lun(&state, 1, 1);
    driver = (Driver){ .san = state, .host = with_lun(&state, 0, 0) };
    driver.qtcb = (Qtcb *)(void *)(driver.host->memory + QTCBS_AT);
    driver.sbal = driver.host->blocks->output.sbals;
    fuzz_take_steps(steps, &driver, input);

    for (unsigned guest = 0; guest < WITNESS; guest++)
        css_image_reset(driver.san->hosts[guest].image);
    for (unsigned part = 0; part < 3; part++)
        change_fabric(&driver, part, true);
    witness = with_lun(&state, WITNESS, 0);
    g_assert_cmphex(ask(witness, new_read(witness, 4096), 4096), ==, FSF_GOOD);
    san_tear_down(&state);
}

const FuzzTarget fuzz_target = { .try_input = try_input };
