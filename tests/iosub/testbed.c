/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "tests/iosub/testbed.h"

#include <string.h>

#include "tests/fenced.h"

static void count_interruption(void *counts, unsigned line)
{
    ((unsigned *)counts)[line]++;
}

static void enable(Subchannel *sch)
{
    Schib schib;

    css_stsch(sch, &schib);
    schib.pmcw.flags = to_be16(PMCW_ENABLED);
    schib.pmcw.characteristics = to_be32(PMCW_CONCURRENT_SENSE);
    assert_int_equal(css_msch(sch, &schib), 0);
}

void testbed_attach(Testbed *bed, unsigned guest, unsigned volume, const SubchannelSetup *wanted)
{
    static const uint8_t chpids[] = { 0x40, 0x41 };
    static const PgId stand_in_id = { { 3, 1 } };
    Handle *sub = &bed->subchannels[guest][volume];
    SubchannelSetup setup = *wanted;
    DasdLinkSetup link = { .guest = guest + 1,
                           .read_only = bed->setup.read_only,
                           .stand_in_id = wanted->simulated ? &stand_in_id : NULL };

    setup.number = setup.devno = (uint16_t)volume;
    setup.path_count = 2;
    setup.chpids = chpids;
    setup.link = sub->link = dasd_add_link(bed->devices[volume], &link);
    sub->sch = css_add_subchannel(sub->image, &setup);
    enable(sub->sch);
}

void testbed_detach(const Handle *sub)
{
    css_remove_subchannel(sub->sch);
    dasd_remove_link(sub->link);
}

static void add_guest(Testbed *bed, unsigned guest)
{
    const TestbedSetup *wanted = &bed->setup;
    uint8_t *memory = fenced_new(wanted->memory_size);
    CssImageSetup setup = { .name = "guest",
                            .storage = { memory, wanted->memory_size },
                            .subchannel_limit = 2,
                            .interrupt = count_interruption,
                            .context = bed->interruptions[guest],
                            .weight = wanted->weights[guest] };
    CssImage *image = css_add_image(bed->css, &setup, NULL);
    IoArea *area = (IoArea *)(void *)css_image_area(image).bytes;

    for (unsigned volume = 0; volume < 2; volume++) {
        bed->subchannels[guest][volume] = (Handle){ .bed = bed,
                                                    .memory = memory,
                                                    .image = image,
                                                    .area = area,
                                                    .block = &area->subchannels[volume],
                                                    .program_at = PROGRAM_AT + volume * 0x100U };
        testbed_attach(bed, guest, volume,
                       &(SubchannelSetup){ .simulated = wanted->simulated,
                                           .starts_a_second = wanted->starts_a_second });
    }
}

void testbed_replace_guest(Testbed *bed, unsigned guest)
{
    const Handle *subs = bed->subchannels[guest];

    css_remove_image(subs->image);
    dasd_remove_link(subs[0].link);
    dasd_remove_link(subs[1].link);
    fenced_free(subs->memory, bed->setup.memory_size);
    add_guest(bed, guest);
}

Testbed *testbed_new(const TestbedSetup *setup)
{
    Testbed *bed = g_new0(Testbed, 1);

    bed->setup = *setup;
    bed->setup.memory_size = MAX(setup->memory_size, TESTBED_MEMORY);
    bed->clock = virtual_clock();
    bed->css = css_new();
    css_configure(bed->css, &(CssSetup){ &bed->clock.clock, &selection_policies[setup->selection],
                                         &sharing_policies[setup->sharing], 1 });
    css_set_trace(bed->css, &setup->trace);
    bed->iop = css_add_iop(bed->css, NULL);
    css_add_path(bed->css, 0x40, setup->type, bed->iop);
    css_add_path(bed->css, 0x41, setup->type, bed->iop);
    bed->unit = dasd_unit_new(
        &(DasdUnitSetup){ .model = setup->model,
                          .extension = setup->extension,
                          .timing = setup->timing,
                          .cache_tracks = setup->cache_tracks ? setup->cache_tracks : 2,
                          .log_folders = { setup->log_folder, setup->log_folder },
                          .iop = bed->iop });
    if (setup->array)
        dasd_add_array(bed->unit, setup->array);
    for (unsigned i = 0; i < 2; i++) {
        CkdImage *image = setup->images
                              ? setup->images[i]
                              : image_new_in_memory("v", 3, &(VolumeFormat){ "V", 4096 }, NULL);

        bed->devices[i] = dasd_add_device(bed->unit, image, true, NULL);
    }
    add_guest(bed, 0);
    add_guest(bed, 1);
    assert_true(dasd_unit_start(bed->unit, NULL));
    return bed;
}

