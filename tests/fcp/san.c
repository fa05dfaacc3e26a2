/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "tests/fcp/san.h"

#include <string.h>

#include "tests/fenced.h"

#define CCW_AT 0x1000

static void keep_frame(FcpFrameSink *sink, const uint8_t *frame, size_t length)
{
    g_ptr_array_add(CONTAINER_OF(sink, San, sink)->frames, g_bytes_new(frame, length));
}

static void free_frame(void *frame)
{
    g_bytes_unref(frame);
}

static void add_host(San *san, unsigned number)
{
    g_autofree char *name = g_strdup_printf("vm%u", number);
    Host *host = &san->hosts[number];
    Subchannel *sch;
    Schib schib;

    host->san = san;
    host->memory = fenced_new(HOST_MEMORY);
    host->blocks = (QdioBlocks *)(void *)(host->memory + BLOCKS_AT);
    host->answered = g_array_new(false, false, sizeof(uint64_t));
    host->image = css_add_image(san->css,
                                &(CssImageSetup){ .name = "guest",
                                                  .storage = { host->memory, HOST_MEMORY },
                                                  .subchannel_limit = 1 },
                                NULL);
    host->area = (IoArea *)(void *)css_image_area(host->image).bytes;
    host->adapter =
        fcp_adapter_add(san->channel, &(FcpAdapterSetup){ name, CHANNEL_WWPN + 1 + number }, NULL);
    for (unsigned lun = 0; lun < 2; lun++)
        fcp_adapter_grant(host->adapter, &(FcpGrant){ san->target, lun, .shareable = true });
    sch = css_add_subchannel(host->image,
                             &(SubchannelSetup){ .path_count = 1,
                                                 .chpids = (uint8_t[]){ 0x50 },
                                                 .link = fcp_adapter_link(host->adapter) });
    css_stsch(sch, &schib);
    schib.pmcw.flags = to_be16(PMCW_ENABLED);
    schib.pmcw.characteristics = to_be32(PMCW_CONCURRENT_SENSE);
    assert_int_equal(css_msch(sch, &schib), 0);
    qdio_describe(host->blocks, BLOCKS_AT);
}

static San *san_new(bool npiv)
{
    San *san = g_new0(San, 1);

    san->css = css_new();
    san->iop = css_add_iop(san->css, NULL);
    css_add_path(san->css, 0x50, CHANNEL_BLOCK_MULTIPLEXER, san->iop);
    san->queue = store_queue_new(san->iop);
    san->scsi = scsi_target_new(san->queue, TARGET_WWPN, &(Operator){ 0 });
    for (unsigned number = 0; number < 2; number++) {
        ScsiLunSetup setup = { number ? "one" : "zero", number, .size = 4 << 20 };

        assert_true(scsi_lun_open(scsi_lun_add(san->scsi, &setup, NULL), true, NULL));
    }
    san->sink.take = keep_frame;
    san->frames = g_ptr_array_new_with_free_func(free_frame);
    san->fabric = fcp_fabric_new(san->iop, &san->sink);
    san->channel = fcp_channel_add(san->fabric, 0x50, npiv, CHANNEL_WWPN, NULL);
    san->target = fcp_target_add(san->fabric, san->scsi, TARGET_WWPN, NULL);
    for (unsigned number = 0; number < HOSTS; number++)
        add_host(san, number);
    return san;
}

int san_set_up(void **state)
{
    *state = san_new(false);
    return 0;
}

int san_set_up_npiv(void **state)
{
    *state = san_new(true);
    return 0;
}

int san_tear_down(void **state)
{
    San *san = *state;

    settle(san);
    css_stop(san->css);
    fcp_fabric_free(san->fabric);
    scsi_target_free(san->scsi);
    store_queue_free(san->queue);
    css_free(san->css);
    for (unsigned i = 0; i < HOSTS; i++) {
        fenced_free(san->hosts[i].memory, HOST_MEMORY);
        g_array_unref(san->hosts[i].answered);
    }
    g_ptr_array_unref(san->frames);
    g_free(san);
    return 0;
}

void settle(San *san)
{
    for (unsigned passes = 0; iop_run_pass(san->iop); passes++)
        assert_true(passes < 1000);
}

void start_ccw(Host *host, Ccw1 ccw)
{
    Orb orb = { .flags = to_be16(ORB_FORMAT1), .lpm = 0xff, .program = to_be32(CCW_AT) };

    memcpy(host->memory + CCW_AT, &ccw, sizeof(ccw));
    assert_int_equal(io_ssch(host->area, host->area->subchannels, &orb), 0);
    settle(host->san);
}

Irb status(Host *host)
{
    Irb irb = { 0 };

    settle(host->san);
    assert_int_equal(io_tsch(host->area, host->area->subchannels, &irb), 0);
    return irb;
}

Irb run_ccw(Host *host, Ccw1 ccw)
{
    start_ccw(host, ccw);
    return status(host);
}

Irb establish(Host *host)
{
    return run_ccw(host, ccw1(0x1b, 0, 4096, BLOCKS_AT));
}

Host *activated(void **state, unsigned number)
{
    Host *host = &((San *)*state)->hosts[number];

    qdio_describe(host->blocks, BLOCKS_AT);
    host->output = host->input = host->sequence = 0;
    assert_int_equal(establish(host).scsw.device_status, 0x0c);
    start_ccw(host, ccw1(0x1f, 0, 0, 0));
    assert_int_equal(exchange(host), 0);
    return host;
}

Host *logged_in(void **state, unsigned number)
{
    Host *host = activated(state, number);

    assert_int_equal(open_port(host, TARGET_ID), 0);
    return host;
}

Host *with_lun(void **state, unsigned number, unsigned lun)
{
    Host *host = logged_in(state, number);

    assert_int_equal(open_lun(host, (uint64_t)lun << 48), 0);
    command_status(host, 0x00); /* takes any unit attention */
    return host;
}

Qtcb *new_qtcb(Host *host, FsfCommand command)
{
    Qtcb *qtcb = (Qtcb *)(void *)(host->memory + QTCBS_AT + ++host->last_id % 512 * 1024);

    memset(qtcb, 0, sizeof(*qtcb));
    qtcb->prefix.version = to_be32(1);
    qtcb->prefix.type = to_be32(fsf_type_of(command));
    qtcb->prefix.sequence = to_be32(host->sequence++);
    qtcb->header.command = to_be32(command);
    qtcb->header.port_handle = host->port;
    qtcb->header.lun_handle = host->lun;
    if (command != FSF_FCP_COMMAND)
        qtcb->support.service_class = to_be32(3);
    return qtcb;
}

Qtcb *new_command(Host *host, const uint8_t cdb[16], uint32_t direction, uint32_t length)
{
    Qtcb *qtcb = new_qtcb(host, FSF_FCP_COMMAND);

    qtcb->io.direction = to_be32(direction);
    qtcb->io.service_class = to_be32(3);
    qtcb->io.command_length = to_be32(32);
    qtcb->io.command.lun = to_be64(host->lun_address);
    qtcb->io.command.flags = direction & 3;
    qtcb->io.command.length = to_be32(length);
    memcpy(qtcb->io.command.cdb, cdb, 16);
    return qtcb;
}

static Qtcb *new_transfer(Host *host, uint8_t opcode, uint32_t direction, uint32_t length)
{
    uint8_t cdb[16] = { opcode };

    store_be16(cdb + 7, (uint16_t)(length / 512));
    return new_command(host, cdb, direction, length);
}

Qtcb *new_read(Host *host, uint32_t length)
{
    return new_transfer(host, 0x28, 2, length);
}

Qtcb *new_write(Host *host, uint32_t length)
{
    return new_transfer(host, 0x2a, 1, length);
}

static Sbal *next_sbal(Host *host)
{
    Sbal *sbal = memset(&host->blocks->output.sbals[host->output], 0, sizeof(Sbal));

    assert_true(host->blocks->output.slsb.states[host->output] & 0x80);
    host->blocks->output.slsb.states[host->output] = 0x62;
    host->output = (host->output + 1) % 128;
    return sbal;
}