bool testbed_close(Testbed *bed)
{
    bool clean;

    css_stop(bed->css);
    clean = dasd_unit_close(bed->unit, NULL);
    css_free(bed->css);
    fenced_free(bed->subchannels[0][0].memory, bed->setup.memory_size);
    fenced_free(bed->subchannels[1][0].memory, bed->setup.memory_size);
    g_free(bed);
    return clean;
}

void testbed_free(Testbed *bed)
{
    assert_true(testbed_close(bed));
}

int testbed_set_up(void **state)
{
    *state = testbed_new(&(TestbedSetup){ .type = CHANNEL_BLOCK_MULTIPLEXER });
    return 0;
}

int testbed_tear_down(void **state)
{
    testbed_free(*state);
    return 0;
}

void settle(Testbed *bed)
{
    for (unsigned i = 0; i < 20; i++)
        iop_run_pass(bed->iop);
}

Ccw1 no_op(uint8_t flags)
{
    return ccw1(0x03, flags | CCW_SLI, 1, 0);
}

Ccw1 tic_to(const Handle *sub, unsigned index)
{
    return ccw1(0x08, 0, 0, sub->program_at + 8 * index);
}

Ccw1 command_into_data(uint8_t command, uint16_t count)
{
    return ccw1(command, CCW_SLI, count, DATA_AT);
}

Ccw1 define_extent(const Handle *sub)
{
    EckdExtent extent = { .attributes = 0xc0 | sub->attributes, .last = cchh_of_track(44) };

    memcpy(sub->memory + PARAMETERS_AT, &extent, sizeof(extent));
    return ccw1(0x63, CCW_CHAIN_COMMAND, 16, PARAMETERS_AT);
}

Ccw1 locate(const Handle *sub, uint8_t operation, uint32_t track)
{
    uint32_t at = PARAMETERS_AT + 16 * (track + 1);
    EckdLocate locate = {
        operation, 0x80, 0, 1, cchh_of_track(track), cchh_of_track(track), 1, 0, to_be16(4096)
    };

    memcpy(sub->memory + at, &locate, sizeof(locate));
    return ccw1(0x47, CCW_CHAIN_COMMAND, 16, at);
}

CssCc start(const Handle *sub, Chain chain)
{
    Orb orb = { .parameter = to_be32(0xcafe),
                .flags = to_be16(chain.orb_flags | ORB_FORMAT1),
                .lpm = chain.lpm ? chain.lpm : 0xff,
                .program = to_be32(sub->program_at) };

    if (!control_of(sub))
        memcpy(sub->memory + sub->program_at, chain.ccws, chain.count * 8);
    return io_ssch(sub->area, sub->block, &orb);
}

uint16_t control_of(const Handle *sub)
{
    return io_word_control(io_view(sub->block));
}

Irb take_status(const Handle *sub)
{
    Irb irb = { 0 };

    assert_int_equal(io_tsch(sub->area, sub->block, &irb), 0);
    return irb;
}

Irb await_status(const Handle *sub)
{
    gint64 deadline = g_get_monotonic_time() + (gint64)30 * G_USEC_PER_SEC;

    while (!(control_of(sub) & SCSW_STATUS_PENDING) && g_get_monotonic_time() < deadline) {
        if (iop_run_pass(sub->bed->iop))
            continue;
        if (iop_next_due(sub->bed->iop) != TIME_NEVER)
            sub->bed->clock.time = iop_next_due(sub->bed->iop);
        else
            g_usleep(50);
    }
    return take_status(sub);
}

Irb run(const Handle *sub, Chain chain)
{
    assert_int_equal(start(sub, chain), 0);
    return await_status(sub);
}

void group_paths(const Handle *sub, uint8_t mode)
{
    memcpy(sub->memory + DATA_AT, &(PgidData){ mode, { 7 } }, sizeof(PgidData));
    for (uint8_t lpm = 0x80; lpm >= 0x40; lpm >>= 1)
        assert_int_equal(
            run(sub, (Chain){ CCWS(command_into_data(0xaf, 12)), .lpm = lpm }).scsw.device_status,
            0x0c);
}

Irb write_record(const Handle *sub, uint32_t track, uint8_t value)
{
    memset(sub->memory + DATA_AT, value, 4096);
    return run(sub,
               CHAIN(define_extent(sub), locate(sub, 0x01, track), command_into_data(0x85, 4096)));
}

uint8_t read_record(const Handle *sub, uint32_t track)
{
    const uint8_t *data = memset(sub->memory + DATA_AT, 0xee, 4096);
    Irb irb = run(
        sub, CHAIN(define_extent(sub), locate(sub, 0x06, track), command_into_data(0x06, 4096)));

    assert_int_equal(irb.scsw.device_status, 0x0c);
    assert_memory_equal(data, data + 1, 4095);
    return data[0];
}