Sbal *prime(Host *host, const Qtcb *qtcb, uint64_t address, uint32_t length)
{
    Sbal *first = next_sbal(host);
    Sbal *sbal = first;
    unsigned used = 2;

    first->entries[0] = (Sbale){ .sbal_flags = 0x02, .address = to_be64(host->last_id) };
    if (qtcb)
        first->entries[1] =
            (Sbale){ .length = to_be32(sizeof(*qtcb)),
                     .address = to_be64((uint64_t)((const uint8_t *)qtcb - host->memory)) };
    for (uint32_t done = 0; done < length; done += 4096) {
        if (used == 15) {
            sbal->entries[0].sbal_flags |= 0x04;
            sbal->entries[14].flags = 0x40;
            sbal = next_sbal(host);
            used = 0;
        }
        sbal->entries[used++] = (Sbale){ .length = to_be32(MIN(length - done, 4096)),
                                         .address = to_be64(address + done) };
    }
    sbal->entries[used - 1].flags = 0x40;
    return first;
}

void hand_over(Host *host)
{
    DeviceLink *link = fcp_adapter_link(host->adapter);

    link->ops->signal(link);
}

unsigned exchange(Host *host)
{
    QdioQueue *queue = &host->blocks->input;
    unsigned before = host->answered->len;

    assert_int_equal(io_siga(host->area, host->area->subchannels), 0);
    settle(host->san);
    for (; queue->slsb.states[host->input] == 0x82; host->input = (host->input + 1) % 128) {
        const Sbale *entry = queue->sbals[host->input].entries;

        do
            g_array_append_vals(host->answered, &(uint64_t){ from_be64(entry->address) }, 1);
        while (!(entry++->flags & 0x40));
        queue->slsb.states[host->input] = 0x41;
    }
    return host->answered->len - before;
}

uint32_t outcome(const Qtcb *qtcb)
{
    uint32_t protocol = from_be32(qtcb->prefix.status);
    uint32_t fsf = from_be32(qtcb->header.status);

    assert_int_not_equal(protocol, 0);
    assert_int_equal(protocol == 0x100, fsf != 0);
    return protocol == 1 || protocol == 0x100 ? fsf : protocol * 0x100;
}

uint32_t ask(Host *host, Qtcb *qtcb, uint32_t length)
{
    prime(host, qtcb, DATA_AT, length);
    assert_int_equal(exchange(host), 1);
    assert_int_equal(g_array_index(host->answered, uint64_t, host->answered->len - 1),
                     host->last_id);
    return outcome(qtcb);
}

uint32_t open_port(Host *host, uint32_t d_id)
{
    Qtcb *qtcb = new_qtcb(host, FSF_OPEN_PORT);

    qtcb->support.d_id = to_be32(d_id);
    ask(host, qtcb, 0);
    host->port = qtcb->header.port_handle;
    return outcome(qtcb);
}

uint32_t open_lun(Host *host, uint64_t address)
{
    Qtcb *qtcb = new_qtcb(host, FSF_OPEN_LUN);

    qtcb->support.lun = to_be64(host->lun_address = address);
    ask(host, qtcb, 0);
    host->lun = qtcb->header.lun_handle;
    return outcome(qtcb);
}

uint8_t command_status(Host *host, uint8_t opcode)
{
    Qtcb *qtcb = new_command(host, (uint8_t[16]){ opcode }, 4, 0);

    assert_int_equal(ask(host, qtcb, 0), 0);
    return qtcb->io.response.status;
}

const FsfStatusBuffer *post_status_read(Host *host, unsigned page)
{
    size_t address = DATA_AT + (size_t)page * 4096;

    host->last_id++;
    prime(host, NULL, address, 4096);
    return memset(host->memory + address, 0, 4096);
}

unsigned els_count(const San *san, uint8_t code, uint32_t d_id)
{
    unsigned count = 0;

    for (guint i = 0; i < san->frames->len; i++) {
        const uint8_t *frame = g_bytes_get_data(san->frames->pdata[i], NULL);

        count += load_be32(frame) == (0x22000000 | d_id) && frame[24] == code;
    }
    return count;
}
